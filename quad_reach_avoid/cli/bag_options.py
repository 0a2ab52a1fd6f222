"""Options of the commands that read a bag."""

from pathlib import Path
from typing import Annotated

import typer

NamespaceOption = Annotated[
    str | None, typer.Option(help="Which vehicle's topics to read, if the bag holds several.")
]
Px4NamespaceOption = Annotated[
    str | None,
    typer.Option(help="Read PX4's own topics under this namespace (/ for none), not `odometry`."),
]


def bag_options(plan: Path | None, namespace: str | None, px4: str | None) -> list[str | Path]:
    """Return those that were given, for the next command on the same bag."""
    given = {"--plan": plan, "--namespace": namespace, "--px4-namespace": px4}
    return [word for flag, value in given.items() if value is not None for word in (flag, value)]
