"""Where a plan stops being clear, in a world that has changed since it was made."""

import math
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.certify.tube_checks import NEIGHBOURS
from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import unit
from quad_reach_avoid.model.plan import Plan, Segment
from quad_reach_avoid.model.scenario import World

RESOLUTION = 0.05  # s
MOST_PIECES = 1000  # in one segment


def blocked_time(plans: Sequence[Plan], world: World, since: float) -> float:
    """Return the time up to which the vehicle is certainly clear; inf if it always is.

    `plans` follow one another, each up to the next one's join. The last ends in a hover.
    Times are on the flight's clock, and the answer is never before `since`.
    """
    joins = [plan.start_time for plan in plans[1:]]
    for plan, until in zip(plans, [*joins, math.inf], strict=False):
        blocked = _first_blocked(plan, world, since, until)
        if blocked < until:
            return max(blocked, since)
    return math.inf


def _first_blocked(plan: Plan, world: World, since: float, until: float) -> float:
    radius = plan.scenario.vehicle.radius
    for index, (start, segment) in enumerate(zip(plan.times.tolist(), plan.segments, strict=False)):
        if index % NEIGHBOURS == 0:
            local = _around(world, plan.segments[index : index + NEIGHBOURS], radius)
        if start >= until:
            return math.inf
        if start + segment.duration < since:
            continue
        need, hull = segment.position_error + radius, Box.around(segment.control_points)
        nearby = _around(local, [segment], radius)
        nearby = World(nearby.bounds, _not_parted(nearby.obstacles, segment, need))
        if _clear(hull, nearby, need):
            continue
        edges, pieces = _pieces(segment, hull)
        for first, last, piece in zip(edges, edges[1:], pieces, strict=False):
            if start + last >= since and not _clear(piece, nearby, need):
                return float(start + first)
    last_segment = plan.segments[-1]
    hover, need = Box.around(last_segment.control_points[-1]), last_segment.position_error + radius
    return math.inf if since >= until or _clear(hover, world, need) else plan.end_time


def _around(world: World, segments: Sequence[Segment], radius: float) -> World:
    """Return the world without the obstacles that are too far from the segments to matter."""
    hull = Box.around(np.vstack([segment.control_points for segment in segments]))
    reach = max(segment.position_error for segment in segments) + radius
    return World(
        world.bounds, world.obstacles.take(BoxSet.distances(world.obstacles, hull) <= reach)
    )


def _not_parted(obstacles: BoxSet, segment: Segment, need: float) -> BoxSet:
    """Leave out the obstacles that are far enough along the normal of one of the planes."""
    normals = unit(segment.planes[:, :3])
    highest = (segment.control_points @ normals.T).max(axis=0)
    return obstacles.take(~(obstacles.lowest_along(normals) - highest[:, None] > need).any(axis=0))


def _pieces(segment: Segment, hull: Box) -> tuple[Array, BoxSet]:
    """Cover a segment with short boxes: a curve is within a dt²/8 of its chord."""
    count = min(math.ceil(segment.duration / RESOLUTION), MOST_PIECES)
    phases = np.linspace(0.0, 1.0, count + 1)
    points = bezier.evaluate(segment.control_points, phases)
    bend = np.abs(bezier.derivative(segment.control_points, 1.0, 2)).max(axis=0)
    bulge = bend / (8 * count**2) + 1e-9
    low = np.maximum(np.minimum(points[:-1], points[1:]) - bulge, hull.min)
    high = np.minimum(np.maximum(points[:-1], points[1:]) + bulge, hull.max)
    return phases * segment.duration, BoxSet(low, high)


def _clear(box: Box, world: World, need: float) -> bool:
    return world.bounds.depth([box.min, box.max]) >= need and world.obstacles.nearest(box)[1] > need
