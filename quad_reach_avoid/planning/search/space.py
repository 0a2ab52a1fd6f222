"""The free space at one margin, and whether a goal can be reached through it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.search.cells import BLOCKED, FREE, MIXED, Cells, Indices
from quad_reach_avoid.planning.search.metric import Metric
from quad_reach_avoid.planning.search.portals import cells_meeting, reachable, short_ways, spread

RESOLUTION = 1e-3  # m: a mixed cell this small across an obstacle's edge is not cut further
ROUNDS = 40  # of cutting the mixed cells along a hopeful way
_MORE_CELLS = 50_000  # that may be cut among solids
_FEW = 200  # obstacles: with more, the neighbourhood of the straight way is searched first


@dataclass(frozen=True)
class Reach:
    """The cells that can be reached from the start."""

    cells: Cells
    members: Indices
    arrives: bool  # they meet the goal
    settled: bool = True  # False: neither a way nor a proof that there is none

    @property
    def boxes(self) -> BoxSet:
        return BoxSet(self.cells.low[:, self.members].T, self.cells.high[:, self.members].T)


class Space:
    """One question: is there a way from `start` to `goal` that keeps `margin` clear?"""

    def __init__(self, index: ObstacleIndex, start: Array, goal: Box, margin: float) -> None:
        self.index, self.start, self.goal, self.margin = index, start, goal, margin
        self.room = index.world.bounds.grown(-margin)
        # The start may lie outside every free cell, by the slack or beside an edge.
        self.source = index.free_box(start, margin)

    def windows(self) -> list[Box]:
        """Return the regions to search in turn. The last is the whole room."""
        windows = []
        if len(self.index.world.obstacles) > _FEW:
            direct = Box.around([self.start, np.clip(self.start, self.goal.min, self.goal.max)])
            padding = 2.0 + 2 * self.margin + 0.1 * direct.size.max()
            while (window := direct.grown(padding).intersection(self.room)).size.prod() < (
                0.5 * self.room.size.prod()
            ):
                windows.append(window)
                padding *= 3
        return [*windows, self.room]

    def flood(self, window: Box, obstacles: BoxSet) -> Reach:
        """Explore among obstacles that are already grown to boxes."""
        cells = Cells(window, obstacles)
        return self._reach(cells, cells.leaves(FREE))

    def explore(self, rounds: int = ROUNDS) -> Reach:
        """Explore with obstacles grown along each axis, which is quick, and then by distance."""
        for window in self.windows():
            near = self.index.near(window, self.margin)
            reach = self.flood(window, near.grown(self.margin))
            if reach.arrives:
                return reach
        return (
            self._explore_rounded(Cells(self.room, near, self.margin), rounds) if rounds else reach
        )

    def ways(self, reach: Reach, metric: Metric) -> Iterator[Array]:
        return short_ways(reach.cells, reach.members, self.start, self.source, self.goal, metric)

    def _explore_rounded(self, cells: Cells, rounds: int) -> Reach:
        """Cut the mixed cells along a way through them, until it is free or there is none."""
        most_cells, beside = np.inf, 2
        if isinstance(self.index.world.obstacles, Solids):  # all of whose faces are in doubt
            most_cells, beside, rounds = 2 * len(cells.state) + _MORE_CELLS, 0, 3 * rounds
        for _ in range(rounds):
            free, mixed = cells.leaves(FREE), cells.leaves(MIXED)
            certain = self._reach(cells, free)
            if certain.arrives:
                return certain
            hopeful = self._reach(cells, np.concatenate([free, mixed]))
            if not hopeful.arrives:
                return hopeful
            doubtful = _fewest_mixed(cells, hopeful.members, [self.source, self.goal], beside)
            size = np.sort(cells.high[:, doubtful] - cells.low[:, doubtful], axis=0)[1]
            cells.state[doubtful[size < RESOLUTION / 2]] = BLOCKED
            if len(cells.state) > most_cells:
                break
            cells.refine(doubtful[size >= RESOLUTION / 2], halvings=4)
        return Reach(cells, certain.members, arrives=False, settled=False)

    def _reach(self, cells: Cells, among: Indices) -> Reach:
        members = reachable(cells, among, self.source)
        return Reach(cells, members, arrives=bool(len(cells_meeting(cells, members, self.goal))))


def _fewest_mixed(cells: Cells, among: Indices, ends: list[Box], beside: int) -> Indices:
    """Return the mixed cells on, or so many cells beside, the ways that cross the fewest."""
    links, mixed = cells.links_among(among), cells.state == MIXED
    crossed = spread(cells, among, links, mixed[links].sum(axis=0), ends)
    return np.flatnonzero(mixed & (crossed <= crossed.min() + 2 * beside + 0.5))
