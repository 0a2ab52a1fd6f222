"""quad-reach-avoid init"""

import re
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
from quad_reach_avoid.cli.shell import to_plan, to_report
from quad_reach_avoid.errors import BadInput

Corners = tuple[float, float, float, float, float, float]


def init(
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path(
        "scenario.yaml"
    ),
    vehicle: Annotated[str, typer.Option(help="A bundled name, or a vehicle file.")] = "x500",
    map_file: Annotated[
        str | None, typer.Option("--map", help="A map file. Without one, an example room.")
    ] = None,
    mission_file: Annotated[
        Path | None,
        typer.Option("--mission", help="A QGroundControl .plan, for the targets and the fence."),
    ] = None,
    datum: Annotated[
        tuple[float, float, float] | None,
        typer.Option(
            metavar="LAT LON ALT", help="Where (0, 0, 0) is. By default, the mission's home."
        ),
    ] = None,
    bounds: Annotated[
        Corners | None,
        typer.Option(metavar="X Y Z X Y Z", help="The space to fly in: its min, then its max."),
    ] = None,
    origin: Annotated[
        tuple[float, float, float] | None,
        typer.Option(metavar="X Y Z", help="The map's point to call (0, 0, 0), as for UTM."),
    ] = None,
    height: Annotated[float | None, typer.Option(help="Of an occupancy map's walls, m.")] = None,
    resolution: Annotated[float | None, typer.Option(help="Of the covering boxes, m.")] = None,
    scale: Annotated[float | None, typer.Option(help="Metres in a mesh's or cloud's unit.")] = None,
    up: Annotated[str | None, typer.Option(help="A mesh's or cloud's upward axis: y or z.")] = None,
    hollow: Annotated[bool, typer.Option("--hollow", help="Closed meshes are surfaces.")] = False,
    unknown: Annotated[
        str | None, typer.Option(help="A grid's or OctoMap's unknown space: occupied or free.")
    ] = None,
    ignore: Annotated[list[str] | None, typer.Option(help="An SDF model to leave out.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented scenario for a map or a mission."""
    from quad_reach_avoid.formats.atomic import write_atomically
    from quad_reach_avoid.formats.bundled import resolve_path
    from quad_reach_avoid.formats.scenario.qgc.task import read_mission
    from quad_reach_avoid.formats.scenario.template import scenario_template
    from quad_reach_avoid.planning.refusals import NoPath

    output = expanded(output)
    if output.is_file() and not force:
        raise BadInput(f"{output}: exists already. Name another file, or give --force.")
    if datum and not mission_file:
        raise BadInput("--datum says where a mission lies. Give --mission too.")
    given = {
        "bounds": {"min": list(bounds[:3]), "max": list(bounds[3:])} if bounds else None,
        "origin": list(origin) if origin else None,
        "height": height,
        "resolution": resolution,
        "scale": scale,
        "up": up,
        "hollow": hollow or None,
        "unknown": unknown,
        "ignore": ignore or None,
    }
    options = {key: value for key, value in given.items() if value is not None}
    try:
        with before_writing(output):
            path = resolve_path(mission_file, Path()) if mission_file else None
            mission = read_mission(path, datum) if path else None
            text, task = scenario_template(vehicle, map_file, options, output.parent, mission)
    except BadInput as error:
        # There is no scenario yet, so a key that a message advises is an option here.
        error.args = (re.sub(rf"(?<= )world\.({'|'.join(given)})\b", r"--\1", str(error)),)
        raise
    write_atomically(output, text)
    refusal = str(task.refusal) if task.refusal else None
    if as_json:
        print_json({"file": str(output), "notes": task.notes, "refusal": refusal})
    elif refusal:
        said = [f"Wrote {output}, but it cannot be planned as it is: {refusal}", *task.notes]
        step = to_report(output, "blocked") if isinstance(task.refusal, NoPath) else to_plan(output)
        Answer(said=said, next=step).show(stderr=True)
    else:
        said = [f"Wrote {output}. Check its start and its target.", *task.notes]
        Answer(said=said, next=to_plan(output)).show(stderr=True)
