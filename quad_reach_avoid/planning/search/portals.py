"""Short ways through the cells, as a graph whose nodes are the faces that they share."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.planning.search.cells import Cells, Indices
from quad_reach_avoid.planning.search.metric import Metric
from quad_reach_avoid.planning.search.taut import pull_tight
from quad_reach_avoid.planning.search.ways import Portals

_HUBS = 12  # a cell's portals are joined to its largest few, so that edges grow only linearly
_MANY = 2_000  # cells: of more, only the promising ones are searched by their portals
_TOLL = 0.1  # s for each cell among rounded edges, so that the way takes the large ones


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


def short_ways(
    cells: Cells, among: Indices, start: Array, source: Box, goal: Box, metric: Metric
) -> Iterator[Array]:
    """Yield polylines from `start`, in `source`, to `goal`, which some of the cells must meet.

    The shortest comes first, and then others that are nearly as short. Each edge lies in one
    cell, or in `source`.
    """
    pace = metric.pace
    if len(among) > _MANY:
        among = _promising(cells, among, source, goal, metric)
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
    pairs = _edges(owners, np.sort(high - low, axis=1)[:, 1:].prod(axis=1))
    portals = Portals(low, high, pairs, is_exit, metric, _TOLL if cells.rounding else 1e-9)
    for ways in portals.ways():
        nodes, ends = np.concatenate(ways), np.cumsum([len(way) for way in ways])
        points = pull_tight(low[nodes], high[nodes], ends[:-1]) / pace
        # Clipping undoes the rounding that the scaling brought in.
        points[ends - 1] = np.clip(points[ends - 1], goal.min, goal.max)
        points[nodes == 0] = start
        yield from np.split(points, ends[:-1])


def spread(cells: Cells, among: Indices, links: Indices, costs: Array, ends: list[Box]) -> Array:
    """Return, for every cell, the sum of the least costs of getting to it from each end."""
    count = len(cells.state)
    graph = sparse.csr_matrix((costs + 1e-9, tuple(links)), shape=(count, count))
    total = np.zeros(count)
    for end in ends:
        firsts = cells_meeting(cells, among, end)
        total += dijkstra(graph, directed=False, indices=firsts, min_only=True)
    return total


def _promising(cells: Cells, among: Indices, source: Box, goal: Box, metric: Metric) -> Indices:
    """Return the cells on the shortest ways from centre to centre, a much smaller graph."""
    links, centres = cells.links_among(among), (cells.low + cells.high) * (metric.pace[:, None] / 2)
    steps = centres.take(links[0], axis=1) - centres.take(links[1], axis=1)
    through = spread(cells, among, links, metric.cost(steps), [source, goal])[among]
    return among[through <= np.sort(through)[max(_MANY, len(among) // 8)] + 1e-6]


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
