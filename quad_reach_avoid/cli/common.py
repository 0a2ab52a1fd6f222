"""Arguments and output that the commands share."""

import json
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.table import Table

from quad_reach_avoid.formats.text import inputs_other_than
from quad_reach_avoid.model.certificate import PUBLISHED, ROBUST, Condition


class Method(str, Enum):
    robust = ROBUST
    published = PUBLISHED


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled name: paper.")
]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file.")]
MethodOption = Annotated[Method, typer.Option(help="The default method, or the paper's baseline.")]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON on stdout.")]


def console(stderr: bool = False) -> Console:
    """Markup is off, since users' names and paths may hold brackets."""
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def expanded(path: str | Path) -> Path:
    """A shell leaves the ~ in --output=~/a as it is."""
    return Path(os.path.expanduser(path))


def before_writing(output: Path) -> AbstractContextManager[None]:
    """Read the inputs in this context, so that the output cannot replace one of them."""
    return inputs_other_than(expanded(output))


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_finite(result), indent=2, allow_nan=False))


def condition_to_dict(condition: Condition) -> dict[str, Any]:
    return condition._asdict() | {"margin": condition.margin, "holds": condition.holds}


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*row)
    output = console()
    if not output.is_terminal:
        output.width = 160
    output.print(table)


def print_conditions(conditions: Iterable[Condition]) -> None:
    print_table(
        ("", "condition", "value", "limit", "margin", "unit", ""),
        (
            (
                "ok" if c.holds else "FAILS",
                c.name,
                f"{c.value:.5g}",
                f"{'>=' if c.at_least else '<='} {c.limit:.5g}",
                f"{c.margin:.3g}",
                c.unit,
                c.detail,
            )
            for c in conditions
        ),
    )


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
