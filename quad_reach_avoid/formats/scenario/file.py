"""Scenarios, from YAML and to and from plain data. Every fault raises BadInput with its key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import locate
from quad_reach_avoid.formats.document import Document, KeyPath
from quad_reach_avoid.formats.scenario.limits_block import limits_to_dict
from quad_reach_avoid.formats.scenario.measured_block import measured_to_dict
from quad_reach_avoid.formats.scenario.settings import (
    Layer,
    Settings,
    SettingsSpec,
    numbers_to_dict,
)
from quad_reach_avoid.formats.scenario.units import radius_slips, task_slips
from quad_reach_avoid.formats.scenario.vehicle_file import read_vehicle, vehicle_to_dict
from quad_reach_avoid.formats.scenario.world_block import WorldSpec, build_world, world_to_dict
from quad_reach_avoid.formats.schema import (
    BoxSpec,
    NonNegative,
    Number,
    Spec,
    Vector,
    box_to_dict,
    refusal,
    validate,
)
from quad_reach_avoid.formats.yaml_reader import parse_yaml, read_yaml
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import Scenario, Start, Target
from quad_reach_avoid.model.vehicle import Vehicle


class StartSpec(Spec):
    position: Vector
    velocity: Vector = Field(default_factory=lambda: [0.0, 0.0, 0.0])
    yaw: Number = 0.0


class TargetSpec(BoxSpec):
    dwell: NonNegative = 0.0
    yaw: Number | None = None


class ScenarioSpec(SettingsSpec):
    vehicle: Any
    world: WorldSpec
    start: StartSpec
    target: TargetSpec | None = None
    targets: Annotated[list[TargetSpec], Field(min_length=1)] | None = None

    @classmethod
    def expand(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and "segments" in data:
            raise refusal("this is a plan, and a scenario is needed here.")
        if isinstance(data, Mapping) and "mass" in data and not {"vehicle", "world"} & set(data):
            raise refusal("this is a vehicle, and a scenario is needed here. `init` writes one.")
        return data

    @model_validator(mode="after")
    def _has_one_kind_of_target(self) -> "ScenarioSpec":
        if self.target and self.targets:
            raise refusal("give target or targets, not both.", "targets")
        if not self.target and not self.targets:
            raise refusal("missing. Give a box {min, max}, or a list of them as targets.", "target")
        return self


def load_scenario(file_or_name: str | Path) -> Scenario:
    """Return the scenario in a file, or a bundled one. Its paths are relative to the file."""
    path = locate("scenario", file_or_name, Path())
    return read_scenario(read_yaml(path), path.parent)


def scenario_from_text(text: str, directory: Path | None = None) -> Scenario:
    """Parse YAML or JSON. It may name files only if `directory` says where they are."""
    return read_scenario(parse_yaml(text, "scenario"), directory)


def scenario_from_dict(data: Mapping[str, Any], directory: Path | None = None) -> Scenario:
    """Take a file's keys as plain data. It may name files only if `directory` is given."""
    return read_scenario(Document(data, "scenario"), directory)


def read_scenario(document: Document, directory: Path | None, in_plan: bool = False) -> Scenario:
    spec = validate(ScenarioSpec, document)
    vehicle, defaults = _vehicle(document.part("vehicle"), directory, in_plan)
    settings = Settings(vehicle, defaults, Layer(spec, document))
    listed = [spec.target] if spec.target else spec.targets or []
    targets = tuple(Target(target.box(), target.dwell, target.yaw) for target in listed)
    places = [Box.around(spec.start.position), *(target.box for target in targets)]
    scenario = Scenario(
        vehicle=vehicle,
        limits=settings.limits(),
        initial_set=settings.initial_set(),
        gains=settings.gains(),
        uncertainty=settings.uncertainty(),
        measured=settings.measured(),
        start=Start(np.array(spec.start.position), np.array(spec.start.velocity), spec.start.yaw),
        targets=targets,
        world=build_world(spec.world, document.part("world"), directory, places),
    )
    keys: list[KeyPath] = [("targets", index) for index in range(len(targets))]
    if not in_plan:
        _check_units(scenario, settings, [("target",)] if spec.target else keys)
    return scenario


def _check_units(scenario: Scenario, settings: Settings, targets: list[KeyPath]) -> None:
    of_task, of_vehicle = settings.own.document, settings.defaults.document
    slips = [of_task.describe(*slip) for slip in task_slips(scenario, targets)]
    radius, bounds = scenario.vehicle.radius, scenario.world.bounds
    slips += [of_vehicle.describe(*slip) for slip in radius_slips(radius, bounds)]
    if slips := slips + settings.slips():
        raise BadInput("\n".join(slips))


def _vehicle(document: Document, directory: Path | None, in_plan: bool) -> tuple[Vehicle, Layer]:
    if isinstance(document.data, Mapping):
        return read_vehicle(document, "custom", in_plan)
    if not isinstance(document.data, str):
        raise document.error((), "must be a bundled name, a file, or the vehicle's own keys.")
    try:
        path = locate("vehicle", document.data, directory)
    except BadInput as error:
        raise document.error((), str(error)) from error
    return read_vehicle(read_yaml(path), path.stem)


def scenario_to_dict(scenario: Scenario) -> dict[str, Any]:
    """Return plain data that names no file, and that loads as the same scenario."""
    targets = [target_to_dict(target) for target in scenario.targets]
    return {
        "vehicle": vehicle_to_dict(scenario.vehicle),
        "world": world_to_dict(scenario.world),
        "start": numbers_to_dict(scenario.start),
        **({"target": targets[0]} if len(targets) == 1 else {"targets": targets}),
        "limits": limits_to_dict(scenario.limits),
        "initial_set": numbers_to_dict(scenario.initial_set),
        **({"gains": numbers_to_dict(scenario.gains)} if scenario.gains else {}),
        "uncertainty": numbers_to_dict(scenario.uncertainty),
        **({"measured": measured_to_dict(scenario.measured)} if scenario.measured else {}),
    }


def target_to_dict(target: Target) -> dict[str, Any]:
    data = box_to_dict(target.box)
    if target.dwell:
        data["dwell"] = float(target.dwell)
    if target.yaw is not None:
        data["yaw"] = float(target.yaw)
    return data
