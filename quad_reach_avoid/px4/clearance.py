"""The room that PX4's own manoeuvres need. PX4 knows of no obstacle, and none of this is proved."""

import math
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.nearby import least_distances, rises_above, tops_under
from quad_reach_avoid.model.scenario import Scenario, World
from quad_reach_avoid.model.state import State, Vector

STRAYING = 0.1  # m from its line, allowed for before take-off. In flight it is seen
UNEVENNESS = 0.1  # m: what rises no higher from the ground is the ground
# With its default parameters Hold took 3.5 m from 2.6 m/s. These give 4.3 m.
_HOLD_DELAY = 1.0  # s
_HOLD_BRAKING = 2.0  # m/s²
_HOLD_SWERVE = 0.1  # of the distance
FLOOR_HINT = "If that is the floor in a point cloud, crop it from the cloud."


def least_distance(scenario: Scenario) -> float:
    """Return how far the estimated position must keep from anything."""
    return scenario.vehicle.radius + scenario.uncertainty.position


def ground_level(world: World) -> float:
    """The ground is at 0, unless the bounds reach lower."""
    return min(0.0, float(world.bounds.min[2])) + UNEVENNESS


def touching(boxes: BoxSet, region: Box) -> np.ndarray:
    """Return the indices of those whose bounding boxes do. This is far quicker than distances."""
    low, high = boxes.min, boxes.max
    found = np.flatnonzero((low[:, 0] <= region.max[0]) & (high[:, 0] >= region.min[0]))
    for axis in 1, 2:
        inside = (low[found, axis] <= region.max[axis]) & (high[found, axis] >= region.min[axis])
        found = found[inside]
    return found


def nearest_among(boxes: BoxSet, indices: np.ndarray, region: Box) -> tuple[int, float]:
    """Return the index of the nearest and its distance; (-1, inf) if there are none."""
    if not len(indices):
        return -1, math.inf
    distances = least_distances(boxes.take(indices), region)
    return int(indices[distances.argmin()]), float(distances.min())


def brake_box(state: State) -> Box:
    """Return where Hold or Land may take the vehicle before it has stopped."""
    speed = math.hypot(*state.velocity)
    seconds = _HOLD_DELAY + speed / (2 * _HOLD_BRAKING)
    end = np.add(state.position, np.multiply(state.velocity, seconds))
    return Box.around([state.position, end]).grown(_HOLD_SWERVE * speed * seconds)


def spare_room(scenario: Scenario, region: Box, most: float) -> float:
    """Return how much further than `region` the vehicle may go: negative if not even there."""
    world, needed = scenario.world, least_distance(scenario)
    near = touching(world.obstacles, region.grown(needed + most))
    distance = nearest_among(world.obstacles, near, region)[1]
    return min(min(distance, world.bounds.depth([region.min, region.max])) - needed, most)


def obstacle_below(scenario: Scenario, region: Box) -> str:
    """Name what a descent from anywhere in `region` would come down on, if not the ground."""
    boxes = scenario.world.obstacles
    index, distance = nearest_among(boxes, _near_column(scenario, region), _column(region))
    return obstacle_name(boxes, index) if distance <= least_distance(scenario) else ""


def spare_below(scenario: Scenario, region: Box, most: float) -> float:
    """Return how far `region` may grow, with still nothing below it but the ground."""
    near = scenario.world.obstacles.take(_near_column(scenario, region.grown(most)))
    aside = least_distances(near, _column(region)) - least_distance(scenario)
    return float(np.maximum(aside, near.min[:, 2] - region.max[2]).min(initial=most))


def _column(region: Box) -> Box:
    return Box(np.append(region.min[:2], -math.inf), region.max)


def _near_column(scenario: Scenario, region: Box) -> np.ndarray:
    """Return the indices of the obstacles that may be in a descent's way."""
    obstacles, needed = scenario.world.obstacles, least_distance(scenario)
    column = _column(region).grown(np.array([needed, needed, 0.0]))
    near = touching(obstacles, column)
    members = obstacles.take(near)
    return near[rises_above(members, column, _floor_level(scenario, members))]


def _floor_level(scenario: Scenario, members: BoxSet) -> float:
    """Return the height of the ground, or of a level top under the start that spans the bounds."""
    (west, south, _), (east, north, _) = scenario.world.bounds.min, scenario.world.bounds.max
    height = scenario.start.position[2]
    spans = (members.min <= [west, south, height]) & (members.max >= [east, north, -math.inf])
    wide = members.take(spans.all(axis=1))
    corners = [(x, y, height) for x in (west, east) for y in (south, north)]
    level = (tops_under(wide, corners) >= wide.max[:, 2] - UNEVENNESS).all(axis=0)
    return float(wide.max[level, 2].max(initial=ground_level(scenario.world)))


def obstacle_name(boxes: BoxSet, index: int) -> str:
    """A reported obstacle's number means nothing to its reader, so its place is given too."""
    return f"obstacle {index + 1}, at {point_text(boxes[index].center)}"


def point_text(point: Vector | Array | Sequence[float]) -> str:
    return "[" + ", ".join(f"{value:.2f}" for value in point) + "]"
