"""An exact decomposition of the free space into boxes: a k-d tree cut along obstacles' faces.

The tree is built a level at a time, for all cells at once. Corners are arrays of shape (3, n).
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import CORNER_SIDES, Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, unit
from quad_reach_avoid.planning.refusals import GaveUp

Indices: TypeAlias = NDArray[np.intp]

FREE, MIXED, BLOCKED = 0, 1, 2
MAX_CELLS = 6_000_000  # of cells, and of the pairs of a cell and an obstacle at one level


class Cells:
    """The points of `room` that are farther than `rounding` from each obstacle.

    Without rounding, each leaf is free or blocked. With it, leaves at the obstacles' curved edges
    and corners are mixed, until `refine` has cut them further. Solids need the rounding.
    """

    def __init__(self, room: Box, obstacles: BoxSet, rounding: float = 0.0) -> None:
        self.rounding = rounding
        self._obstacles = np.vstack([obstacles.min.T, obstacles.max.T])
        self._solids = obstacles if isinstance(obstacles, Solids) else None
        self._straight = _straight_parts(self._solids) if self._solids else self._obstacles
        self.low, self.high = room.min[:, None].copy(), room.max[:, None].copy()
        self.state = np.array([MIXED], dtype=np.int8)
        self._child = np.array([-1])  # the lower half; the upper is the next cell
        self.links = np.empty((2, 0), dtype=np.intp)  # unblocked leaves that share part of a face
        # Each mixed leaf, beside each obstacle that may reach into it.
        self._pairs = np.array([np.zeros(len(obstacles), np.intp), np.arange(len(obstacles))])
        self.refine(np.array([0]), halvings=0)

    def leaves(self, state: int) -> Indices:
        return np.flatnonzero((self.state == state) & (self._child < 0))

    def links_among(self, leaves: Indices) -> Indices:
        usable = np.zeros(len(self.state), dtype=bool)
        usable[leaves] = True
        return self.links[:, usable[self.links].all(axis=0)]

    def refine(self, cells: Indices, halvings: int) -> None:
        """Cut mixed leaves (sorted) along every face in them, then in half so many times over."""
        if not len(cells):
            return
        first = len(self.state)
        chosen = np.isin(self._pairs[0], cells)
        owner, obstacle = cells.searchsorted(self._pairs[0, chosen]), self._pairs[1, chosen]
        low, high, count = self.low[:, cells], self.high[:, cells], first
        levels: list[tuple[np.ndarray, ...]] = []
        pairs = [self._pairs[:, ~chosen]]
        while len(cells):
            state, owner, obstacle = self._classify(low, high, owner, obstacle)
            cut, axis, plane = self._choose_cuts(low, high, owner, obstacle, len(levels) < halvings)
            child = np.full(len(cells), -1)
            child[cut] = count + 2 * np.arange(len(cut))
            levels.append((cells, low, high, state, child))
            stays = child[owner] < 0
            pairs.append(np.array([cells[owner[stays]], obstacle[stays]]))
            lower, obstacle = child[owner[~stays]] - count, obstacle[~stays]
            owner, obstacle = np.concatenate([lower, lower + 1]), np.tile(obstacle, 2)
            low, high = low[:, cut].repeat(2, axis=1), high[:, cut].repeat(2, axis=1)
            halves = 2 * np.arange(len(cut))
            high[axis, halves] = low[axis, halves + 1] = plane
            cells = np.arange(count, count + 2 * len(cut))
            count += len(cells)
            if count > MAX_CELLS or len(owner) > MAX_CELLS:
                raise GaveUp("the free space is too intricate. Crop the map, or use larger voxels.")
        roots, _, _, self.state[roots], self._child[roots] = levels[0]
        old = (roots, self.low, self.high, self.state, self._child)
        _, self.low, self.high, self.state, self._child = (
            np.concatenate(parts, axis=-1) for parts in zip(old, *levels[1:], strict=True)
        )
        self._pairs = np.hstack(pairs)
        siblings = np.arange(first, count).reshape(-1, 2).T
        self.links = self._descend(np.hstack([self.links, siblings]))

    def _classify(
        self, low: Array, high: Array, owner: Indices, obstacle: Indices
    ) -> tuple[NDArray[np.int8], Indices, Indices]:
        """Return each cell's state, and the pairs that make cells mixed."""
        corners = self._obstacles.take(obstacle, axis=1)
        least, most = low.take(owner, axis=1), high.take(owner, axis=1)
        nearest = np.maximum(corners[:3] - most, least - corners[3:])
        farthest = np.maximum(corners[:3] - least, most - corners[3:])
        if self.rounding:
            reaches = (np.maximum(nearest, 0) ** 2).sum(axis=0) < self.rounding**2 * (1 - 1e-9)
            covers = (np.maximum(farthest, 0) ** 2).sum(axis=0) <= self.rounding**2 * (1 + 1e-9)
        else:
            reaches, covers = nearest.max(axis=0) < 0, farthest.max(axis=0) <= 0
        if self._solids:
            shaped = np.flatnonzero(reaches & ~self._solids.upright[obstacle])
            reaches[shaped], covers[shaped] = _meeting(
                self._solids.take(obstacle[shaped]), least.T[shaped], most.T[shaped], self.rounding
            )
        state = np.full(low.shape[1], FREE, dtype=np.int8)
        state[owner[reaches]] = MIXED
        state[owner[covers]] = BLOCKED
        kept = reaches & (state[owner] == MIXED)
        return state, owner[kept], obstacle[kept]

    def _choose_cuts(
        self, low: Array, high: Array, owner: Indices, obstacle: Indices, halve: bool
    ) -> tuple[Indices, Indices, Array]:
        """Return the cells to cut, each with the axis and plane that lie deepest inside it."""
        least, most = low.take(owner, axis=1), high.take(owner, axis=1)
        planes = self._obstacles.take(obstacle, axis=1).reshape(2, 3, -1)
        if self.rounding:
            outer = [planes[0] - self.rounding, planes[1] + self.rounding]
            # Halving helps only along an axis on which the distance to the obstacle varies.
            straight = self._straight.take(obstacle, axis=1)
            curved = ((least < straight[:3]) | (most > straight[3:])) & halve
            planes = np.array([*planes, *outer, np.where(curved, (least + most) / 2, least)])
        depths = np.minimum(planes - least, most - planes).reshape(3 * len(planes), -1)
        depth = depths.max(axis=0)
        deepest = np.zeros(low.shape[1])
        np.maximum.at(deepest, owner, depth)
        best = np.flatnonzero((depth == deepest[owner]) & (depth > 0))
        cut, first = np.unique(owner[best], return_index=True)
        best = best[first]
        which = depths[:, best].argmax(axis=0)
        return cut, which % 3, planes.reshape(len(depths), -1)[which, best]

    def _descend(self, pairs: Indices) -> Indices:
        """Replace pairs of cells by the pairs of their unblocked leaves that share some area."""
        found = [pairs[:, :0]]
        while pairs.shape[1]:
            one, other = pairs
            overlap = np.minimum(self.high.take(one, axis=1), self.high.take(other, axis=1))
            overlap -= np.maximum(self.low.take(one, axis=1), self.low.take(other, axis=1))
            meet = (overlap.min(axis=0) >= 0) & ((overlap > 0).sum(axis=0) == 2)
            pairs = pairs[:, meet & (self.state[pairs].max(axis=0) != BLOCKED)]
            inner = self._child[pairs] >= 0
            found.append(pairs[:, ~inner.any(axis=0)])
            # Taking turns keeps the two sides alike in size, and so the pairs few.
            one, other = np.where(inner[0], pairs, pairs[::-1])[:, inner.any(axis=0)]
            lower = self._child[one]
            pairs = np.array([np.concatenate([other, other]), np.concatenate([lower, lower + 1])])
        return np.hstack(found)


def _straight_parts(solids: Solids) -> Array:
    """Return, as corners (6, n), where along each axis a solid keeps its cross-section."""
    along = np.abs(solids.rotation) > 1 - 1e-12
    half = np.where(along.any(axis=2), (along * solids.half_size[:, None]).sum(axis=2), -np.inf)
    corners = np.hstack([solids.center - half, solids.center + half])
    return np.where(solids.upright[:, None], np.hstack([solids.min, solids.max]), corners).T


def _meeting(solids: Solids, low: Array, high: Array, margin: float) -> tuple[Array, Array]:
    """Return whether some of each cell may be within `margin` of its solid, and whether all is."""
    toward = unit(-solids.offsets((low + high) / 2))
    gaps = solids.lowest_along_each(toward) - (toward * np.where(toward > 0, high, low)).sum(axis=1)
    farthest = np.linalg.norm(
        solids.offsets(np.where(CORNER_SIDES[:, None], high, low)), axis=2
    ).max(axis=0)
    return gaps < margin * (1 - 1e-9), farthest - solids.ball <= margin * (1 + 1e-9)
