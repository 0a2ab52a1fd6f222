"""Cutting a polygon with holes into convex pieces."""

from itertools import pairwise

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array


def trapezoids(outlines: list[Array]) -> list[Array]:
    """Return the corners, counter-clockwise, of pieces that fill the polygon.

    Each outline has shape (n, 2). A point is inside if an odd number of outlines go round it.
    Raises BadInput if two edges cross, or if there is nothing inside.
    """
    starts = np.vstack(outlines)
    ends = np.vstack([np.roll(outline, -1, axis=0) for outline in outlines])
    lefts, rights = np.sort([starts[:, 0], ends[:, 0]], axis=0)
    rounding = 1e-12 * (1 + np.abs(starts).max())
    pieces = []
    for left, right in pairwise(np.unique(lefts.tolist() + rights.tolist())):
        spans = (lefts <= left) & (right <= rights)
        start, step = starts[spans], (ends - starts)[spans]
        heights = start[:, 1:] + ([left, right] - start[:, :1]) / step[:, :1] * step[:, 1:]
        heights = heights[heights.sum(axis=1).argsort()]
        if np.diff(heights, axis=0).min(initial=0) < -rounding:
            raise BadInput("its edges cross.")
        for low, high in zip(heights[::2], heights[1::2], strict=True):
            corners = [[left, low[0]], [right, low[1]], [right, high[1]], [left, high[0]]]
            pieces.append(np.array(corners))
    if not pieces:
        raise BadInput("its outline has no width.")
    return pieces
