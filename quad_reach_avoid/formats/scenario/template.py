"""The commented scenario that `init` writes."""

import json
import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import DATA, locate, resolve_path
from quad_reach_avoid.formats.maps.default_bounds import default_bounds
from quad_reach_avoid.formats.maps.reader import read_map
from quad_reach_avoid.formats.obstacle_list import obstacles_to_list
from quad_reach_avoid.formats.scenario.file import target_to_dict
from quad_reach_avoid.formats.scenario.limits_block import limits_to_dict
from quad_reach_avoid.formats.scenario.measured_block import measured_to_dict
from quad_reach_avoid.formats.scenario.qgc.task import Mission
from quad_reach_avoid.formats.scenario.settings import (
    Layer,
    Settings,
    SettingsSpec,
    numbers_to_dict,
)
from quad_reach_avoid.formats.scenario.suggested_task import (
    Task,
    example_room,
    suggest_task,
    tracking_error,
)
from quad_reach_avoid.formats.scenario.suggested_world import doubts, read_options, suggest_world
from quad_reach_avoid.formats.scenario.vehicle_file import read_vehicle
from quad_reach_avoid.formats.schema import box_to_dict
from quad_reach_avoid.formats.yaml_reader import read_yaml
from quad_reach_avoid.geometry.solids import UNTURNED
from quad_reach_avoid.model.scenario import Target

_UNITS = {
    "limits": {
        "velocity": "m/s: on each axis, or {horizontal, vertical}, or {norm}",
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
    vehicle: str,
    map_file: str | None,
    map_options: dict[str, Any],
    directory: Path,
    mission: Mission | None = None,
) -> tuple[str, Task]:
    """Return a scenario to be saved in `directory`, and the task in it.

    The inputs' paths are from the working directory.
    """
    vehicle_path = locate("vehicle", vehicle, Path())
    model, defaults = read_vehicle(read_yaml(vehicle_path), vehicle_path.stem)
    settings = Settings(model, defaults, Layer(SettingsSpec(), defaults.document))
    options = read_options(map_options)
    for key in map_options if map_file is None else ():
        if not (mission and key == "bounds"):
            raise BadInput(f"--{key} says how to read a map. Give --map too.")
    path = None if map_file is None else resolve_path(map_file, Path())
    error, keys = tracking_error(settings), map_options
    if mission:
        found = read_map(path, options) if path else None
        task = mission.task(found, options, settings, error)
        notes = doubts(found, task.bounds, keys) if found else []
    elif path:
        found, world, keys, notes = suggest_world(path, keys, model.radius + error)
        task = suggest_task(found, world, settings, error)
    else:
        found, notes = example_room(model.radius + error), []
        world = found.world(default_bounds(found, []), options.resolution)
        task = replace(suggest_task(found, world, settings, error), obstacles=world.obstacles)
    task = replace(task, notes=[*notes, *task.notes])
    source = []
    if path:
        source = [f"  map: {_path(path, directory)}"]
        source += [f"  {key}: {_value(keys[key])}" for key in keys if key != "bounds"]
    if len(task.obstacles):
        source += ["  obstacles:" + "  # The fence. It is as high as the bounds." * bool(mission)]
        source += [f"    - {_obstacle(each)}" for each in obstacles_to_list(task.obstacles)]
    bundled = vehicle_path.parent == DATA / "vehicles"
    text = "\n".join(
        [
            "# A scenario for quad-reach-avoid. Units are SI, and the axes are east, north and up.",
            "# Paths are relative to this file. docs/reference/scenario.md describes every key.",
            *(f"# {' '.join(note.splitlines())}" for note in task.notes),
            f"vehicle: {vehicle_path.stem if bundled else _path(vehicle_path, directory)}",
            "",
            "# The whole vehicle stays inside the bounds, and touches no obstacle.",
            "world:",
            f"  bounds: {_value(box_to_dict(task.bounds))}",
            *source,
            "",
            "# Where the certified flight begins, in the air. Move it and the target to suit.",
            "start:",
            f"  position: {_value(task.start)}",
            "  yaw: 0  # rad, counter-clockwise from east",
            "",
            *_targets(task.targets),
            "",
            "# The rest is the vehicle's. To change a key, uncomment it and the name of its block.",
            *_limits(settings, task.velocity),
            *_block("initial_set", "How far off the start it may begin.", settings.initial_set()),
            *_route_blocks(settings),
            "",
        ]
    )
    return text, task


def _targets(targets: list[Target]) -> list[str]:
    first, *others = rows = [_value(target_to_dict(target)) for target in targets]
    if others:
        remark = "# The vehicle's centre must get inside each, in turn."
        return [remark, "targets:", *(f"  - {row}" for row in rows)]
    remark = "# The vehicle's centre must get inside. For several, write `targets:` and a list."
    return [remark, f"target: {first}"]


def _obstacle(keys: dict[str, Any]) -> str:
    """An upright box or a turn about z, to the millimetre. The fence's margin allows for that."""
    w, _, _, z = keys.get("quaternion", UNTURNED)
    sizes = {
        key: value if isinstance(value, str) else np.round(value, 3)
        for key, value in keys.items()
        if key != "quaternion"
    }
    return _value({**sizes, "yaw": round(2 * math.atan2(z, w), 7)} if z else sizes)


def _limits(settings: Settings, velocity: dict[str, Any] | None) -> list[str]:
    lines = _block("limits", "On the flight and its curve.", limits_to_dict(settings.limits()))
    if velocity is None:
        return lines
    own = f"  velocity: {_value(velocity)}  # m/s, to keep to the mission's speed"
    others = (line for line in lines[2:] if not line.startswith("#   velocity:"))
    return ["", "limits:", own, *others]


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


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_value(item)}' for key, item in value.items())}}}"
    if isinstance(value, list | np.ndarray):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return f"{round(value, 12) + 0.0:.12g}"
    return json.dumps(value, ensure_ascii=False)
