"""Conditions on a plan's tube: it holds the curve and the error, and is clear of the world."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.certificate import Condition, ErrorBounds
from quad_reach_avoid.model.plan import Plan, Segment
from quad_reach_avoid.model.scenario import World

NEIGHBOURS = 16  # segments whose distant obstacles are ruled out together


def error_conditions(plan: Plan, bounds: ErrorBounds) -> Iterator[Condition]:
    """Each segment must claim at least the proved errors; the last one, for ever after too."""
    ends = [*plan.times[1:-1], np.inf]
    proved = np.array([bounds.over(*span)[:2] for span in zip(plan.times, ends, strict=False)])
    claimed = np.array([(s.position_error, s.velocity_error) for s in plan.segments])
    for column, (name, unit) in enumerate((("position", "m"), ("velocity", "m/s"))):
        yield _least(f"claimed {name} error", claimed[:, column], proved[:, column], unit)


def tube_conditions(plan: Plan) -> Iterator[Condition]:
    segments, world, radius = plan.segments, plan.scenario.world, plan.scenario.vehicle.radius
    points = np.array([segment.control_points for segment in segments])
    boxes = BoxSet.of(segment.box for segment in segments)
    depths = np.minimum(points - boxes.min[:, None], boxes.max[:, None] - points).min(axis=(1, 2))
    for index, segment in enumerate(segments):
        if len(segment.planes):
            normals, offsets = _unit_planes(segment)
            depths[index] = np.minimum(depths[index], (offsets - points[index] @ normals.T).min())
    yield _least("depth of the curve in its box", depths, np.zeros(len(segments)), "m")
    yield from clearance_conditions(segments, world, radius)


def clearance_conditions(
    segments: Sequence[Segment], world: World, radius: float
) -> Iterator[Condition]:
    """Each region must keep its position error and the radius from the bounds and the obstacles."""
    boxes = BoxSet.of(segment.box for segment in segments)
    needs = np.array([segment.position_error for segment in segments]) + radius
    depths = np.minimum(boxes.min - world.bounds.min, world.bounds.max - boxes.max).min(axis=1)
    yield _least("distance to the bounds", depths, needs, "m")
    if not len(world.obstacles):
        return
    segment, obstacle, distance = _closest_call(segments, needs, world.obstacles)
    # Obstacles are closed, so touching one is a collision.
    need = float(np.nextafter(needs[segment], np.inf))
    detail = f"segment {segment + 1}, obstacle {obstacle + 1}"
    yield Condition("distance to obstacles", distance, need, "m", at_least=True, detail=detail)


def _closest_call(
    segments: Sequence[Segment], needs: Array, obstacles: BoxSet
) -> tuple[int, int, float]:
    """Return the segment and the obstacle with the least distance less need, and that distance."""
    boxes = BoxSet.of(segment.box for segment in segments)
    outlines = BoxSet(obstacles.min, obstacles.max)
    obstacle = outlines.nearest(boxes[0])[0]
    distance = float(_distances(segments[0], obstacles.take([obstacle]), math.inf)[0])
    closest, margin = (0, obstacle, distance), distance - needs[0]
    for first in range(0, len(boxes), NEIGHBOURS):
        group = slice(first, first + NEIGHBOURS)
        hull = Box(boxes.min[group].min(axis=0), boxes.max[group].max(axis=0))
        near = np.flatnonzero(outlines.distances(hull) - needs[group].max() <= margin)
        if not len(near):
            continue
        below = obstacles.min[near] - boxes.max[group, None]
        above = boxes.min[group, None] - obstacles.max[near]
        distances = np.linalg.norm(np.maximum(np.maximum(below, above), 0.0), axis=2)
        for row, segment in enumerate(segments[group]):
            if len(segment.planes) or isinstance(obstacles, Solids):
                need = needs[first + row]
                doubted = distances[row] - need <= margin
                distances[row, doubted] = _distances(segment, obstacles.take(near[doubted]), need)
        margins = distances - needs[group, None]
        row, column = divmod(int(margins.argmin()), len(near))
        if not margins[row, column] >= margin:
            margin = margins[row, column]
            closest = first + row, int(near[column]), float(distances[row, column])
        if math.isnan(margin):
            break
    return closest


def _distances(segment: Segment, obstacles: BoxSet, need: float) -> Array:
    """Return how far each obstacle is from the box, or beyond the best of the planes.

    The true distance from the region is no less. A figure above `need` is not worked on further.
    """
    normals, offsets = _unit_planes(segment)
    beyond = (obstacles.lowest_along(normals) - offsets[:, None]).max(axis=0, initial=0.0)
    distances = np.maximum(beyond, BoxSet.distances(obstacles, segment.box))
    if (short := distances <= need).any():
        exact = obstacles.take(short).distances(segment.box)
        distances[short] = np.maximum(distances[short], exact)
    return distances


def _unit_planes(segment: Segment) -> tuple[Array, Array]:
    planes = segment.planes / np.abs(segment.planes[:, :3]).max(axis=1, keepdims=True, initial=0.0)
    planes /= np.linalg.norm(planes[:, :3], axis=1, keepdims=True)
    return planes[:, :3], planes[:, 3]


def _least(name: str, values: Array, limits: Array, unit: str) -> Condition:
    index = int((values - limits).argmin())
    value, limit, detail = float(values[index]), float(limits[index]), f"segment {index + 1}"
    return Condition(name, value, limit, unit, at_least=True, detail=detail)
