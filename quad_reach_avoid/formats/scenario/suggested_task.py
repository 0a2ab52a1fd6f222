"""A first start and target for a vehicle in a map, for `init`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.errors import BadInput, NotCertified, QuadReachAvoidError
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.maps.shapes import Boxes, Map, Part
from quad_reach_avoid.formats.scenario.settings import Layer, Settings, SettingsSpec
from quad_reach_avoid.formats.scenario.units import radius_slips
from quad_reach_avoid.formats.schema import validate
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.free_space import far_apart_places
from quad_reach_avoid.geometry.slicing import sliced
from quad_reach_avoid.model.scenario import Scenario, Start, Target, World
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.refusals import NoPath

# Room round the vehicle, tried in turn, in metres and then as shares of the tracking error.
_SPARE_ROOM = (1.0, 0.5, 0.2, 0.05)
_TIGHT_SHARES = (0.5, 0.05)
_UNKNOWN_ERROR = 0.5  # m
_SLICES = 0.05  # m by which the upright boxes round a turned shape may stick out


@dataclass(frozen=True, eq=False)
class Task:
    """What `init` writes, besides the vehicle's own settings."""

    bounds: Box
    start: Array
    targets: list[Target]
    obstacles: BoxSet = field(default_factory=BoxSet.of)  # those that no map file holds
    velocity: dict[str, Any] | None = None  # a limit in place of the vehicle's
    notes: list[str] = field(default_factory=list)  # what the user must be told
    refusal: QuadReachAvoidError | None = None  # the planner's, if it was tried and found no plan


def tried(task: Task, mapped: BoxSet, settings: Settings) -> Task:
    """Return the task with the planner's refusal, if any. `mapped` are the map's obstacles."""
    if task.velocity is not None:
        own = Document({"limits": {"velocity": task.velocity}}, "the mission")
        settings = replace(settings, own=Layer(validate(SettingsSpec, own), own))
    empty, world = _nowhere(settings), World(task.bounds, task.obstacles + mapped)
    scenario = replace(empty, world=world, start=Start(task.start), targets=tuple(task.targets))
    try:
        plan(scenario, time_budget=0)  # Any plan will do.
    except QuadReachAvoidError as refusal:
        return replace(task, refusal=refusal)
    return task


def _nowhere(settings: Settings) -> Scenario:
    return Scenario(
        settings.vehicle,
        World(Box.around(np.zeros(3))),
        Start(np.zeros(3)),
        (),
        settings.limits(),
        settings.initial_set(),
        settings.gains(),
        settings.uncertainty(),
        settings.measured(),
    )


def tracking_error(settings: Settings) -> float:
    """Return the vehicle's greatest position error; a guess if it cannot be certified."""
    try:
        return bound_errors(resolve(_nowhere(settings))).errors.peak.position
    except NotCertified:
        return _UNKNOWN_ERROR


def example_room(clearance: float) -> Map:
    """Return a room with a pillar, large enough for a vehicle that needs `clearance`."""
    unit = math.ceil(clearance / 1.5)
    pillar = BoxSet(unit * np.array([3.5, -0.5, 0]), unit * np.array([4.5, 0.5, 5]))
    bounds = Box(unit * np.array([-3, -4, 0]), unit * np.array([11, 4, 5]))
    start, goal = unit * np.array([[0.0, 0, 2], [8, 0, 2]])
    return Map("the example", [Part("the pillar", Boxes(pillar))], bounds, start=start, goal=goal)


def suggest_task(found: Map, world: World, settings: Settings, error: float) -> Task:
    """Return a start and a target in whole millimetres, which have been tried on the planner."""
    radius, first = settings.vehicle.radius, None
    for start, goal in _places(found, world, radius, error):
        target = Target(Box.around(goal.round(3)).grown(target_half_side(error)))
        task = tried(Task(world.bounds, start.round(3), [target]), world.obstacles, settings)
        if task.refusal is None:
            return task
        first = first or task
        if not isinstance(task.refusal, NoPath):
            return first
    if first is None or world.bounds.size.min() < 2 * (radius + error):
        raise BadInput(f"{found.name}: {_too_narrow(world.bounds, radius, error)}")
    return first


def rounded_inward(bounds: Box) -> Box:
    """To whole millimetres. A scan says nothing of what is beyond it."""
    return Box(np.ceil(bounds.min * 1e3 - 1e-5) / 1e3, np.floor(bounds.max * 1e3 + 1e-5) / 1e3)


def target_half_side(error: float) -> float:
    return round(1.2 * error + 0.25, 1)


def _places(found: Map, world: World, radius: float, error: float) -> Iterator[tuple[Array, Array]]:
    if found.start is not None and found.goal is not None:
        yield found.start, found.goal
        return
    boxes, floored = sliced(world.obstacles, _SLICES), found.level_ground is not None
    rooms = [error + spare for spare in _SPARE_ROOM] + [error * share for share in _TIGHT_SHARES]
    for room in rooms:
        places = far_apart_places(world.bounds, boxes, radius + room, floored)
        if places and np.linalg.norm(places[1] - places[0]) > 2 * room:
            yield places


def _too_narrow(bounds: Box, radius: float, error: float) -> str:
    size, half = " by ".join(f"{side:g}" for side in bounds.size), bounds.size.min() / 2
    needs = f"{radius + error:.2f} m all round: its radius of {radius:g} m, and its tracking error"
    if half >= radius + error:
        return f"in its {size} m, the obstacles leave no room to fly. The vehicle needs {needs}."
    slips = "".join(f" The radius {problem}" for _, problem in radius_slips(radius, bounds))
    return (
        f"its {size} m are too narrow, with no room to fly. The middle is {half:g} m from the "
        f"bounds, and the vehicle needs {needs}.{slips or ' Give wider world.bounds.'}"
    )
