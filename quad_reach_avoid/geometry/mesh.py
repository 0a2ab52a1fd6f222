"""Covering a triangle mesh with boxes."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.placing import own_axes, placed, pose_of, region_in
from quad_reach_avoid.geometry.raster import face_normals, surface_patches, vertical_crossings
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.geometry.voxels import MAX_INDEX, Indices, merge_cells

# In voxels. Drawn meshes have round coordinates, and the grid's lines must miss their edges.
_GRID_SHIFT = np.sqrt([2.0, 3.0, 5.0]) % 1
_ROUNDING = 1e-7  # voxels


@dataclass(frozen=True, eq=False)
class Mesh:
    """A surface. What its closed parts enclose, with their fronts outward, is solid too."""

    triangles: Array  # (n, 3 corners, 3), counter-clockwise seen from the front
    closed: NDArray[np.bool_]  # (n,): whether the triangle belongs to a closed part

    @classmethod
    def of(cls, triangles: Array, hollow: bool = False) -> Mesh:
        return cls(triangles, np.zeros(len(triangles), bool) if hollow else _closed(triangles))

    @property
    def extent(self) -> Box:
        return Box.around(self.triangles)

    def moved(self, transform: Array) -> Mesh:
        return Mesh(transform_triangles(self.triangles, transform), self.closed)

    def cover(self, region: Box, resolution: float) -> BoxSet:
        """Return boxes that hold all of the mesh that is in `region`.

        They are merged voxels of side `resolution`, each then shrunk onto what it holds. If the
        mesh is square to turned axes, so are they, and then a wall is one box and no staircase.
        """
        extent = self.extent
        if region.intersection(extent).is_empty:
            return BoxSet.of()
        pose = pose_of(own_axes(face_normals(self.triangles)), extent.center)
        if not isinstance(placed(BoxSet.of([region_in(pose, extent)]), pose), Solids):
            return self._upright_cover(region, resolution)
        own = self.moved(pose_of(pose[:3, :3].T, -extent.center @ pose[:3, :3]))
        return placed(own._upright_cover(region_in(pose, region), resolution), pose)

    def _upright_cover(self, region: Box, resolution: float) -> BoxSet:
        extent = self.extent
        box = region.intersection(extent)
        if box.is_empty:
            return BoxSet.of()
        if np.abs(self.triangles).max() > MAX_INDEX * resolution / 1000:
            raise BadInput(f"reaches too far from the origin for voxels of {resolution:g} m.")
        origin = box.min - (1 + _GRID_SHIFT) * resolution
        triangles = (self.triangles - origin) / resolution
        first = np.ones(3, dtype=np.int64)
        last = np.floor((box.max - origin) / resolution + _ROUNDING).astype(np.int64)
        low, high = _cover(triangles, self.closed, first, last)
        return BoxSet(
            np.clip(origin + (low - _ROUNDING) * resolution, extent.min, extent.max),
            np.clip(origin + (high + _ROUNDING) * resolution, extent.min, extent.max),
        )


def transform_triangles(triangles: Array, transform: Array) -> Array:
    """Apply a 4 by 4 matrix. Under a mirror, the fronts stay outward."""
    moved: Array = triangles @ transform[:3, :3].T + transform[:3, 3]
    return moved[:, ::-1] if np.linalg.det(transform[:3, :3]) < 0 else moved


def _cover(
    triangles: Array, closed: NDArray[np.bool_], first: Indices, last: Indices
) -> tuple[Array, Array]:
    patches = surface_patches(triangles, first, last)
    inside = _Inside(vertical_crossings(triangles[closed], first, last + 1), last + 1)
    # A voxel that the surface misses is all inside or all outside, as its lowest corner is.
    solid_low, solid_high = inside.voxels(last)
    low, high, owners = merge_cells(
        np.vstack([patches.cells, solid_low]), np.vstack([patches.cells + 1, solid_high])
    )
    # The solid reaches farthest in a box either on its surface or at a corner of the box.
    tight_low, tight_high = high.astype(np.float64), low.astype(np.float64)
    np.minimum.at(tight_low, owners[: len(patches.cells)], patches.low)
    np.maximum.at(tight_high, owners[: len(patches.cells)], patches.high)
    for sides in itertools.product([False, True], repeat=3):
        corners = np.where(sides, high, low)
        held = inside.holds(corners)
        tight_low[held] = np.minimum(tight_low[held], corners[held])
        tight_high[held] = np.maximum(tight_high[held], corners[held])
    return tight_low, tight_high


class _Inside:
    """The grid points round which the surface winds, as runs along vertical lines."""

    def __init__(self, crossings: Array, top: Indices) -> None:
        rows = crossings[np.lexsort(crossings.T[2::-1])]
        same_line = (rows[1:, :2] == rows[:-1, :2]).all(axis=1)
        line_starts = np.maximum.accumulate(np.where(same_line, 0, np.arange(1, len(rows))))
        totals = np.cumsum(rows[:, 3])
        before = (totals - rows[:, 3])[line_starts]
        enclosed = same_line & (totals[:-1] - before > 0)
        bottoms = np.clip(np.ceil(rows[:-1, 2]), 1, top[2] + 1)
        tops = np.clip(np.floor(rows[1:, 2]), 0, top[2])
        runs = np.column_stack([rows[:-1, :2], bottoms, tops])[enclosed & (bottoms <= tops)]
        self._runs = runs.astype(np.int64)  # x, y, least z, greatest z
        self._keys = _sortable(self._runs[:, :3])

    def voxels(self, last: Indices) -> tuple[Indices, Indices]:
        """Return the corners of the columns of voxels whose lowest corners are inside."""
        runs = self._runs[(self._runs[:, :3] <= last).all(axis=1)]
        return runs[:, :3], np.minimum(runs[:, [0, 1, 3]], last) + 1

    def holds(self, points: Indices) -> NDArray[np.bool_]:
        if not len(self._runs):
            return np.zeros(len(points), dtype=bool)
        runs = self._runs[np.maximum(self._keys.searchsorted(_sortable(points), "right") - 1, 0)]
        on_line = (runs[:, :2] == points[:, :2]).all(axis=1)
        return np.asarray(on_line & (runs[:, 2] <= points[:, 2]) & (points[:, 2] <= runs[:, 3]))


def _sortable(rows: Indices) -> NDArray[np.bytes_]:
    """Return rows of positive numbers as single values that sort in the same order."""
    return np.ascontiguousarray(rows, dtype=">u4").view("S12")[:, 0]


def _closed(triangles: Array) -> NDArray[np.bool_]:
    """A connected part is closed if each of its edges is walked as often one way as the other."""
    corners = np.ascontiguousarray(triangles.reshape(-1, 3) + 0.0)
    faces = np.unique(corners.view("S24")[:, 0], return_inverse=True)[1].reshape(-1, 3)
    starts, ends, count = faces.ravel(), np.roll(faces, 1, axis=1).ravel(), faces.max() + 1
    walks = coo_matrix((np.ones(len(starts)), (starts, ends)), shape=(count, count)).tocsr()
    parts = connected_components(walks, directed=False)[1]
    open_parts = parts[(walks - walks.T).nonzero()[0]]
    return ~np.isin(parts[faces[:, 0]], open_parts)
