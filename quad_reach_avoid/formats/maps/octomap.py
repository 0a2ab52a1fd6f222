"""An OctoMap as obstacles: its occupied cells, and unless the user says otherwise all unknown."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps.octree_file import FREE, OCCUPIED, UNKNOWN, read_octree
from quad_reach_avoid.formats.maps.shapes import Boxes, Map, Part
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.voxels import Indices, merge_cells

OCTOMAP_SUFFIXES = (".bt", ".ot")
MAX_COLUMNS = 10_000_000

_Whole = NDArray[np.integer]


def read_octomap(path: Path, options: MapOptions) -> Map:
    tree = read_octree(path)
    low, high = tree.corners, tree.corners + tree.sides[:, None]
    cautious = options.unknown == "occupied"
    blocked = tree.states != FREE if cautious else tree.states == OCCUPIED
    space = ~blocked if cautious else tree.states != UNKNOWN
    if not space.any():
        raise BadInput(
            f"{path}: no cell is known to be free. "
            "If it holds every obstacle, set world.unknown to free."
        )
    first, last = low[space].min(axis=0), high[space].max(axis=0)
    bounds = Box(first * tree.resolution, last * tree.resolution)
    cells = _clipped(low[blocked], high[blocked], first, last)
    parts = [Part(str(path), _Cells(*cells, tree.resolution, bounds))]
    if cautious:
        parts.append(Part(str(path), Boxes(_outside(bounds))))
    return Map(str(path), parts, bounds)


@dataclass(frozen=True, eq=False)
class _Cells:
    """Boxes whose corners are whole numbers of `side`."""

    low: Indices
    high: Indices
    side: float
    extent: Box

    def cover(self, region: Box, resolution: float) -> BoxSet:
        near = region.intersection(self.extent)
        first, last = np.floor(near.min / self.side) - 1, np.ceil(near.max / self.side) + 1
        low, high = _clipped(self.low, self.high, first.astype(np.int64), last.astype(np.int64))
        # As many cells as fit in the resolution are taken as one, which is blocked if any is.
        step = max(1, int(resolution / self.side + 1e-6))
        low, high, _ = merge_cells(low // step, -(-high // step))
        # Cubes of different sizes join only once they are cut to one cross-section.
        if (high - low)[:, :2].prod(axis=1).sum() <= MAX_COLUMNS:
            low, high, _ = merge_cells(*_columns(low, high))
        return BoxSet(*((corners * step).astype(np.float64) * self.side for corners in (low, high)))


def _clipped(low: _Whole, high: _Whole, first: _Whole, last: _Whole) -> tuple[Indices, Indices]:
    low, high = np.maximum(low, first), np.minimum(high, last)
    kept = (low < high).all(axis=1)
    return low[kept].astype(np.int64), high[kept].astype(np.int64)


def _columns(low: Indices, high: Indices) -> tuple[Indices, Indices]:
    """Cut boxes into upright columns, each one cell across."""
    size = high - low
    areas = size[:, 0] * size[:, 1]
    owners = np.repeat(np.arange(len(low)), areas)
    places = np.arange(len(owners)) - (np.cumsum(areas) - areas)[owners]
    feet = low[owners]
    feet[:, :2] += np.column_stack(np.divmod(places, size[owners, 1]))
    return feet, np.column_stack([feet[:, :2] + 1, high[owners, 2]])


def _outside(box: Box) -> BoxSet:
    """Return the six half-spaces beyond a box's faces."""
    low, high = np.full((6, 3), -np.inf), np.full((6, 3), np.inf)
    np.fill_diagonal(high[:3], box.min)
    np.fill_diagonal(low[3:], box.max)
    return BoxSet(low, high)
