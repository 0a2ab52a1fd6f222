"""A limit on a norm, as the faces of a polytope that is finest where the vector points now."""

import itertools
import math
from functools import cache

import numpy as np
from scipy.spatial import ConvexHull

from quad_reach_avoid.geometry.arrays import Array

_FINEST = 0.012  # rad: the polytope then leaves the ball by less than the limits' own reserve


def facing(vectors: Array, trust: float) -> Array:
    """Return rows (faces, n, dimensions), with row · v ≤ 1 for |v| up to about 1.

    It is exact along each of the n vectors. With some `trust` the face there is wider, so that a
    step can turn the vector, and its corners leave the ball by about trust² / 8.
    """
    dimensions = vectors.shape[1]
    faces = _faces(dimensions, max(trust / 2, _FINEST))
    norms = np.linalg.norm(vectors, axis=1, keepdims=True)
    mirrors = np.eye(dimensions)[0] - vectors / np.maximum(norms, 1e-9) * (norms > 1e-9)
    mirrors /= np.linalg.norm(mirrors, axis=1, keepdims=True) + 1e-300
    reflected: Array = faces[:, None] - 2 * (faces @ mirrors.T)[..., None] * mirrors
    return reflected


@cache
def _faces(dimensions: int, cap: float) -> Array:
    sideways = np.vstack([np.eye(dimensions - 1), -np.eye(dimensions - 1)])
    angles = (cap, 2 * cap + 0.2, 1.1 + cap, 2.2, math.pi)
    corners = [
        [math.cos(angle), *(math.sin(angle) * side)]
        for angle, side in itertools.product(angles, sideways)
    ]
    planes = ConvexHull(np.divide(corners, math.cos(cap))).equations
    rows = planes[:, :-1] / -planes[:, -1:]
    return np.array(rows[np.unique(rows.round(9), axis=0, return_index=True)[1]])
