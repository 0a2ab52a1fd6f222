"""A first start and target for a vehicle in a map, for `init`."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.formats.maps.shapes import Boxes, Map, Part
from quad_reach_avoid.formats.scenario.settings import Settings
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.free_space import far_apart_places
from quad_reach_avoid.model.scenario import Scenario, Start, Target, World

# Room round the vehicle, tried in turn, in metres and then as shares of the tracking error.
_SPARE_ROOM = (1.0, 0.5, 0.2, 0.05)
_TIGHT_SHARES = (0.5, 0.05)
_UNKNOWN_ERROR = 0.5  # m


@dataclass(frozen=True, eq=False)
class Task:
    """What `init` writes, besides the vehicle's own settings."""

    bounds: Box
    start: Array
    targets: list[Target]
    obstacles: BoxSet = field(default_factory=BoxSet.of)  # those that no map file holds
    velocity: dict[str, Any] | None = None  # a limit in place of the vehicle's
    notes: list[str] = field(default_factory=list)  # what the user must be told


def tracking_error(settings: Settings) -> float:
    """Return the vehicle's greatest position error; a guess if it cannot be certified."""
    nowhere = Scenario(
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
    try:
        return bound_errors(resolve(nowhere)).errors.peak.position
    except NotCertified:
        return _UNKNOWN_ERROR


def example_room(clearance: float) -> Map:
    """Return a room with a pillar, large enough for a vehicle that needs `clearance`."""
    unit = math.ceil(clearance / 1.5)
    pillar = BoxSet(unit * np.array([3.5, -0.5, 0]), unit * np.array([4.5, 0.5, 5]))
    bounds = Box(unit * np.array([-3, -4, 0]), unit * np.array([11, 4, 5]))
    start, goal = unit * np.array([[0.0, 0, 2], [8, 0, 2]])
    return Map("the example", [Part("the pillar", Boxes(pillar))], bounds, start=start, goal=goal)


def suggest_task(found: Map, resolution: float, radius: float, error: float) -> Task:
    """Return bounds, a start and a target, all in whole millimetres."""
    bounds = rounded_inward(found.default_bounds([Box.around([0, 0, 2]).grown(radius + error)]))
    start, goal = _places(found, found.world(bounds, resolution), radius, error)
    target = Target(Box.around(goal.round(3)).grown(target_half_side(error)))
    return Task(bounds, start.round(3), [target])


def rounded_inward(bounds: Box) -> Box:
    """To whole millimetres. A scan says nothing of what is beyond it."""
    return Box(np.ceil(bounds.min * 1e3 - 1e-6) / 1e3, np.floor(bounds.max * 1e3 + 1e-6) / 1e3)


def target_half_side(error: float) -> float:
    return round(1.2 * error + 0.25, 1)


def _places(found: Map, world: World, radius: float, error: float) -> tuple[Array, Array]:
    if found.start is not None and found.goal is not None:
        return found.start, found.goal
    rooms = [error + spare for spare in _SPARE_ROOM] + [error * share for share in _TIGHT_SHARES]
    for room in rooms:
        places = far_apart_places(world.bounds, world.obstacles, radius + room)
        if places and np.linalg.norm(places[1] - places[0]) > 2 * room:
            return places
    size = " by ".join(f"{side:g}" for side in world.bounds.size)
    raise BadInput(f"{found.name}: in its {size} m, no room to fly a radius of {radius:g} m.")
