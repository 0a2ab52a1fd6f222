"""Arguments and output that the commands share."""

import json
import math
import os
from contextlib import AbstractContextManager
from enum import Enum
from pathlib import Path
from typing import Annotated, Any

import typer

from quad_reach_avoid.formats.text import inputs_other_than
from quad_reach_avoid.model.certificate import PUBLISHED, ROBUST, Condition


class Method(str, Enum):
    robust = ROBUST
    published = PUBLISHED

    @property
    def as_option(self) -> list[str]:
        return [] if self is Method.robust else ["--method", self.value]


ScenarioArgument = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled name: x500_room.")
]
PlanArgument = Annotated[Path, typer.Argument(metavar="PLAN", help="A plan file.")]
MethodOption = Annotated[Method, typer.Option(help="The default method, or the paper's baseline.")]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as JSON on stdout.")]


def expanded(path: str | Path) -> Path:
    """A shell leaves the ~ in --output=~/a as it is."""
    return Path(os.path.expanduser(path))


def is_stdout(output: Path) -> bool:
    """Whether words on stdout would end up in this file."""
    try:
        return os.path.samestat(expanded(output).stat(), os.fstat(1)) and str(output) != os.devnull
    except OSError:
        return False


def before_writing(output: Path) -> AbstractContextManager[None]:
    """Read the inputs in this context, so that the output cannot replace one of them."""
    return inputs_other_than(expanded(output))


def print_json(result: dict[str, Any]) -> None:
    """Print strict JSON, in which a number that is not finite is null."""
    print(json.dumps(_finite(result), indent=2, allow_nan=False))


def condition_to_dict(condition: Condition) -> dict[str, Any]:
    return condition._asdict() | {"margin": condition.margin, "holds": condition.holds}


def _finite(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None  # the sum has no negative zero
    return value
