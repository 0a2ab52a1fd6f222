"""What a mesh or point cloud file holds, in the file's own axes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from quad_reach_avoid.formats.text import MEBIBYTE
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.faces import triangulated
from quad_reach_avoid.geometry.mesh import transform_triangles
from quad_reach_avoid.geometry.voxels import Indices

MAX_SCAN_BYTES = 512 * MEBIBYTE
MAX_TRIANGLES = 10_000_000
MAX_POINTS = 30_000_000
MAX_INSTANCES = 100_000


@dataclass(frozen=True, eq=False)
class RawGeometry:
    triangles: Array = field(default_factory=lambda: np.empty((0, 3, 3)))
    points: Array = field(default_factory=lambda: np.empty((0, 3)))
    up: str = "z"


def from_faces(vertices: Array, groups: list[Indices]) -> RawGeometry:
    """Each group's faces have equally many corners. A vertex that is in no face is a point."""
    loose = np.ones(len(vertices), dtype=bool)
    for faces in groups:
        if not faces.size or faces.min() < 0 or faces.max() >= len(vertices):
            raise ValueError("a face is empty, or names a vertex that is not there")
        loose[faces] = False
    triangles = joined([vertices[triangulated(vertices, faces)] for faces in groups])
    return RawGeometry(triangles, vertices[loose])


def by_length(faces: Iterable[Sequence[int]]) -> list[Indices]:
    groups: dict[int, list[Sequence[int]]] = {}
    for face in faces:
        groups.setdefault(len(face), []).append(face)
    return [np.array(group, dtype=np.int64) for group in groups.values()]


def placed(parts: list[tuple[Array, Array]]) -> Array:
    """Join sets of triangles, each moved by its 4 by 4 matrix."""
    check_count(sum(len(triangles) for triangles, _ in parts), MAX_TRIANGLES, "triangles")
    return joined([transform_triangles(triangles, pose) for triangles, pose in parts])


def joined(parts: list[Array]) -> Array:
    check_count(sum(map(len, parts)), MAX_TRIANGLES, "triangles")
    return np.concatenate([np.empty((0, 3, 3)), *parts])


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(f"it has more than the limit of {limit:,} {what}")


def check_whole(found: int, declared: int, what: str) -> None:
    if found != declared:
        raise ValueError(f"it declares {declared:,} {what} but holds {found:,}")


def tidy(text: str) -> bytes:
    """Return a text format with single spaces, and no blank lines or indentation."""
    lines = (" ".join(line.split()) for line in text.split("\n"))
    return "\n".join([*filter(None, lines), ""]).encode()
