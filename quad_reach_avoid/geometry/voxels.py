"""Covering points with voxels, and merging voxels into fewer boxes."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.box import BoxSet

Indices: TypeAlias = NDArray[np.int64]

MAX_INDEX = 2**36  # voxels from the origin


def boxes_from_points(points: ArrayLike, resolution: float) -> BoxSet:
    """Return disjoint boxes that make up just the voxels which hold a point.

    `points` has shape (n, 3). Voxels are cubes of side `resolution` with a corner at the origin.
    A row that is not finite is a ray that met nothing, and is skipped.
    """
    return boxes_from_voxels(voxels_of(points, resolution), resolution)


def voxels_of(points: ArrayLike, resolution: float) -> Indices:
    """Return the indices of the voxels that hold a finite point, each once."""
    if not 0 < resolution < math.inf:
        raise BadInput(f"resolution must be above 0 m, but is {resolution}.")
    rows = np.reshape(np.asarray(points, dtype=np.float64), (-1, 3))
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return np.zeros((0, 3), dtype=np.int64)
    if (farthest := np.abs(rows).max()) > MAX_INDEX * resolution:
        raise BadInput(f"a point is {farthest:g} m out: too far for voxels of {resolution:g} m.")
    cells = np.floor(rows / resolution)
    # The division rounds, and can leave a point a hair outside its voxel.
    cells -= cells * resolution > rows
    cells += (cells + 1) * resolution < rows
    return distinct_rows(cells.astype(np.int64))


def boxes_from_voxels(voxels: Indices, resolution: float) -> BoxSet:
    low, high, _ = merge_cells(voxels, voxels + 1)
    return BoxSet(low.astype(np.float64) * resolution, high.astype(np.float64) * resolution)


def merge_cells(low: Indices, high: Indices) -> tuple[Indices, Indices, Indices]:
    """Join boxes with whole-number corners that meet with the same cross-section.

    Returns the new corners, and for each old box the index of the new one that holds it.
    """
    owners = np.arange(len(low))
    for axis in (2, 1, 0) if len(low) else ():
        across = [other for other in range(3) if other != axis]
        sections = np.hstack([low[:, across], high[:, across] - low[:, across]])
        order = sort_rows(np.hstack([sections, low[:, [axis]]]))
        low, high = low[order], high[order]
        # Lifting each line of boxes above the one before lets one running maximum serve them all.
        span = high[:, axis].max() - low[:, axis].min() + 1
        lift = np.cumsum(_changes(sections[order])) * span
        reach = np.maximum.accumulate(high[:, axis] + lift)
        begins = np.r_[True, (low[:, axis] + lift)[1:] > reach[:-1]]
        firsts = np.flatnonzero(begins)
        low, high = low[firsts], np.maximum.reduceat(high, firsts)
        joined = np.empty(len(order), dtype=np.int64)
        joined[order] = np.cumsum(begins) - 1
        owners = joined[owners]
    return low, high, owners


def sort_rows(rows: Indices) -> Indices:
    """Return the order that sorts rows by their first column, then their second, and so on."""
    shifted = rows - rows.min(axis=0)
    spans = (shifted.max(axis=0) + 1).tolist()
    if math.prod(spans) < 2**62:
        return np.argsort(np.ravel_multi_index(tuple(shifted.T), spans))
    return np.asarray(np.lexsort(shifted.T[::-1]))


def group_rows(rows: Indices) -> tuple[Indices, Indices]:
    """Return the sorting order, and where each run of equal rows begins in it."""
    order = sort_rows(rows)
    return order, np.flatnonzero(_changes(rows[order]))


def distinct_rows(rows: Indices) -> Indices:
    if not len(rows):
        return rows
    order, firsts = group_rows(rows)
    return rows[order[firsts]]


def _changes(rows: Indices) -> NDArray[np.bool_]:
    return np.concatenate([[True], (rows[1:] != rows[:-1]).any(axis=1)])
