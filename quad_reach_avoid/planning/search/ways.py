"""The shortest way through a graph of portals, and alternatives that are nearly as short."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.search.cells import Indices
from quad_reach_avoid.planning.search.metric import Metric
from quad_reach_avoid.planning.search.taut import straighten, toward_line

_PASSES = 2  # of moving each portal's point toward the best way through it
_CORRIDOR = 1.35  # portals on no way shorter than this times the best are dropped
_ALTERNATIVES = 32  # to the best way, at most
_LONGEST = 1.2  # an alternative is at most this times as long as the best way
_PLATEAU = 0.5  # how much of a detour each unit of its plateau makes up for
_MANY = 5_000  # portals: among more, further searches cost more than they gain


class _Trees(NamedTuple):
    """The shortest ways to each of the nodes from the start, and from each to an exit."""

    nodes: Indices
    since: Array
    before: Indices
    until: Array
    after: Indices

    def through(self, via: int) -> Indices:
        return self.nodes[_branch(self.before, via)[:0:-1] + _branch(self.after, via)]


@dataclass(frozen=True, eq=False)
class Portals:
    """Boxes (n, 3), each of which a way passes at one point. Portal 0 is the start."""

    low: Array
    high: Array
    edges: Indices  # (2, m), sorted
    is_exit: np.ndarray
    metric: Metric
    toll: float  # for each edge

    def ways(self) -> Iterator[list[Indices]]:
        """Yield the portals of the best way from the start to an exit, and then of others."""
        centres = (self.low + self.high) / 2
        trees = self._trees(centres)
        yield [trees.through(0)]
        if len(vias := _plateaus(trees)):
            yield [trees.through(via) for via in vias]
        if len(vias) < _ALTERNATIVES or len(centres) > _MANY:
            return
        # Among so many ways, which are found depends on where in its portal each point begins.
        goal = centres[self.is_exit].mean(axis=0, keepdims=True)
        direct = toward_line(centres, self.low, self.high, centres[:1], goal)
        for points in np.column_stack([centres[:, :2], direct[:, 2]]), direct:
            trees = self._trees(points)
            yield [trees.through(via) for via in (0, *_plateaus(trees))]

    def _trees(self, points: Array) -> _Trees:
        nodes, edges = np.arange(len(points)), self.edges
        for remaining in range(_PASSES, -1, -1):
            steps = points.T.take(edges[0], axis=1) - points.T.take(edges[1], axis=1)
            lengths = self.metric.cost(steps) + self.toll
            starts = edges[0].searchsorted(np.arange(len(nodes) + 1))
            graph = sparse.csr_matrix((lengths, edges[1], starts), shape=(len(nodes), len(nodes)))
            exits = np.flatnonzero(self.is_exit[nodes])
            since, before = dijkstra(graph, directed=False, indices=0, return_predecessors=True)
            until, after, _ = dijkstra(
                graph, directed=False, indices=exits, return_predecessors=True, min_only=True
            )
            if remaining:
                points = straighten(points, self.low[nodes], self.high[nodes], before, after)
                kept = since + until <= _CORRIDOR * until[0] + 1e-6
                edges = (np.cumsum(kept) - 1)[edges[:, kept[edges].all(axis=0)]]
                nodes, points = nodes[kept], points[kept]
        return _Trees(nodes, since, before, until, after)


def _branch(parents: Indices, node: int) -> list[int]:
    """Return the nodes from this one to the root of its tree."""
    branch = [node]
    while (node := parents[node]) >= 0:
        branch.append(node)
    return branch


def _plateaus(trees: _Trees) -> Indices:
    """Return a node on each alternative to the shortest way, the most promising first.

    A plateau is a stretch that the trees from the start and from the goal have in common. The
    way along a long one has no needless bend.
    """
    _, since, before, until, after = trees
    own = np.arange(len(since))
    first = np.where((before >= 0) & (after[before.clip(0)] == own), before, own)
    for _ in range(len(own).bit_length()):
        first = first[first]
    last = np.flatnonzero((first != own) & ((after < 0) | (before[after.clip(0)] != own)))
    last = last[(first[last] > 0) & (since[last] + until[last] <= _LONGEST * until[0])]
    lengths, totals = since[last] - since[first[last]], since[last] + until[last]
    return last[np.argsort(totals - _PLATEAU * lengths, kind="stable")[:_ALTERNATIVES]]
