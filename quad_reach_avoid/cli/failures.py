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
from quad_reach_avoid.formats.wording import sentence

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
    code, advice = getattr(error, "exit_code", 1), Answer(next=_help())
    if isinstance(error, QuadReachAvoidError):
        message, advice = _by_its_flag(str(error)), _advice(error)
        message = f"no plan: {message}" if isinstance(error, NoPlan) else message
    elif isinstance(error, OSError):
        code, cause = BadInput.exit_code, error.strerror or error
        message = sentence(f"{error.filename}: {cause}" if error.filename else cause)
    elif hasattr(error, "format_message"):  # typer's classes for these differ between releases
        message = " ".join(error.format_message().split())
    else:
        message = f"{INTERNAL}: {type(error).__name__}: {sentence(error)} Please report it."
        advice = Answer(next=[] if verbose.get() else ["--verbose", *arguments.get()])
        if verbose.get():
            traceback.print_exception(error)
    if code == BadInput.exit_code and not _has_working_directory():
        message += " The working directory no longer exists. Change to one that does."
        advice = Answer(again=True)
    if pasted := "\n".join(getattr(error, "to_paste", ())):
        Answer(said=message.replace(pasted, "").splitlines(), verbatim=pasted).show(stderr=True)
    else:
        replace(advice, reasons=_reasons(message)).show(stderr=True)
    if "--json" in arguments.get():
        print_json({"error": message})
    return code


def _by_its_flag(message: str) -> str:
    """The library names its own argument, which the user gave as an option."""
    flag = f"--{re.split('[: ]', message, maxsplit=1)[0].replace('_', '-')}"
    given = [word.partition("=")[0] for word in arguments.get()]
    return flag + message[len(flag) - 2 :] if flag in given and flag != "--" else message


def _advice(error: QuadReachAvoidError) -> Answer:
    """A fault in a file is put right there. For one in the command line, that must change."""
    words, message = arguments.get(), str(error)
    if error.next_command:
        return Answer(next=error.next_command)
    if message.startswith("the published method") and "--method" in words:
        at = words.index("--method")
        return Answer(next=[*words[:at], *words[at + 2 :]])
    if not isinstance(error, BadInput) or re.match(r".+, line \d+[:,]", message):
        return Answer(again=True)
    misspelt = re.fullmatch(r"(\S+) is .* Did you mean (\S+)\?", message)
    if misspelt and misspelt[1] in words:
        return Answer(next=[misspelt[2] if word == misspelt[1] else word for word in words])
    return Answer(next=_help())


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
