"""Planes that part a line segment from solids, as widely as can be."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.solids import Solids, unit

_PHASES = np.linspace(0.0, 1.0, 9)
_SECANTS = 3


def separating_normals(start: Array, end: Array, solids: Solids) -> tuple[Array, Array]:
    """Return candidate unit normals (c, n, 3), toward each solid, and the gap along each (c, n).

    The first three are the solid's own axes. No gap is above the true distance. The widest meets
    it, to rounding, for boxes, spheres and capsules, and comes close at a cylinder's rim.
    """
    along = end - start
    nearest = -solids.offsets(start + _nearest_phases(start, along, solids)[:, None] * along)
    heading, own = unit(along), solids.rotation.transpose(2, 0, 1)
    (x, y, z), across = heading, nearest - np.outer(nearest @ heading, heading)
    crossed = own @ np.array([[0.0, z, -y], [-z, 0.0, x], [y, -x, 0.0]])
    normals = unit(np.concatenate([own, crossed, [across, nearest]]))
    toward = solids.center - (start + end) / 2
    normals[:6] *= np.sign((normals[:6] * toward).sum(axis=2, keepdims=True))
    gaps = solids.lowest_along_each(normals) - np.maximum(normals @ start, normals @ end)
    return normals, np.where(normals.any(axis=2), gaps, -np.inf)


def _nearest_phases(start: Array, along: Array, solids: Solids) -> Array:
    """The squared distance is convex along the segment: find where its slope is zero."""
    slopes = solids.offsets(start + _PHASES[:, None, None] * along) @ along
    after, each = (slopes < 0).sum(axis=0).clip(1, len(_PHASES) - 1), np.arange(len(solids))
    early, late = _PHASES[after - 1], _PHASES[after]
    falling, rising = slopes[after - 1, each], slopes[after, each]
    for remaining in range(_SECANTS, -1, -1):
        share = (falling / np.minimum(falling - rising, -1e-30)).clip(0.0, 1.0)
        phases: Array = early + (late - early) * share
        if remaining:
            slope = solids.offsets(start + phases[:, None] * along) @ along
            early, falling = np.where(slope < 0, [phases, slope], [early, falling])
            late, rising = np.where(slope < 0, [late, rising], [phases, slope])
    return phases
