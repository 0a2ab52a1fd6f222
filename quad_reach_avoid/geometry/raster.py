"""Where triangles meet a grid of unit voxels. Triangles have shape (n, 3 corners, 3).

Only the voxels from index `first` to index `last` on each axis are looked at.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.voxels import Indices, group_rows

MAX_VOXELS = 5_000_000

_CHUNK = 200_000  # rows worked on at once
_ROUNDING = 1e-7  # voxels


class Patches(NamedTuple):
    """Voxels that a surface meets, each with the corners of a box round its part of it."""

    cells: Indices
    low: Array
    high: Array

    @staticmethod
    def join(parts: "list[Patches]") -> "Patches":
        """Return one patch for each voxel."""
        cells, low, high = (np.vstack(field) for field in zip(*parts, strict=True))
        if not len(cells):
            return Patches(cells, low, high)
        order, firsts = group_rows(cells)
        _check_count(len(firsts))
        low, high = (
            np.minimum.reduceat(low[order], firsts),
            np.maximum.reduceat(high[order], firsts),
        )
        return Patches(cells[order[firsts]], low, high)


def surface_patches(triangles: Array, first: Indices, last: Indices) -> Patches:
    parts = [Patches(np.empty((0, 3), dtype=np.int64), np.empty((0, 3)), np.empty((0, 3)))]
    shadows = np.abs(face_normals(triangles)) / 2
    facing = shadows.argmax(axis=1)
    # The area tells of a hopeless case at once. A tenth of it allows for faces that overlap.
    within = ((triangles >= first) & (triangles <= last + 1)).all(axis=(1, 2))
    _check_count(int(shadows[within].max(axis=1).sum() / 10))
    for axis in range(3):
        # Seen along the axis that it faces, a triangle is at most three voxels deep in a column.
        turn, back = np.roll(np.arange(3), 2 - axis), np.roll(np.arange(3), axis - 2)
        for part in _patches(triangles[facing == axis][:, :, turn], first[turn], last[turn]):
            parts.append(Patches(part.cells[:, back], part.low[:, back], part.high[:, back]))
            if sum(len(each.cells) for each in parts[1:]) > max(len(parts[0].cells), 5 * _CHUNK):
                parts = [Patches.join(parts)]
    return Patches.join(parts)


def _patches(triangles: Array, first: Indices, last: Indices) -> Iterator[Patches]:
    slopes, lowest, highest = _planes(triangles)
    xs = triangles[:, :, 0]
    for owner, x in _cells_between(xs.min(axis=1), xs.max(axis=1), first[0], last[0]):
        strip_low, strip_high = _strips(triangles[owner], x, x + 1)
        for strip, y in _cells_between(strip_low[:, 1], strip_high[:, 1], first[1], last[1]):
            low, high, face = strip_low[strip], strip_high[strip], owner[strip]
            low[:, 1], high[:, 1] = np.maximum(low[:, 1], y), np.minimum(high[:, 1], y + 1)
            ends = np.array([low[:, :2], high[:, :2]]) * slopes[face]
            low[:, 2] = np.maximum(low[:, 2], ends.min(axis=0).sum(axis=1) + lowest[face])
            high[:, 2] = np.minimum(high[:, 2], ends.max(axis=0).sum(axis=1) + highest[face])
            for column, z in _cells_between(low[:, 2], high[:, 2], first[2], last[2]):
                cells = np.column_stack([x[strip[column]], y[column], z])
                meets = _meet_from_the_sides(triangles[face[column]], cells)
                cells, column = cells[meets], column[meets]
                corners = (np.clip(corner[column], cells, cells + 1) for corner in (low, high))
                yield Patches(cells, *corners)


def _meet_from_the_sides(triangles: Array, cells: Indices) -> NDArray[np.bool_]:
    """Return whether no edge of a triangle parts it from its voxel, seen along x or along y."""
    meets = np.ones(len(cells), dtype=bool)
    xs, ys, zs = np.ascontiguousarray((triangles - (cells + 0.5)[:, None]).T)
    for across in (xs, ys):
        for corner in range(3):
            run, rise = across[corner] - across[corner - 1], zs[corner] - zs[corner - 1]
            offsets, reach = run * zs - rise * across, (abs(run) + abs(rise)) * (0.5 + _ROUNDING)
            meets &= (offsets.min(axis=0) <= reach) & (offsets.max(axis=0) >= -reach)
    return meets


def vertical_crossings(triangles: Array, first: Indices, last: Indices) -> Array:
    """Return rows (x, y, z, side) where the grid's vertical lines pass through a triangle.

    The side is 1 where a rising line enters through the front, and -1 where it leaves.
    """
    upward = face_normals(triangles)[:, 2]
    triangles, sides = triangles[upward != 0], -np.sign(upward[upward != 0])
    xs = triangles[:, :, 0]
    found, count = [np.empty((0, 4))], 0
    for owner, x in _cells_between(np.ceil(xs.min(axis=1)), xs.max(axis=1), first[0], last[0]):
        near, far = _section(triangles[owner], x)
        for line, y in _cells_between(np.ceil(near[:, 1]), far[:, 1], first[1], last[1]):
            start, step = near[line], far[line] - near[line]
            z = start[:, 2] + step[:, 2] * (y - start[:, 1]) / np.maximum(step[:, 1], _ROUNDING)
            found.append(np.column_stack([x[line], y, z, sides[owner[line]]]))
            _check_count(count := count + len(y))
    return np.vstack(found)


def face_normals(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])


def _planes(triangles: Array) -> tuple[Array, Array, Array]:
    """Return slopes, and the range of z - slopes · (x, y) over each triangle.

    The range comes from the corners, so it holds even for a sliver whose normal is noise.
    """
    normals = face_normals(triangles)
    slopes = -normals[:, :2] / np.where(normals[:, 2:] == 0, 1.0, normals[:, 2:])
    heights = triangles[:, :, 2] - np.einsum("nci,ni->nc", triangles[:, :, :2], slopes)
    return slopes, heights.min(axis=1) - _ROUNDING, heights.max(axis=1) + _ROUNDING


def _edge_ends(triangles: Array, left: Indices, right: Indices) -> Array:
    """Return shape (n, 6, 3): the ends of each edge between two x, or NaN if it is not there."""
    start, end = triangles, np.roll(triangles, 1, axis=1)
    lowest = np.maximum(np.minimum(start, end)[:, :, 0], left[:, None])
    highest = np.minimum(np.maximum(start, end)[:, :, 0], right[:, None])
    run = (end - start)[:, :, 0]
    shares = (np.array([lowest, highest]) - start[:, :, 0]) / np.where(run == 0, 1.0, run)
    shares[1, run == 0] = 1.0
    shares[:, lowest > highest] = np.nan
    return np.concatenate(start + shares[..., None] * (end - start), axis=1)


def _strips(triangles: Array, left: Indices, right: Indices) -> tuple[Array, Array]:
    ends = _edge_ends(triangles, left, right)
    return np.fmin.reduce(ends, axis=1) - _ROUNDING, np.fmax.reduce(ends, axis=1) + _ROUNDING


def _section(triangles: Array, x: Indices) -> tuple[Array, Array]:
    """Return the ends of each triangle's cut at x, the one of lesser y first."""
    ends, rows = _edge_ends(triangles, x, x), np.arange(len(x))
    return ends[rows, np.nanargmin(ends[..., 1], 1)], ends[rows, np.nanargmax(ends[..., 1], 1)]


def _cells_between(
    low: Array, high: Array, first: int, last: int
) -> Iterator[tuple[Indices, Indices]]:
    """Yield, in chunks, (i, k) for each whole k from floor(low[i]) to floor(high[i])."""
    starts = np.clip(np.floor(low), first, last + 1).astype(np.int64)
    stops = np.clip(np.floor(high), first - 1, last).astype(np.int64) + 1
    counts = np.maximum(stops - starts, 0)
    _check_count(int(counts.max(initial=0)))
    ends, total = np.cumsum(counts), int(counts.sum())
    for offset in range(0, total, _CHUNK):
        places = np.arange(offset, min(offset + _CHUNK, total))
        owners = ends.searchsorted(places, side="right")
        yield owners, stops[owners] - (ends[owners] - places)


def _check_count(voxels: int) -> None:
    if voxels > MAX_VOXELS:
        raise BadInput(f"its surface meets more than {MAX_VOXELS:,} voxels.")
