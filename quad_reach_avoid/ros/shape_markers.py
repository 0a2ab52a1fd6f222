"""Obstacles and regions as RViz's markers, few enough for it to cope with."""

from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Point, Quaternion, Vector3
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from visualization_msgs.msg import Marker

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.solids import Solids, alike

MOST_SOLIDS = 2000  # with a marker each. Past this many they go into lists and one mesh
_SHORTEST_LIST = 10
_THINNEST = 1e-3  # m: RViz warns of a scale of zero
# A box's twelve triangles, by corner; bit i of a corner's number picks max along axis i.
_TRIANGLES = "023031457476015054267273046062137175"
_SIGNS = np.array([[(int(c) >> axis & 1) * 2 - 1 for axis in range(3)] for c in _TRIANGLES])


def shape_markers(shapes: BoxSet, path: Array) -> Iterator[Marker]:
    """Where too many are round and unlike, those far from `path` (k, 3) are drawn as boxes."""
    solids = Solids.like(shapes)
    if len(solids) > MOST_SOLIDS:
        forms = alike(solids)[1]
        listable = _is_box(solids) | _is_sphere(solids)
        common = np.bincount(forms) >= max(_SHORTEST_LIST, len(solids) / MOST_SOLIDS)
        listed = listable & common[forms]
        for form in np.unique(forms[listed]):
            yield _list(solids.take(np.flatnonzero(forms == form)))
        solids = solids.take(~listed)
    if len(solids) > MOST_SOLIDS:
        rounded = np.flatnonzero(~_is_box(solids))
        nearest = rounded[KDTree(path).query(solids.center[rounded])[0].argsort()[:MOST_SOLIDS]]
        yield mesh(_box_triangles(solids.take(np.delete(np.arange(len(solids)), nearest))))
        solids = solids.take(nearest)
    for index in range(len(solids)):
        yield from _single(solids.take([index]))


def mesh(triangles: Array) -> Marker:
    marker = _marker(Marker.TRIANGLE_LIST, np.ones(3))
    marker.points = _points(triangles)
    return marker


def _single(solid: Solids) -> Iterator[Marker]:
    [center], [size], [ball] = solid.center, _sizes(solid), solid.ball
    if solid.half_size[0, :2].any() or _is_box(solid)[0]:
        yield _marker(Marker.CUBE, size, center, solid)
    elif _is_sphere(solid)[0]:
        yield _marker(Marker.SPHERE, size, center)
    else:
        yield _marker(Marker.CYLINDER, size - [0, 0, 2 * ball], center, solid)
        to_end = solid.rotation[0, :, 2] * solid.half_size[0, 2]
        for end in (center - to_end, center + to_end) if ball else ():
            yield _marker(Marker.SPHERE, np.full(3, 2 * ball), end)


def _list(solids: Solids) -> Marker:
    kind = Marker.CUBE_LIST if _is_box(solids)[0] else Marker.SPHERE_LIST
    marker = _marker(kind, _sizes(solids)[0], turned_as=solids)
    marker.points = _points(solids.center @ solids.rotation[0])
    return marker


def _box_triangles(solids: Solids) -> Array:
    local = _SIGNS * _sizes(solids)[:, None] / 2
    corners: Array = solids.center[:, None] + local @ solids.rotation.transpose(0, 2, 1)
    return corners


def _sizes(solids: Solids) -> Array:
    """Return their whole lengths along their own axes."""
    sizes: Array = 2 * (solids.half_size + np.outer(solids.disc, [1, 1, 0]) + solids.ball[:, None])
    return sizes


def _is_box(solids: Solids) -> np.ndarray:
    return np.asarray((solids.disc == 0) & (solids.ball == 0))


def _is_sphere(solids: Solids) -> np.ndarray:
    return np.asarray((solids.ball > 0) & (solids.disc == 0) & ~solids.half_size.any(axis=1))


def _marker(
    kind: int, size: Array, at: ArrayLike = (0, 0, 0), turned_as: Solids | None = None
) -> Marker:
    x, y, z = np.maximum(size, _THINNEST).tolist()
    marker = Marker(type=kind, scale=Vector3(x=x, y=y, z=z))
    [marker.pose.position] = _points(at)
    if turned_as is not None:
        w, x, y, z = (turned_as.quaternion[0] / np.linalg.norm(turned_as.quaternion[0])).tolist()
        marker.pose.orientation = Quaternion(w=w, x=x, y=y, z=z)
    return marker


def _points(rows: ArrayLike) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in np.asarray(rows, float).reshape(-1, 3).tolist()]
