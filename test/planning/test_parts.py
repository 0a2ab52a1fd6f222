"""The planner's parts, each against an independent implementation."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import linprog

from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.planning.curve import spline as bspline
from quad_reach_avoid.planning.curve.interior import solve_interior
from quad_reach_avoid.planning.curve.program import Program
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.published.tree import InflatedWorld
from quad_reach_avoid.planning.search.cells import FREE, MIXED, Cells
from support.planning import box

ROOM = box([0, 0, 0], [10, 10, 10])
seeds = pytest.mark.parametrize("seed", range(4))


def clutter(rng, count, size):
    low = rng.uniform(-1, 10, (count, 3))
    return BoxSet(low, low + rng.uniform(0, size, (count, 3)))


def holds(cells, leaves, point):
    return np.all(
        (point >= cells.low[:, leaves].T) & (point <= cells.high[:, leaves].T), axis=1
    ).any()


@seeds
def test_the_spline_agrees_with_scipys(seed):
    rng = np.random.default_rng(seed)
    times, state = np.cumsum(rng.uniform(0.05, 2, 12)), rng.normal(size=(5, 3))
    spline = bspline.Spline(state, times, rng.normal(size=(7, 3)))
    knots = bspline.clamped(times)
    theirs = BSpline(knots, bspline.coefficients(state, knots[:, None], spline.free), 5)
    for points, begin, end in zip(spline.control_points(), times, times[1:], strict=False):
        phases = np.linspace(0, 1, 7)
        assert bezier.evaluate(points, phases) == pytest.approx(
            theirs(begin + phases * (end - begin))
        )
    for order in range(5):
        assert theirs(times[0], order) == pytest.approx(state[order], abs=1e-6)
        assert order == 0 or theirs(times[-1], order) == pytest.approx(0, abs=1e-6)


@seeds
def test_the_interior_point_method_agrees_with_highs(seed):
    """Some rows conflict, so their prices decide which are broken."""
    rng, (blocks, rows, width) = np.random.default_rng(seed), (12, 10, 4)
    columns = np.arange(blocks)[:, None] + np.arange(width)
    slopes, excess = rng.normal(size=(blocks, rows, width)), rng.normal(-0.5, 0.5, (blocks, rows))
    cost, prices = rng.normal(size=blocks + width - 1), rng.uniform(2, 20, (blocks, rows))
    smooth = np.zeros((blocks, 1)), np.zeros((blocks, 1, width))
    x = solve_interior(Program(cost, columns, excess, slopes, prices, *smooth), gap=1e-7)
    dense = np.zeros((blocks, rows, len(cost)))
    for block in range(blocks):
        dense[block][:, columns[block]] = slopes[block]
    dense = dense.reshape(-1, len(cost))
    theirs = linprog(
        np.append(cost, prices),
        A_ub=np.hstack([dense, -np.eye(len(dense))]),
        b_ub=-excess.ravel(),
        bounds=[(None, None)] * len(cost) + [(0, None)] * len(dense),
    )
    ours = cost @ x + prices.ravel() @ np.maximum(dense @ x + excess.ravel(), 0)
    assert ours == pytest.approx(theirs.fun, abs=1e-5)


@seeds
@pytest.mark.parametrize("rounding", [0.0, 0.5])
def test_cells_sort_points_as_their_distances_do(seed, rounding):
    rng = np.random.default_rng(seed)
    obstacles = clutter(rng, 30, 4)
    cells = Cells(ROOM, obstacles, rounding)
    cells.refine(cells.leaves(MIXED)[::3], halvings=2)
    free, mixed = cells.leaves(FREE), cells.leaves(MIXED)
    assert rounding or not len(mixed)
    for point in rng.uniform(0, 10, (300, 3)):
        clear = obstacles.nearest(Box(point, point))[1] > rounding
        assert holds(cells, mixed, point) or holds(cells, free, point) == clear


@seeds
def test_cells_are_linked_exactly_where_they_share_area(seed):
    cells = Cells(ROOM, clutter(np.random.default_rng(seed), 25, 4))
    free = cells.leaves(FREE)
    low, high = cells.low[:, free].T, cells.high[:, free].T
    overlap = np.minimum(high[:, None], high) - np.maximum(low[:, None], low)
    share = (overlap >= 0).all(axis=2) & ((overlap > 0).sum(axis=2) == 2)
    assert sorted(map(sorted, cells.links.T.tolist())) == free[np.argwhere(np.triu(share))].tolist()


@seeds
def test_the_index_finds_what_a_scan_finds_and_grows_clear_boxes(seed):
    rng = np.random.default_rng(seed)
    obstacles = clutter(rng, 900, 0.4)
    index, grown = ObstacleIndex(World(ROOM, obstacles)), 0
    for point in rng.uniform(0.5, 9.5, (60, 3)):
        seed_box = Box(point, point + 0.05)
        gaps = np.maximum(obstacles.min - seed_box.max, seed_box.min - obstacles.max).max(axis=1)
        assert len(index.near(seed_box, 0.8)) == np.count_nonzero(gaps <= 0.8)
        if index.is_clear(seed_box, 0.3):
            walls, least = index.grow(seed_box, 0.3)
            assert walls.grown(1e-8 - 0.3).contains([seed_box.min, seed_box.max])
            for margin in (max(least, 0.1), 0.3):
                assert obstacles.nearest(walls.grown(-margin))[1] > margin - 1e-8
            grown += 1
    assert grown > 10


@seeds
def test_the_papers_safe_boxes_touch_no_obstacle(seed):
    rng = np.random.default_rng(seed)
    world = InflatedWorld(ROOM, clutter(rng, 30, 3))
    for _ in range(50):
        point = world.sample(rng)
        safe = Box(point, point).grown(world.safe_radius(point))
        assert world.obstacles.nearest(safe)[1] > 0
        assert ROOM.grown(1e-12).contains([safe.min, safe.max])
        assert safe.size.min() > 0
