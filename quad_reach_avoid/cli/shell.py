"""Commands for the user to paste."""

import os
import shlex
import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path

PROGRAM = "quad-reach-avoid"
Words = Sequence[str | Path]


def quoted(word: str | Path) -> str:
    """Return what a shell reads as this word, even if the terminal cannot show it."""
    text = str(word)
    if isinstance(word, Path) and text.startswith("-"):
        text = f"./{text}"
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    if text.isprintable() and text.encode(encoding, "replace").decode(encoding) == text:
        return shlex.quote(text)
    plain = set(range(32, 127)) - set(b"'\\")
    escaped = "".join(chr(b) if b in plain else f"\\{b:03o}" for b in os.fsencode(text))
    return f"$'{escaped}'"


def command_lines(label: str, words: Words, width: int) -> list[str]:
    """Return the command after its label. A long one goes on behind a backslash."""
    lines = [f"{label} {PROGRAM}"]
    for word in map(quoted, words):
        if len(f"{lines[-1]} {word} \\") > width:
            lines[-1] += " \\"
            lines.append(" ")
        lines[-1] += f" {word}"
    return lines


def unused(stem: str, suffix: str) -> Path:
    """Return a name in the working directory, so that a pasted command replaces nothing."""
    names = (Path(f"{stem}{f'-{number}' * (number > 1)}{suffix}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def to_plan(scenario: str | Path, *options: str) -> Words:
    return ["plan", scenario, "-o", unused("plan", ".json"), *options]


def to_report(source: str | Path, stem: str, *options: str | Path) -> Words:
    return ["report", source, "-o", unused(stem, ".html"), *options]
