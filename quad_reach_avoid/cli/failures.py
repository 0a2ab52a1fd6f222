"""What is printed when a command raises an error."""

import os
import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from quad_reach_avoid.cli import commands
from quad_reach_avoid.cli.answer import COLUMNS, LINES, Answer, arguments, verbose
from quad_reach_avoid.cli.common import print_json
from quad_reach_avoid.cli.shell import Words
from quad_reach_avoid.errors import BadInput, NoPlan, QuadReachAvoidError

INTERNAL = "internal error"


@contextmanager
def suggesting(command: Words, after: type[QuadReachAvoidError]) -> Iterator[None]:
    """Name the command to run if this kind of error ends the block."""
    try:
        yield
    except after as error:
        error.next_command = error.next_command or command
        raise


def explain(error: Exception) -> int:
    """Print the error, and return the exit code."""
    code, advice = getattr(error, "exit_code", 1), Answer()
    if isinstance(error, QuadReachAvoidError | OSError) and not _has_working_directory():
        message = f"{error} The working directory no longer exists. Change to one that does."
        code = getattr(error, "exit_code", BadInput.exit_code)
    elif isinstance(error, QuadReachAvoidError):
        message = f"no plan: {error}" if isinstance(error, NoPlan) else str(error)
        advice = _advice(error)
    elif isinstance(error, OSError):
        message = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        code, advice = BadInput.exit_code, Answer(next=_help())
    elif hasattr(error, "format_message"):  # typer's classes for these differ between releases
        message, advice = " ".join(error.format_message().split()), Answer(next=_help())
    else:
        message = f"{INTERNAL}: {error!r}. Please report it, with what --verbose prints."
        if verbose.get():
            traceback.print_exception(error)
    replace(advice, reasons=_reasons(message)).show(stderr=True)
    if "--json" in arguments.get():
        print_json({"error": message})
    return code


def _advice(error: QuadReachAvoidError) -> Answer:
    if error.next_command:
        return Answer(next=error.next_command)
    about_command_line = re.search(r"(?<![\w-])--[a-z]|: cannot be (read|written)", str(error))
    if isinstance(error, BadInput) and about_command_line:
        return Answer(next=_help())
    return Answer(again=True)


def _help() -> Words:
    named = [word for word in arguments.get() if not word.startswith("-")][:1]
    return [*(word for word in named if word in commands.NAMES), "--help"]


def _reasons(message: str) -> list[str]:
    """Split a message that lists too many faults, so that the rest can be counted."""
    lines = [line.strip() for line in message.splitlines() if line.strip()]
    if len(message) <= (LINES - 2) * COLUMNS:
        return lines
    return [part for line in lines for part in re.split(r"(?<=;) ", line)]


def _has_working_directory() -> bool:
    try:
        return bool(os.getcwd())
    except OSError:
        return False
