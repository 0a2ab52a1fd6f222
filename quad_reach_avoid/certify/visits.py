"""When a plan is certainly inside each of its targets."""

import math
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Target

YAW_TOLERANCE = 1e-6  # rad
DWELL_TOLERANCE = 1e-9  # s: sums of durations are rounded


class Visit(NamedTuple):
    """From `arrival` to `departure`, on the flight's clock, the whole error ball is inside."""

    arrival: float
    departure: float  # the arrival plus the dwell
    condition: Condition  # if it fails there is no visit, and the times are the nearest miss


def find_visits(plan: Plan) -> list[Visit]:
    """Return one visit per target, in order. Each begins at a segment boundary.

    The last target is where the plan ends, and it is visited from the end on.
    """
    points = np.array([segment.control_points for segment in plan.segments])
    errors = np.array([segment.position_error for segment in plan.segments])
    targets, times = plan.scenario.targets, plan.times
    visits, earliest = [], 0
    for number, target in enumerate(targets, start=1):
        if number == len(targets):
            earliest = len(points)
        rooms = _rooms(plan, points, errors, target)
        # Where each stay would end: the first boundary at least the dwell later.
        ends = times.searchsorted(times + target.dwell - DWELL_TOLERANCE)
        room, boundary = -math.inf, earliest
        for index in range(earliest, len(times)):
            # Entries alternate: a boundary, the segment after it, the next boundary, and so on.
            here = float(rooms[2 * index : 2 * max(ends[index], index) + 1].min())
            if here > room:
                room, boundary = here, index
            if here >= 0:
                break
        arrival = float(times[boundary])
        name = "room in the target" if len(targets) == 1 else f"room in target {number}"
        detail = f"for the error ball, at {arrival:.2f} s"
        if room == -math.inf:
            detail = "the plan never has the target's yaw"
        condition = Condition(name, room, 0.0, "m", at_least=True, detail=detail)
        visits.append(Visit(arrival, arrival + target.dwell, condition))
        earliest = min(max(int(ends[boundary]), boundary), len(points))
    return visits


def _rooms(plan: Plan, points: Array, errors: Array, target: Target) -> Array:
    """Return the error ball's depth in the target at each boundary and along each segment."""
    depths = _depths(points, target.box) - errors[:, None]
    rooms = np.empty(2 * len(points) + 1)
    rooms[1::2] = depths.min(axis=1)
    # Both neighbours' bounds hold at a boundary, so the smaller one may be used.
    rooms[::2] = np.maximum(np.append(depths[:, 0], -np.inf), np.append(-np.inf, depths[:, -1]))
    if target.yaw is not None:
        for index, segment in enumerate(plan.segments):
            first = segment.yaw[0] - target.yaw
            turns = math.tau * round(first / math.tau)
            if np.abs(segment.yaw - target.yaw - turns).max() > YAW_TOLERANCE:
                rooms[2 * index + 1] = -np.inf
            for boundary, yaw in ((2 * index, segment.yaw[0]), (2 * index + 2, segment.yaw[-1])):
                if abs(math.remainder(yaw - target.yaw, math.tau)) > YAW_TOLERANCE:
                    rooms[boundary] = -np.inf
    return rooms


def _depths(points: Array, box: Box) -> Array:
    depths: Array = np.minimum(points - box.min, box.max - points).min(axis=-1)
    return depths
