"""Ground given by a grid of heights, and boxes that cover it."""

from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.placing import placed, region_in

MAX_BOXES = 10_000  # Where `resolution` would need more, the steps are made higher.
_FINEST_GRID = 1024  # cells across, up to which a coarse grid is refined


@dataclass(frozen=True, eq=False)
class Terrain:
    """All that is under a surface, however it is interpolated between the grid's points.

    The grid is centred on its pose. The cover also holds the same ground shrunk about that centre
    by any factor down to `shrink`.
    """

    heights: Array  # (x, y)
    size: Array  # (2,), from the first point to the last
    pose: Array  # (4, 4)
    shrink: float = 1.0
    is_ground: bool = True  # False for a copy that is covered only in case it is there

    @property
    def extent(self) -> Box:
        low, high = [*-self.size / 2, self.heights.min()], [*self.size / 2, self.heights.max()]
        world = np.linalg.inv(self.pose).astype(np.float64)
        return region_in(world, Box(np.array(low), np.array(high)))

    @property
    def sky(self) -> Box:
        """An upright box with no top, which has this ground under all of it."""
        extent = self.extent
        half = extent.size[:2] / 2
        half *= self.shrink * (self.size / 2 / (half @ np.abs(self.pose[:2, :2]))).min()
        low, high = extent.center[:2] - half, extent.center[:2] + half
        return Box(np.array([*low, extent.min[2]]), np.array([*high, np.inf]))

    def cover(self, region: Box, resolution: float) -> BoxSet:
        local = region_in(self.pose, region)
        cells = np.array(self.heights.shape) - 1
        step = self.size / cells
        reach = np.array([local.min[:2], local.max[:2]])
        reach = (np.vstack([reach, reach / self.shrink]) + self.size / 2) / step
        first = np.clip(np.floor(reach.min(axis=0)) - 1, 0, cells).astype(int)
        last = np.clip(np.ceil(reach.max(axis=0)) + 1, 0, cells).astype(int)
        if (first == last).any():
            return BoxSet.of()
        heights = self.heights[first[0] : last[0] + 1, first[1] : last[1] + 1]
        corner = first * step - self.size / 2
        while step.max() > resolution and max(heights.shape) <= _FINEST_GRID // 2 + 1:
            heights, step = _refined(heights), step / 2
        low, high, tops = _steps(np.clip(heights, local.min[2] - 1, None), resolution)
        low, high = corner + low * step, corner + high * step
        low, high = np.minimum(low, low * self.shrink), np.maximum(high, high * self.shrink)
        low = np.column_stack([low, np.full(len(low), local.min[2])])
        boxes = BoxSet(low, np.column_stack([high, tops])).take(tops >= local.min[2])
        return placed(boxes, self.pose)


def _refined(heights: Array) -> Array:
    """Halve the cells. Of the two ways to cut a cell into triangles, the higher is over all."""
    finer = np.empty(2 * np.array(heights.shape) - 1)
    finer[::2, ::2] = heights
    finer[1::2, ::2] = (heights[1:] + heights[:-1]) / 2
    finer[::2, 1::2] = (heights[:, 1:] + heights[:, :-1]) / 2
    diagonals = heights[1:, 1:] + heights[:-1, :-1], heights[1:, :-1] + heights[:-1, 1:]
    finer[1::2, 1::2] = np.maximum(*diagonals) / 2
    return finer


def _steps(heights: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """Return the corners, in cells, and the tops of squares on which the ground is nearly level."""
    around = [heights[1:, 1:], heights[1:, :-1], heights[:-1, 1:], heights[:-1, :-1]]
    tops, bottoms = [np.maximum.reduce(around)], [np.minimum.reduce(around)]
    while tops[-1].size > 1:
        tops.append(_in_fours(tops[-1]).max(axis=(1, 3)))
        bottoms.append(_in_fours(bottoms[-1]).min(axis=(1, 3)))
    spreads = [top - bottom for top, bottom in zip(tops, bottoms, strict=True)]
    # Each square that is split adds three more at most, so this keeps within the count.
    splittable, splits = np.concatenate([[0.0], *map(np.ravel, spreads[1:])]), (MAX_BOXES - 1) // 3
    if len(splittable) > splits:
        tolerance = max(tolerance, np.partition(splittable, -splits - 1)[-splits - 1])
    squares, reached = [], np.ones((1, 1), dtype=bool)
    for level in reversed(range(len(tops))):
        reached = reached[: tops[level].shape[0], : tops[level].shape[1]]
        split = reached & (spreads[level] > tolerance) & (level > 0)
        low = np.argwhere(reached & ~split) << level
        high = np.minimum(low + (1 << level), tops[0].shape)
        squares.append((low, high, tops[level][reached & ~split]))
        reached = split.repeat(2, axis=0).repeat(2, axis=1)
    low, high, top = map(np.concatenate, zip(*squares, strict=True))
    return low.astype(np.float64), high.astype(np.float64), top


def _in_fours(grid: Array) -> Array:
    even = np.pad(grid, [(0, side % 2) for side in grid.shape], mode="edge")
    return even.reshape(len(even) // 2, 2, -1, 2)
