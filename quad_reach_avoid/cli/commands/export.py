"""quad-reach-avoid export"""

import os
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import (
    JsonOption,
    before_writing,
    expanded,
    print_json,
)
from quad_reach_avoid.cli.failures import suggesting
from quad_reach_avoid.cli.shell import to_plan
from quad_reach_avoid.errors import BadInput


class Format(str, Enum):
    csv = "csv"
    gazebo = "gazebo"


def export(
    source: Annotated[
        str, typer.Argument(metavar="PLAN", help="A plan file. For gazebo, a scenario will do.")
    ],
    to: Annotated[Format, typer.Option(help="The sampled trajectory, or a world for PX4.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")],
    rate: Annotated[float, typer.Option(help="Rows a second, for csv.")] = 100.0,
    as_json: JsonOption = False,
    wind: Annotated[
        tuple[float, float, float], typer.Option(metavar="X Y Z", help="In m/s, for gazebo.")
    ] = (0.0, 0.0, 0.0),
) -> None:
    """Write a trajectory as CSV, or a world for Gazebo."""
    from quad_reach_avoid.formats.gazebo_world import Staging, save_gazebo_world, spawn_pose
    from quad_reach_avoid.formats.plan.file import is_plan_file, load_plan
    from quad_reach_avoid.formats.plan.trajectory_csv import save_csv
    from quad_reach_avoid.formats.scenario.file import load_scenario
    from quad_reach_avoid.formats.text import parse_numbers

    staging = Staging(tuple(parse_numbers([str(part) for part in wind], "--wind")))
    if to is Format.csv and any(wind):
        raise BadInput("--wind: only a Gazebo world has wind.")
    with before_writing(output):
        # A pipe can be read only once, and is taken for a plan.
        is_scenario = not is_plan_file(source) and (
            os.path.isfile(expanded(source)) or not os.path.exists(source)
        )
        plan = None if is_scenario else load_plan(source)
        scenario = plan.scenario if plan else load_scenario(source)
    result: dict[str, object] = {"file": str(output)}
    if to is Format.csv:
        if plan is None:
            with suggesting(to_plan(source), after=BadInput):
                raise BadInput(f"{source}: a scenario has no trajectory. Plan it first.")
        result["rows"] = save_csv(plan, output, rate)
        said = [f"Wrote {result['rows']} rows to {output}. Exporting does not check the proof."]
        answer = Answer(said=said, next=["verify", source])
    else:
        name, pose = save_gazebo_world(scenario, output, staging), spawn_pose(scenario)
        result |= {"world": name, "spawn_pose": pose}
        said = [f"Wrote {output}. Copy it to PX4's Tools/simulation/gz/worlds/{name}.sdf."]
        start = f'PX4_GZ_WORLD={name} PX4_GZ_MODEL_POSE="{pose}" make px4_sitl gz_x500'
        answer = Answer(said=[*said, "Next, in PX4's folder:"], verbatim=start)
    if as_json:
        print_json(result)
    else:
        # On stderr, so that -o /dev/stdout gives just the file.
        answer.show(stderr=True)
