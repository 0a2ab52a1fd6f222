"""The entry point of quad-reach-avoid."""

import pkgutil
import sys
from importlib import import_module

import typer

from quad_reach_avoid.cli import commands
from quad_reach_avoid.cli.common import print_json
from quad_reach_avoid.errors import BadInput, NoPlan, QuadReachAvoidError


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Fly a quadrotor to a target through obstacles, with a proof that it gets there.",
        epilog="Exit 0: done. Exit 1: no plan, or a condition fails. Exit 2: bad input.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(
            getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        )
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Always ends by raising SystemExit."""
    arguments = sys.argv[1:] if arguments is None else arguments
    try:
        build_app()(arguments, prog_name="quad-reach-avoid")
    except SystemExit as ending:
        if ending.code == BadInput.exit_code and "--json" in arguments:
            print_json({"error": "the command line is wrong. The reason is on stderr."})
        raise
    except (QuadReachAvoidError, OSError) as error:
        message = f"no plan: {error}" if isinstance(error, NoPlan) else str(error)
        print(message, file=sys.stderr)
        if "--json" in arguments:
            print_json({"error": message})
        sys.exit(getattr(error, "exit_code", BadInput.exit_code))
