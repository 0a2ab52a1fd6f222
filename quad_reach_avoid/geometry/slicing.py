"""Covering solids with a few upright boxes each, for searches that know only those."""

import numpy as np

from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.solids import Solids

_SPARE_BOXES = 4_000  # beyond twice the solids, after which the tolerance gives way


def sliced(obstacles: BoxSet, tolerance: float) -> BoxSet:
    """Cut each solid across its slanted axes, and return the upright boxes round the slices.

    Each axis then makes them stick out by about `tolerance` at most. What is round is not cut.
    """
    if not isinstance(obstacles, Solids):
        return obstacles
    half, rotation = obstacles.half_size, np.abs(obstacles.rotation)
    slants = half * np.sort(rotation, axis=1)[:, 1]
    while (counts := np.ceil(slants / tolerance).clip(1)).prod(axis=1).sum() > (
        2 * len(obstacles) + _SPARE_BOXES
    ):
        tolerance *= 1.5
    whole = counts.prod(axis=1) == 1
    cut, counts = obstacles.take(~whole), counts[~whole].astype(int)
    totals = counts.prod(axis=1)
    owner = np.repeat(np.arange(len(cut)), totals)
    number, counts = (
        np.arange(len(owner)) - np.repeat(totals.cumsum() - totals, totals),
        counts[owner],
    )
    places = number[:, None] // (counts.cumprod(axis=1) // counts) % counts
    half = cut.half_size[owner]
    along = half * ((2 * places + 1) / counts - 1)
    centers = cut.center[owner] + (cut.rotation[owner] @ along[..., None])[..., 0]
    padding = cut.disc[:, None] * [1, 1, 0] + cut.ball[:, None]
    reach = (np.abs(cut.rotation[owner]) @ (half / counts + padding[owner])[..., None])[..., 0]
    return BoxSet(obstacles.min[whole], obstacles.max[whole]) + BoxSet(
        centers - reach, centers + reach
    )
