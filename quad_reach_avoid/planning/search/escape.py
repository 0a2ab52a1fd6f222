"""A short first step, from a start so near a solid that no free cell would hold it."""

import itertools
from collections.abc import Callable

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.solids import unit
from quad_reach_avoid.planning.index import ObstacleIndex

DIRECTIONS = unit(np.array([d for d in itertools.product([-1.0, 0, 1], repeat=3) if any(d)]))
LONGEST_STEP = 2.0  # m
_STEPS = (LONGEST_STEP / 2.0 ** np.arange(7)[:, None, None] * DIRECTIONS).reshape(-1, 3)
_SAMPLES = np.array([0.02, 0.2, 0.5, 1.0])[:, None, None]
_TRIES = 6


def escape(
    index: ObstacleIndex, start: Array, margin: float, cost: Callable[[Array], Array]
) -> Array | None:
    """Return the point of least finite `cost` to which the straight way keeps `margin`."""
    points = start + _STEPS
    costs = cost(points)
    near = index.near(Box(start, start), margin + LONGEST_STEP)
    near = near.take(np.argsort(near.point_distances(start), kind="stable")[:16])
    # Samples rule most of them out, far more quickly than the exact check.
    room = near.point_distances(start + _SAMPLES * _STEPS).min(axis=(0, 2), initial=np.inf)
    costs[room < margin] = np.inf
    for best in np.argsort(costs, kind="stable")[:_TRIES]:
        if costs[best] < np.inf and index.is_chord_clear(start, points[best], margin):
            return np.array(points[best])
    return None
