"""quad-reach-avoid init"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.common import JsonOption, console, print_json, refuse_overwriting
from quad_reach_avoid.errors import BadInput


def init(
    output: Annotated[Path, typer.Option("--output", "-o", help="The file to write.")] = Path(
        "scenario.yaml"
    ),
    vehicle: Annotated[str, typer.Option(help="A bundled name, or a vehicle file.")] = "x500",
    map_file: Annotated[
        str | None, typer.Option("--map", help="A map file. Without one, an example room.")
    ] = None,
    height: Annotated[float | None, typer.Option(help="Of an occupancy map's walls, m.")] = None,
    resolution: Annotated[float | None, typer.Option(help="Of the covering boxes, m.")] = None,
    scale: Annotated[float | None, typer.Option(help="Metres in a mesh's or cloud's unit.")] = None,
    ignore: Annotated[list[str] | None, typer.Option(help="An SDF model to leave out.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Write a commented scenario for a vehicle and a map."""
    from quad_reach_avoid.formats.atomic import write_atomically
    from quad_reach_avoid.formats.scenario_template import scenario_template

    for source in filter(None, (vehicle, map_file)):
        refuse_overwriting(source, output)
    if output.is_file() and not force:
        raise BadInput(f"{output}: exists already. Name another file, or give --force.")
    given = {"height": height, "resolution": resolution, "scale": scale, "ignore": ignore or None}
    options = {key: value for key, value in given.items() if value is not None}
    write_atomically(output, scenario_template(vehicle, map_file, options, output.parent))
    if as_json:
        print_json({"file": str(output)})
    else:
        console(stderr=True).print(
            f"Wrote {output}. Check its start and target, then run:\n"
            f"  quad-reach-avoid plan {shlex.quote(str(output))} -o plan.json",
            soft_wrap=True,
        )
