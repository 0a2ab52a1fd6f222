"""Pulling a polyline taut, while each of its points stays in a box."""

import numpy as np
from scipy.linalg.lapack import dptsv

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.search.cells import Indices

_HELD, _LOOSE = 1e7, 1e-7  # stiffnesses
_SUM = np.ones((3, 1))


def straighten(points: Array, low: Array, high: Array, before: Indices, after: Indices) -> Array:
    """Move each point toward the line between points before and after it on its best way."""
    own = np.arange(len(points))
    hops = [(np.where(before < 0, own, before), np.where(after < 0, own, after))]
    for _ in range(2):
        hops.append((hops[-1][0][hops[-1][0]], hops[-1][1][hops[-1][1]]))
    for back, forth in hops[::-1]:
        points = np.where(
            (forth == own)[:, None],
            np.clip(points[back], low, high),
            toward_line(points, low, high, points[back], points[forth]),
        )
    return points


def toward_line(points: Array, low: Array, high: Array, tail: Array, head: Array) -> Array:
    """Return points of the boxes near the segments from tail to head."""
    along = head - tail
    dual = along / ((along * along) @ _SUM + 1e-18)
    for _ in range(3):
        foot = tail + along * (((points - tail) * dual) @ _SUM).clip(0.0, 1.0)
        points = np.minimum(np.maximum(foot, low), high)
    return points


def pull_tight(low: Array, high: Array, breaks: Indices) -> Array:
    """Return nearly shortest polylines with a point in each box, by reweighted least squares.

    A new polyline begins at each of the `breaks`.
    """
    low, high = low.T.copy(), high.T.copy()
    points, fixed = (low + high) / 2, low == high
    stiffness = np.where(fixed, _HELD, _LOOSE)
    joined = np.ones(low.shape[1])  # each point to the next
    joined[breaks - 1] = joined[-1] = 0.0
    lengths = np.zeros_like(joined)
    for _ in range(12):
        steps = points[:, 1:] - points[:, :-1]
        lengths[:-1] = np.sqrt((steps * steps).sum(axis=0))
        weights = joined / (lengths + 0.05 * (lengths @ joined) / len(joined) + 1e-6)
        diagonal = stiffness + weights
        diagonal[:, 1:] += weights[:-1]
        beside = -np.concatenate([weights, weights, weights[:-1]])
        free = dptsv(diagonal.ravel(), beside, (stiffness * points).ravel())[2].reshape(3, -1)
        points = np.minimum(np.maximum(free, low), high)
        # A point that has left its box is held at the wall, for as long as it pulls on it.
        stiffness = np.where((points != free) | fixed, _HELD, _LOOSE)
    return points.T
