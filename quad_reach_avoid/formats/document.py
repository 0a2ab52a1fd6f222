"""Parsed YAML or JSON that remembers where it came from, so that an error can point there."""

import difflib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from quad_reach_avoid.errors import BadInput

KeyPath: TypeAlias = tuple[str | int, ...]

MAX_DEPTH = 32
TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels."


@dataclass(frozen=True)
class Document:
    data: Any
    name: str
    lines: Callable[[], Mapping[KeyPath, int]] = dict  # called only for an error
    prefix: KeyPath = ()  # where `data` lies in the whole file

    def part(self, key: str | int) -> "Document":
        return Document(self.data[key], self.name, self.lines, (*self.prefix, key))

    def describe(self, path: KeyPath, problem: str) -> str:
        """Return, for instance, "a.yaml, line 4: world.obstacles[2].min: <problem>"."""
        path, lines = (*self.prefix, *path), self.lines()
        known = (path[:size] for size in range(len(path), 0, -1) if path[:size] in lines)
        nearest = next(known, None)
        line = f", line {lines[nearest]}" if nearest else ""
        key = f"{dotted(path)}: " if path else ""
        return f"{self.name}{line}: {key}{problem}"

    def error(self, path: KeyPath, problem: str) -> BadInput:
        return BadInput(self.describe(path, problem))


def error_at(name: str, line: int, path: KeyPath, problem: str) -> BadInput:
    """Return an error that is found while a file is parsed."""
    return BadInput(f"{name}, line {line}: {f'{dotted(path)}: ' if path else ''}{problem}")


def repeated(first_line: int) -> str:
    return f"repeated key, first given on line {first_line}. Keep one."


def dotted(path: KeyPath) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{shortened(part)}" for part in path)
    return "".join(parts).removeprefix(".")


def shortened(text: str) -> str:
    """Return a user's text fit for a message: on one line, and short."""
    shown = text if text.isprintable() else repr(text)[1:-1]
    return shown if len(shown) <= 60 else f"{shown[:57]}..."


def suggestion(word: str, choices: Iterable[str]) -> str:
    """Return a sentence with the choice that `word` is likely to mean, or else with them all."""
    listed = list(choices)
    close = difflib.get_close_matches(word[:60].lower(), listed, n=1)
    return f"Did you mean {close[0]}?" if close else f"The choices are {', '.join(listed)}."
