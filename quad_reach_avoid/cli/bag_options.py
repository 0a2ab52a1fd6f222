"""Options of the commands that read a bag."""

from typing import Annotated

import typer

NamespaceOption = Annotated[
    str | None, typer.Option(help="Which vehicle's topics to read, if the bag holds several.")
]
Px4NamespaceOption = Annotated[
    str | None,
    typer.Option(help="Read PX4's own topics under this namespace (/ for none), not `odometry`."),
]
