"""Finding roomy places among boxes, on a coarse grid. A suggestion, and no part of any proof."""

import itertools

import numpy as np
from scipy import ndimage

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.slicing import sliced

_CELLS = 100  # on each axis
_SLICES = 0.05  # m by which the boxes round a turned shape may stick out
_HEIGHT = 2.0  # m above the bottom of the bounds


def far_apart_places(bounds: Box, obstacles: BoxSet, room: float) -> tuple[Array, Array] | None:
    """Return two far points of the largest space that keeps `room` from everything, if any."""
    inner = bounds.grown(-room)
    if inner.size.min() <= 0:
        return None
    step = inner.size / _CELLS
    # At least half a step, so that no wall slips between two grid points.
    grown = sliced(obstacles, _SLICES).grown(np.maximum(room, step / 2))
    firsts = np.clip(np.ceil((grown.min - inner.min) / step), 0, _CELLS + 1).astype(int)
    stops = np.clip(np.floor((grown.max - inner.min) / step) + 1, 0, _CELLS + 1).astype(int)
    # Signs at the corners of each box sum, along the three axes, to a count of boxes.
    counts = np.zeros((_CELLS + 2,) * 3, dtype=np.int32)
    for sides in itertools.product([0, 1], repeat=3):
        np.add.at(counts, tuple(np.where(sides, stops, firsts).T), (-1) ** sum(sides))
    free = counts.cumsum(axis=0).cumsum(axis=1).cumsum(axis=2)[:-1, :-1, :-1] == 0
    spaces, found = ndimage.label(free)
    if not found:
        return None
    largest = spaces == np.bincount(spaces[free]).argmax()
    # Both lie at mid height, or at a usual flying height if that is lower.
    wanted = min(_CELLS / 2, (_HEIGHT - room) / step[2])
    # The bottom of a valley is no place for both.
    areas = largest.sum(axis=(0, 1))
    levels = np.flatnonzero(areas >= areas.max() / 4)
    level = levels[np.abs(levels - wanted).argmin()]
    cells = np.argwhere(largest[:, :, level])
    points = inner.min + np.column_stack([cells, np.full(len(cells), level)]) * step
    start = points[points.sum(axis=1).argmin()]
    return start, points[np.linalg.norm(points - start, axis=1).argmax()]
