"""Cutting a mesh's faces into triangles.

Cutting off corners in any order gives triangles that cover the face, and that keep a closed mesh
closed. The order decides only whether a notch, such as a door, stays open.
"""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.voxels import Indices

MAX_NOTCHED_CORNERS = 500  # a face with more stays a fan


def fans(faces: Indices) -> Indices:
    """Return triangles that cover faces of equally many corners. A line or a point has no area."""
    last = faces.shape[1] - 1
    corners = [[0, min(k, last), min(k + 1, last)] for k in range(1, max(last, 2))]
    return faces[:, corners].reshape(-1, 3)


def triangulated(vertices: Array, faces: Indices) -> Indices:
    """As `fans`, but the triangles of a concave face stay inside it."""
    if not 3 < faces.shape[1] <= MAX_NOTCHED_CORNERS:
        return fans(faces)
    spokes = vertices[faces[:, 1:]] - vertices[faces[:, :1]]
    areas = np.cross(spokes[:, :-1], spokes[:, 1:])
    normals = areas.sum(axis=1)
    folded = np.einsum("nki,ni->nk", areas, normals).min(axis=1) < 0
    pieces = [
        face[_clip_ears(_flattened(vertices[face], normal))]
        for face, normal in zip(faces[folded], normals[folded], strict=True)
    ]
    return np.vstack([fans(faces[~folded]), *pieces])


def _flattened(corners: Array, normal: Array) -> Array:
    """Return a face's corners in two dimensions, counter-clockwise."""
    axis = int(np.abs(normal).argmax())
    flat = (corners - corners[0])[:, [axis - 2, axis - 1]]
    return flat if normal[axis] > 0 else flat[:, ::-1]


def _clip_ears(points: Array) -> Indices:
    left, triangles = list(range(len(points))), []
    at = misses = 0
    while len(left) > 3 and misses < len(left):
        at %= len(left)
        ear = [left[at - 2], left[at - 1], left[at]]
        if _is_ear(points[ear], points[left]):
            triangles.append(ear)
            del left[at - 1]
            misses = 0
        else:
            at, misses = at + 1, misses + 1
    return np.vstack([*triangles, fans(np.array([left]))])


def _is_ear(ear: Array, points: Array) -> bool:
    """Whether a corner turns left, or not at all, and its triangle holds no other corner."""
    edges = ear[[1, 2, 0]] - ear
    if (turn := edges[0, 0] * edges[1, 1] - edges[0, 1] * edges[1, 0]) <= 0:
        return bool(turn == 0)
    offsets = points[:, None] - ear
    inside = (edges[:, 0] * offsets[..., 1] >= edges[:, 1] * offsets[..., 0]).all(axis=1)
    return not (inside & (np.abs(offsets).max(axis=2).min(axis=1) > 0)).any()
