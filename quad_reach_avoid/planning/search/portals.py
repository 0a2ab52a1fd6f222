"""The shortest way through the cells, as a graph whose nodes are the faces that they share."""

import numpy as np
from scipy import sparse
from scipy.linalg import solveh_banded
from scipy.sparse.csgraph import connected_components, dijkstra

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.planning.search.cells import Cells, Indices

_HUBS = 12  # a cell's portals are joined to its largest few, so that edges grow only linearly
_MANY = 2_000  # cells: of more, only the promising ones are searched by their portals
_SUM = np.ones((3, 1))
_TOLL = 0.1  # s for each cell among rounded edges, so that the way takes the large ones
_PASSES = 2  # of moving each portal's point toward the best way through it
_CORRIDOR = 1.35  # portals on no way shorter than this times the best are dropped


def cells_meeting(cells: Cells, among: Indices, box: Box) -> Indices:
    low, high = cells.low[:, among].T, cells.high[:, among].T
    return among[np.all((low <= box.max) & (high >= box.min), axis=1)]


def reachable(cells: Cells, among: Indices, source: Box) -> Indices:
    """Return those of the cells that can be reached through them from a box."""
    count = len(cells.state)
    one, other = cells.links_among(among)
    graph = sparse.csr_matrix((np.ones(len(one), np.int8), (one, other)), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    return among[np.isin(labels[among], labels[cells_meeting(cells, among, source)])]


def shortest_way(
    cells: Cells, among: Indices, start: Array, source: Box, goal: Box, pace: Array
) -> Array:
    """Return a polyline from `start`, in `source`, to `goal`, which some of the cells must meet.

    Each edge lies in one cell, or in `source`. `pace` is the cost of a metre along each axis.
    """
    if len(among) > _MANY:
        among = _promising(cells, among, source, goal, pace)
    one, other = cells.links_among(among)
    entries, exits = cells_meeting(cells, among, source), cells_meeting(cells, among, goal)
    # Node 0 is the start. It shares a cell of its own with the entries.
    owners = np.hstack([[[-1], [-1]], [entries, entries * 0 - 1], [one, other], [exits, exits]])
    low, high = np.full((2, owners.shape[1], 3), start)
    firsts = owners[0, 1:]
    for corners, own, pick, edges in (
        (low, cells.low.T, np.maximum, (source.min, goal.min)),
        (high, cells.high.T, np.minimum, (source.max, goal.max)),
    ):
        partners = [np.tile(edges[0], (len(entries), 1)), own[other]]
        partners.append(np.tile(edges[1], (len(exits), 1)))
        corners[1:] = pick(own[firsts], np.vstack(partners))
    # Among the small cells at a rounded edge, the middle of a portal leaves room for a box.
    thin = high - low < cells.rounding / 2
    low, high = (np.where(thin, (low + high) / 2, corners) * pace for corners in (low, high))
    is_exit = np.arange(len(low)) >= len(low) - len(exits)
    nodes = _search(low, high, owners, is_exit, toll=_TOLL if cells.rounding else 1e-9)
    # Clipping undoes the rounding that the scaling brought in.
    points = _pull_tight(low[nodes], high[nodes]) / pace
    points[0], points[-1] = start, np.clip(points[-1], goal.min, goal.max)
    return points


def spread(cells: Cells, among: Indices, links: Indices, costs: Array, ends: list[Box]) -> Array:
    """Return, for every cell, the sum of the least costs of getting to it from each end."""
    count = len(cells.state)
    graph = sparse.csr_matrix((costs + 1e-9, tuple(links)), shape=(count, count))
    total = np.zeros(count)
    for end in ends:
        firsts = cells_meeting(cells, among, end)
        total += dijkstra(graph, directed=False, indices=firsts, min_only=True)
    return total


def _promising(cells: Cells, among: Indices, source: Box, goal: Box, pace: Array) -> Indices:
    """Return the cells on the shortest ways from centre to centre, a much smaller graph."""
    links, centres = cells.links_among(among), (cells.low + cells.high) * (pace[:, None] / 2)
    steps = np.abs(centres.take(links[0], axis=1) - centres.take(links[1], axis=1))
    through = spread(cells, among, links, _cost(steps), [source, goal])[among]
    return among[through <= np.sort(through)[max(_MANY, len(among) // 8)] + 1e-6]


def _cost(steps: Array) -> Array:
    """Axes have limits of their own, so time is nearer to the largest step than to the length."""
    costs: Array = steps.max(axis=0) + np.sqrt((steps * steps).sum(axis=0))
    return costs


def _search(low: Array, high: Array, owners: Indices, is_exit: np.ndarray, toll: float) -> Indices:
    """Return the portals from node 0 to an exit."""
    nodes, points = np.arange(len(low)), (low + high) / 2
    edges = _edges(owners, np.sort(high - low, axis=1)[:, 1:].prod(axis=1))
    for remaining in range(_PASSES, -1, -1):
        steps = points.T.take(edges[0], axis=1) - points.T.take(edges[1], axis=1)
        lengths = _cost(np.abs(steps)) + toll
        starts = edges[0].searchsorted(np.arange(len(nodes) + 1))
        graph = sparse.csr_matrix((lengths, edges[1], starts), shape=(len(nodes), len(nodes)))
        exits = np.flatnonzero(is_exit[nodes])
        since, before = dijkstra(graph, directed=False, indices=0, return_predecessors=True)
        if not remaining:
            break
        until, after, _ = dijkstra(
            graph, directed=False, indices=exits, return_predecessors=True, min_only=True
        )
        points = _straighten(points, low[nodes], high[nodes], before, after)
        kept = since + until <= _CORRIDOR * until[0] + 1e-6
        edges = (np.cumsum(kept) - 1)[edges[:, kept[edges].all(axis=0)]]
        nodes, points = nodes[kept], points[kept]
    way = [exits[since[exits].argmin()]]
    while way[-1]:
        way.append(before[way[-1]])
    return nodes[way[::-1]]


def _edges(owners: Indices, areas: Array) -> Indices:
    """Return the pairs of portals that share a cell, each once and sorted."""
    cell, portal = owners.ravel(), np.tile(np.arange(len(areas)), 2)
    order = np.lexsort((-areas[portal], cell))
    cell, portal = cell[order], portal[order]
    first = cell.searchsorted(cell)
    counts = np.minimum(np.arange(len(cell)) - first, _HUBS)
    offsets = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
    one, other = portal.repeat(counts), portal[first.repeat(counts) + offsets]
    keys = np.sort(np.minimum(one, other) * len(areas) + np.maximum(one, other))
    return np.array(np.divmod(keys[np.diff(keys, prepend=-1) > 0], len(areas)))


def _straighten(points: Array, low: Array, high: Array, before: Indices, after: Indices) -> Array:
    """Move each point toward the line between points before and after it on its best way."""
    own = np.arange(len(points))
    hops = [(np.where(before < 0, own, before), np.where(after < 0, own, after))]
    for _ in range(2):
        hops.append((hops[-1][0][hops[-1][0]], hops[-1][1][hops[-1][1]]))
    for back, forth in hops[::-1]:
        points = np.where(
            (forth == own)[:, None],
            np.clip(points[back], low, high),
            _toward_line(points, low, high, points[back], points[forth]),
        )
    return points


def _toward_line(points: Array, low: Array, high: Array, tail: Array, head: Array) -> Array:
    """Return points of the boxes near the segments from tail to head."""
    along = head - tail
    dual = along / ((along * along) @ _SUM + 1e-18)
    for _ in range(3):
        foot = tail + along * (((points - tail) * dual) @ _SUM).clip(0.0, 1.0)
        points = np.minimum(np.maximum(foot, low), high)
    return points


def _pull_tight(low: Array, high: Array) -> Array:
    """Return a nearly shortest polyline with a point in each box, by reweighted least squares."""
    points, stiffness = (low + high) / 2, np.where(low == high, 1e7, 1e-7)
    bands = np.zeros((2, 3, len(points)))
    for _ in range(12):
        lengths = np.linalg.norm(np.diff(points, axis=0), axis=1)
        weights = 1 / (lengths + 0.05 * lengths.mean() + 1e-6)
        bands[0], bands[1, :, :-1] = stiffness.T, -weights
        bands[0, :, 1:] += weights
        bands[0, :, :-1] += weights
        free = solveh_banded(bands.reshape(2, -1), (stiffness * points).T.ravel(), lower=True)
        free = free.reshape(3, -1).T
        points = np.clip(free, low, high)
        # A point that has left its box is held at the wall, for as long as it pulls on it.
        stiffness = np.where((points != free) | (low == high), 1e7, 1e-7)
    return points
