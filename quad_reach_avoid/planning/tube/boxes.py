"""A few large, overlapping free boxes along a route."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.tube.leg import Leg

_LOOKAHEAD = 48  # points of the route that one box may be seeded with
_ROUNDING = 1e-9  # m


def box_tube(
    index: ObstacleIndex, allowance: Allowance, route: Array, times: Array, held: int
) -> list[Leg]:
    """Cover a polyline, the box round each of whose edges is clear by the settled margin.

    `times` estimate when its points are passed. The first `held` of them cannot be later.
    """
    settled = float(allowance.error_at(np.inf)) + allowance.radius
    margins = allowance.sloped_errors(times)[0] + allowance.radius
    legs: list[Leg] = []
    first = 0
    while first < len(route) - 1:
        ahead, margin = route[first : first + _LOOKAHEAD], float(margins[first])
        count = _clear_count(index, ahead, margin)
        seed = Box.around(ahead[: max(count, 2)])
        in_time = first < held and index.is_clear(seed, margin - _ROUNDING)
        if held and not legs and not in_time:
            # The first box must hold the start at once; the route beyond may have to wait.
            walls, least = index.grow(Box.around(ahead[0]), margin)
            if walls.depth(ahead[1]) < max(least, settled):
                legs.append(Leg(ahead[[0, 0]], walls, least))
                continue
            count = 2
        else:
            walls, least = index.grow(seed, margin if in_time else settled)
        depths = np.minimum(route[first:] - walls.min, walls.max - route[first:]).min(axis=1)
        inside = depths >= (least or margins[first:]) - _ROUNDING
        inside[: max(count, 2)] = True
        last = first + int(np.append(inside, False).argmin()) - 1
        legs.append(Leg(route[first : last + 1], walls, least))
        first = last
    return legs


def _clear_count(index: ObstacleIndex, points: Array, margin: float) -> int:
    """Return how many leading points fit in one box that is clear along every axis."""
    reached = np.maximum.accumulate(np.hstack([points, -points]), axis=0)
    near = index.near(Box.around(points), margin)
    if not len(near):
        return len(points)
    faces = np.hstack([near.min, -near.max]) - margin + _ROUNDING
    passed = [reached[:, side].searchsorted(faces[:, side], side="right") for side in range(6)]
    return int(np.max(passed, axis=0).min())
