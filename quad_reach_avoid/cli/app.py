"""The commands, and the options that they all take."""

from importlib import import_module
from typing import Annotated, Any

import typer

from quad_reach_avoid import __version__
from quad_reach_avoid.cli import answer, commands
from quad_reach_avoid.cli.failures import explain
from quad_reach_avoid.cli.shell import PROGRAM
from quad_reach_avoid.cli.streams import lost_output
from quad_reach_avoid.errors import BadInput

_EPILOG = f"""Start with: {PROGRAM} fly x500_room

Exit 0: done. Exit 1: no plan, or a condition fails. Exit 2: bad input."""


def run(arguments: list[str]) -> int:
    """Return the exit code."""
    answer.arguments.set(arguments)
    try:
        code = _program().main(arguments or ["--help"], PROGRAM, standalone_mode=False) or 0
    except Exception as error:
        return explain(error)
    if lost := lost_output():
        failure = explain(BadInput(f"stdout: cannot be written: {lost.strerror}."))
        return code or failure
    return code if arguments else BadInput.exit_code


def _program() -> Any:
    app = typer.Typer(
        help="Fly a quadrotor to a target through obstacles, with a proof that it gets there.",
        epilog=_EPILOG,
        add_completion=False,
        rich_markup_mode=None,
        context_settings={
            "max_content_width": answer.COLUMNS,
            "help_option_names": ["--help", "-h"],
        },
    )
    app.callback()(_shared_options)
    for name in commands.NAMES:
        app.command(name)(getattr(import_module(f"{commands.__name__}.{name}"), name))
    program: Any = typer.main.get_command(app)
    verbose = next(option for option in program.params if option.name == "verbose")
    for command in program.commands.values():
        command.params.append(verbose)
    return program


def _be_verbose(given: bool) -> None:
    if given:
        answer.verbose.set(True)


def _print_version(given: bool) -> None:
    if given:
        print(PROGRAM, __version__)
        raise typer.Exit


def _flag(*names: str, **settings: Any) -> Any:
    return typer.Option(*names, is_eager=True, expose_value=False, **settings)


def _shared_options(
    verbose: Annotated[
        bool, _flag("--verbose", "-v", callback=_be_verbose, help="Print every detail.")
    ] = False,
    version: Annotated[
        bool, _flag("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass
