"""The commented scenario that `init` writes."""

import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import DATA, locate, resolve_path
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.maps.reader import read_map
from quad_reach_avoid.formats.scenario.measured_block import measured_to_dict
from quad_reach_avoid.formats.scenario.settings import (
    Layer,
    Settings,
    SettingsSpec,
    numbers_to_dict,
)
from quad_reach_avoid.formats.scenario.suggested_task import (
    example_room,
    suggest_task,
    tracking_error,
)
from quad_reach_avoid.formats.scenario.vehicle_file import read_vehicle
from quad_reach_avoid.formats.scenario.world_block import WorldSpec
from quad_reach_avoid.formats.schema import validate
from quad_reach_avoid.formats.yaml_reader import read_yaml
from quad_reach_avoid.geometry.box import Box

_UNITS = {
    "limits": {
        "velocity": "m/s on each axis",
        "acceleration": "m/s^2 on each axis, without gravity",
        "specific_force": "m/s^2 on each axis, with gravity",
        "thrust": "N in all, with the weight",
    },
    "initial_set": {"position": "m", "velocity": "m/s", "attitude": "rad", "rate": "rad/s"},
    "uncertainty": {
        "force": "N, such as wind",
        "torque": "N m",
        "drag": "N/(m/s)",
        "mass": "fraction of the mass",
        "thrust": "fraction of the thrust",
        "position": "m, error of the estimate",
        "velocity": "m/s, error of the estimate",
        "attitude": "rad, error of the estimate",
        "rate": "rad/s, error of the estimate",
        "period": "s between samples",
        "latency": "s from a sample to the motors",
        "motor_lag": "s",
        "tilt": "rad; above 0, an assumed and monitored error of the thrust axis",
    },
    "measured": {
        "drift": "m/s; each pair is horizontal, then vertical",
        "force": "m/s^2",
        "steering": "m/s^3",
        "speed": "m/s at which that budget was measured; plans keep within it",
        "acceleration": "m/s^2, likewise",
        "jerk": "m/s^3, likewise",
        "drag": "1/s",
        "lag": "s",
        "thrust_lag": "s",
        "horizontal_gains": "null has them tuned",
        "commands": "those for which the budget holds",
    },
}


def scenario_template(
    vehicle: str, map_file: str | None, map_options: dict[str, Any], directory: Path
) -> str:
    """Return a scenario to be saved in `directory`. The inputs' paths are from the working one."""
    vehicle_path = locate("vehicle", vehicle, Path())
    model, defaults = read_vehicle(read_yaml(vehicle_path), vehicle_path.stem)
    settings = Settings(model, defaults, Layer(SettingsSpec(), defaults.document))
    options = validate(WorldSpec, Document(map_options, "the options"))
    if map_file is None and map_options:
        raise BadInput(f"--{next(iter(map_options))} says how to read a map. Give --map too.")
    found = None if map_file is None else read_map(resolve_path(map_file, Path()), options)
    if found and options.bounds:
        found = replace(found, bounds=options.bounds.box(), open_space=False)
    error = tracking_error(settings)
    found = found or example_room(model.radius + error)
    world, start, target = suggest_task(found, options.resolution, model.radius, error)
    if map_file is None:
        source = ["  obstacles:", *(f"    - {_box(box)}" for box in world.obstacles)]
    else:
        source = [f"  map: {_path(resolve_path(map_file, Path()), directory)}"]
        source += [f"  {key}: {_value(map_options[key])}" for key in map_options if key != "bounds"]
    bundled = vehicle_path.parent == DATA / "vehicles"
    return "\n".join(
        [
            "# A scenario for quad-reach-avoid. Units are SI, and the axes are east, north and up.",
            "# Paths are relative to this file. docs/reference/scenario.md describes every key.",
            f"vehicle: {vehicle_path.stem if bundled else _path(vehicle_path, directory)}",
            "",
            "# The whole vehicle stays inside the bounds, and touches no obstacle.",
            "world:",
            f"  bounds: {_box(world.bounds)}",
            *source,
            "",
            "# Where the certified flight begins, in the air. Move it and the target to suit.",
            "start:",
            f"  position: {_value(start)}",
            "  yaw: 0  # rad, counter-clockwise from east",
            "",
            "# The vehicle's centre must get inside. For several, write `targets:` and a list.",
            f"target: {_box(target)}",
            "",
            "# The rest is the vehicle's. To change a key, uncomment it and the name of its block.",
            *_block("limits", "On the flight and its curve.", settings.limits()),
            *_block("initial_set", "How far off the start it may begin.", settings.initial_set()),
            *_route_blocks(settings),
            "",
        ]
    )


def _route_blocks(settings: Settings) -> list[str]:
    """Offer only the keys of the vehicle's route, since any other would leave it."""
    budget, gains = settings.uncertainty(), settings.gains()
    if measured := settings.measured():
        estimate = {"position": budget.position, "velocity": budget.velocity}
        return [
            *_block("uncertainty", "No flight can check these. They are yours to state.", estimate),
            *_block(
                "measured", "`identify` measures these from a log.", measured_to_dict(measured)
            ),
        ]
    return [
        *_block("uncertainty", "`identify` measures these from a flight.", budget),
        *(_block("gains", "`gains: tune` has them tuned.", gains) if gains else []),
    ]


def _block(name: str, remark: str, block: Any) -> list[str]:
    lines = ["", f"# {name}:  # {remark}"]
    for key, value in (block if isinstance(block, dict) else numbers_to_dict(block)).items():
        unit = _UNITS.get(name, {}).get(key)
        lines.append(f"#   {key}: {_value(value)}" + (f"  # {unit}" if unit else ""))
    return lines


def _path(path: Path, directory: Path) -> str:
    relative = os.path.relpath(path.parent.resolve() / path.name, directory.resolve())
    # A file that is far from the scenario is unlikely to move with it.
    return _value(str(path.absolute()) if relative.startswith("../../") else relative)


def _box(box: Box) -> str:
    return f"{{min: {_value(box.min)}, max: {_value(box.max)}}}"


def _value(value: Any) -> str:
    if isinstance(value, list | np.ndarray):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return f"{round(value, 12) + 0.0:.12g}"
    return json.dumps(value, ensure_ascii=False)
