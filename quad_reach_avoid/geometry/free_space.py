"""Finding roomy places among boxes, on a coarse grid. A suggestion, and no part of any proof."""

import itertools

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet

_CELLS = 100  # on each axis
_HEIGHT = 2.0  # m above the floor


def far_apart_places(
    bounds: Box, boxes: BoxSet, room: float, floored: bool
) -> tuple[Array, Array] | None:
    """Return two far points of the largest space that keeps `room` from everything, if any.

    Unless the bottom of the bounds is known to be the floor, boxes that lie under most of the
    space are the ground, and both points are above them.
    """
    inner = bounds.grown(-room)
    if inner.size.min() <= 0:
        return None
    step, levels = inner.size / _CELLS, np.arange(_CELLS + 1, dtype=np.int16)
    blocked, under = _blocked(inner, boxes, room)
    free, below = ~blocked, np.maximum.accumulate(np.where(blocked, levels, -1), axis=2)
    held_up = free & ((below >= 0) | under[..., None])
    if not floored and held_up.any(axis=2).mean() > 0.5:
        free, rise = held_up, levels - below.clip(0)
    else:
        rise = np.broadcast_to(levels, free.shape)
    spaces, found = ndimage.label(free)
    if not found:
        return None
    largest = spaces == np.bincount(spaces[free]).argmax()
    # Both lie at mid height, or at a usual flying height if that is lower.
    wanted = round(min(_CELLS / 2, max(_HEIGHT - room, 0) / step[2]))
    misses = np.where(largest, np.abs(rise - wanted), 2 * _CELLS)
    points = inner.min + np.argwhere(misses == misses.min()) * step
    start = points[points.sum(axis=1).argmin()]
    return start, points[np.linalg.norm(points - start, axis=1).argmax()]


def _blocked(inner: Box, boxes: BoxSet, room: float) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return which grid points are too near a box, and which columns have one under the grid."""
    step = inner.size / _CELLS
    # At least half a step, so that no wall slips between two grid points.
    grown = boxes.grown(np.maximum(room, step / 2))
    firsts = np.clip(np.ceil((grown.min - inner.min) / step), 0, _CELLS + 1).astype(int)
    stops = np.clip(np.floor((grown.max - inner.min) / step) + 1, 0, _CELLS + 1).astype(int)
    # One more level, below the rest, takes all that begins under the grid.
    firsts[:, 2], stops[:, 2] = firsts[:, 2] + (grown.min[:, 2] > inner.min[2]), stops[:, 2] + 1
    # Signs at the corners of each box sum, along the three axes, to a count of boxes.
    counts = np.zeros((_CELLS + 2, _CELLS + 2, _CELLS + 3), dtype=np.int32)
    for sides in itertools.product([0, 1], repeat=3):
        np.add.at(counts, tuple(np.where(sides, stops, firsts).T), (-1) ** sum(sides))
    for axis in range(3):
        counts.cumsum(axis=axis, out=counts)
    return counts[:-1, :-1, 1:-1] > 0, counts[:-1, :-1, 0] > 0
