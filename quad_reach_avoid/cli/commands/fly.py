"""The fly command."""

from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.common import (
    JsonOption,
    Method,
    MethodOption,
    ScenarioArgument,
    SeedOption,
    expanded,
)

Triple = tuple[float, float, float]


class Command(str, Enum):
    torque = "torque"
    rates = "rates"


def fly(
    scenario: ScenarioArgument,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A folder for the plan, the bag and the logs. Default: flights/."
        ),
    ] = None,
    method: MethodOption = Method.robust,
    seed: SeedOption = 0,
    realtime: Annotated[
        bool, typer.Option("--realtime", help="Run on the wall clock, and not in lockstep.")
    ] = False,
    disturbance: Annotated[
        float, typer.Option(min=0, max=1, help="The fraction of the uncertainty that is simulated.")
    ] = 0.5,
    start_offset: Annotated[
        Triple, typer.Option(metavar="X Y Z", help="Metres from the start to the vehicle.")
    ] = (0.0, 0.0, 0.0),
    namespace: Annotated[
        str | None, typer.Option(help="The nodes' namespace. Default: a new one for each flight.")
    ] = None,
    command: Annotated[
        Command, typer.Option(help="What goes to the vehicle with the thrust.")
    ] = Command.torque,
    as_json: JsonOption = False,
) -> None:
    """Plan, then fly the ROS 2 nodes in the built-in simulator.

    SCENARIO may also be a plan file.
    """
    from quad_reach_avoid.cli.flying import FlightOptions, plan_and_fly
    from quad_reach_avoid.formats.text import parse_numbers

    offset = parse_numbers([str(part) for part in start_offset], "--start-offset")
    simulator = {"seed": seed, "disturbance": disturbance, "start_offset": offset}
    options = FlightOptions(method.value, seed, realtime, simulator, namespace, command.value)
    output = expanded(output) if output else None
    raise typer.Exit(0 if plan_and_fly(scenario, output, options, as_json) else 1)
