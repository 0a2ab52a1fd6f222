"""What is beside a place or under it, by the true shapes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, unit

_CONTACT = 1e-9  # m: a smaller gap may be rounding
_FEW = 64  # solids, which take little longer to measure than one
_MOST_STEPS = 40  # a line that grazes a solid halves its way to it with each


def within(obstacles: BoxSet, box: Box, reach: float) -> np.ndarray:
    """Return the indices of the members that are not known to be further than `reach`."""
    near = np.flatnonzero(~(BoxSet.distances(obstacles, box) > reach))
    if len(near) and isinstance(obstacles, Solids):
        return near[~(obstacles.take(near).distances(box) > reach)]
    return near


def least_distances(obstacles: BoxSet, box: Box) -> Array:
    """As `distances`, but a member that is not the nearest may be given its bounding box's."""
    distances = BoxSet.distances(obstacles, box)
    if len(obstacles) and isinstance(obstacles, Solids):
        doubted = np.ones(len(obstacles), dtype=bool)
        if len(obstacles) > _FEW:
            doubted = distances <= obstacles.take([int(distances.argmin())]).distances(box)
        distances[doubted] = obstacles.take(doubted).distances(box)
    return distances


def nearest_ones(obstacles: BoxSet, points: Array, most: float, slack: float = 0.0) -> BoxSet:
    """Return members among which is the nearest to the points (k, 3), unless it is beyond `most`.

    They include all that are no more than `slack` further than that.
    """
    if not len(obstacles):
        return obstacles
    outlines = BoxSet.distances(obstacles, Box.around(points))
    candidate = float(obstacles.take([int(outlines.argmin())]).point_distances(points).min())
    return obstacles.take(np.flatnonzero(outlines <= min(candidate, most) + slack + _CONTACT))


def rises_above(obstacles: BoxSet, area: Box, height: float) -> np.ndarray:
    """Return which members may reach higher than `height`, within the x and y of `area`."""
    rises: np.ndarray = obstacles.max[:, 2] > height
    juts = (obstacles.min < area.min) | (obstacles.max > area.max)
    doubted = np.flatnonzero(rises & juts[:, :2].any(axis=1))
    sky = Box(np.append(area.min[:2], height), np.append(area.max[:2], math.inf))
    rises[np.delete(doubted, within(obstacles.take(doubted), sky, _CONTACT))] = False
    return rises


def tops_under(obstacles: BoxSet, points: ArrayLike) -> Array:
    """Return each member's top on the vertical through each point (..., 3), as (..., n).

    It is -inf unless some of the member is at the point or straight below it.
    """
    rows = np.asarray(points, dtype=np.float64)[..., None, :]
    inside = (obstacles.min <= rows).all(axis=-1) & (obstacles.max >= rows)[..., :2].all(axis=-1)
    tops = np.where(inside, obstacles.max[:, 2], -math.inf)
    if isinstance(obstacles, Solids):
        shaped = np.unique(np.nonzero(inside & ~obstacles.upright)[-1])
        if len(shaped):
            solids, highest = obstacles.take(shaped), tops[..., shaped]
            met = _drop(solids, rows, np.minimum(highest, rows[..., 2])) > -math.inf
            tops[..., shaped] = _drop(solids, rows, np.where(met, highest, -math.inf))
    return tops


def _drop(solids: Solids, rows: Array, heights: Array) -> Array:
    """Return where a fall from `heights` meets each solid, or -inf.

    Each step goes down to the tangent plane at the nearest point, which has the solid behind it.
    """
    missed = np.isinf(heights)
    at = np.array(np.broadcast_to(rows, (*heights.shape, 3)))
    at[..., 2] = np.where(missed, 0.0, heights)
    for _ in range(_MOST_STEPS):
        offsets = solids.offsets(at)
        gaps, upward = np.linalg.norm(offsets, axis=-1) - solids.ball, unit(offsets)[..., 2]
        falling = ~missed & (gaps > _CONTACT)
        if not falling.any():
            break
        at[..., 2] -= np.where(falling, gaps / np.maximum(upward, 1e-12), 0.0)
        missed |= falling & (at[..., 2] < solids.min[:, 2] - _CONTACT)
    return np.where(missed, -math.inf, at[..., 2])
