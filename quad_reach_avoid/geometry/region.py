"""The surface of a box cut by planes, for drawing."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import HalfspaceIntersection, QhullError

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box

_SWELL = 1e-4  # m: gives a flat region an inside
_ON_A_FACE = 1e-7  # m


class Polyhedron(NamedTuple):
    vertices: Array  # (n, 3)
    faces: list[list[int]]  # convex, and counter-clockwise from outside

    def triangles(self) -> Array:
        """Return their corners, (m, 3, 3)."""
        fans = [(f[0], f[k - 1], f[k]) for f in self.faces for k in range(2, len(f))]
        return self.vertices[np.array(fans)]


def cut_box(box: Box, planes: Array, inside: Array) -> Polyhedron | None:
    """`planes` are rows (n, b), and n · x ≤ b is kept. None if `inside` is not in the region."""
    sides = np.column_stack([np.vstack([np.eye(3), -np.eye(3)]), [*box.max, *-box.min]])
    with np.errstate(all="ignore"):
        rows = np.vstack([sides, planes / np.linalg.norm(planes[:, :3], axis=1, keepdims=True)])
        rows[:, 3] += _SWELL - rows[:, :3] @ inside
    if not (np.isfinite(rows).all() and (rows[:, 3] > 0).all()):
        return None
    try:
        vertices = HalfspaceIntersection(rows * [1, 1, 1, -1], np.zeros(3)).intersections
    except QhullError:
        return None
    touches = np.abs(rows[:, :3] @ vertices.T - rows[:, 3:]) < _ON_A_FACE
    faces = {}  # by their vertices, since a plane may be given twice
    for normal, touched in zip(rows[:, :3], touches, strict=True):
        if len(ring := np.flatnonzero(touched)) >= 3:
            spokes = vertices[ring] - vertices[ring].mean(axis=0)
            angles = np.arctan2(spokes @ np.cross(normal, spokes[0]), spokes @ spokes[0])
            faces[ring.tobytes()] = ring[angles.argsort()].tolist()
    return Polyhedron(vertices + inside, list(faces.values()))
