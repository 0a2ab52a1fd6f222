"""What is beside and under a place, against closed forms and against trying every member."""

import math
import pickle

import numpy as np
import pytest

from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.nearby import nearest_ones, rises_above, tops_under, within
from quad_reach_avoid.geometry.solids import Solids, joined, same_shapes
from support.solids import ramp, slanted_wall, turn

ON_ITS_SIDE = turn("y", 90)


def jumble(seed):
    random = np.random.default_rng(seed)
    places, turns = random.uniform(-4, 4, (4, 15, 3)), random.normal(size=(3, 15, 4))
    return random, joined(
        [
            Solids.boxes(places[0], [4, 0.2, 1], turns[0]),
            Solids.cylinders(places[1], 0.5, 3, turns[1]),
            Solids.capsules(places[2], 0.4, 3, turns[2]),
            BoxSet(places[3], places[3] + 1),
        ]
    )


@pytest.mark.parametrize(
    ("solid", "x", "y", "top"),
    [
        (Solids.spheres([0, 0, 1], 1), 0.6, 0, 1.8),
        (Solids.spheres([0, 0, 1], 1), 0.8, 0.8, -math.inf),
        (Solids.cylinders([0, 0, 1], 1, 2), 0.7, 0.7, 2),
        (Solids.cylinders([0, 0, 1], 1, 2), 0.72, 0.72, -math.inf),
        (Solids.cylinders([0, 0, 1], 1, 4, ON_ITS_SIDE), 1.9, 0.8, 1.6),
        (Solids.capsules([0, 0, 1], 1, 4, ON_ITS_SIDE), 2.8, 0, 1.6),
        (ramp([0, 0, 1], 30), 1, 2, 1 + math.tan(math.pi / 6)),
        (ramp([0, 0, 6], 30), 0, 0, -math.inf),
        (slanted_wall([0, 0, 0], 0.01, height=4), 0, 0, -math.inf),
        (slanted_wall([0, 0, 0], -0.01, height=4), 0, 0, 2),
    ],
)
def test_the_top_under_a_point(solid, x, y, top):
    assert tops_under(solid, (x, y, 5))[0] == pytest.approx(top, abs=1e-8)


def test_tops_agree_with_a_scan_down_each_vertical():
    random, solids = jumble(0)
    points, heights = random.uniform(-4, 4, (12, 3)), np.arange(-7, 7, 0.01)
    all_tops = tops_under(solids, points)
    assert np.isfinite(all_tops).sum() > 8
    for point, tops in zip(points, all_tops, strict=True):
        line = np.column_stack([np.tile(point[:2], (len(heights), 1)), heights])
        inside = solids.point_distances(line) < 1e-12
        scanned = np.where(inside, heights[:, None], -math.inf).max(axis=0)
        scanned[~inside[heights <= point[2]].any(axis=0)] = -math.inf
        assert tops == pytest.approx(scanned, abs=0.011)


def test_the_quick_searches_lose_no_member():
    random, solids = jumble(1)
    for point in random.uniform(-6, 6, (100, 3)):
        distances = solids.point_distances(point)
        found = within(solids, Box(point, point), 1.0)
        assert found.tolist() == np.flatnonzero(distances <= 1).tolist()
        points = point + random.uniform(-0.3, 0.3, (random.integers(1, 4), 3))
        least = nearest_ones(solids, points, math.inf).point_distances(points).min()
        assert least == pytest.approx(solids.point_distances(points).min(), abs=1e-12)


def test_a_ramp_rises_above_a_height_only_where_it_does():
    area, slope = Box([-1, -1, 0], [1, 1, 0]), ramp([0, 0, 0], 45)
    assert rises_above(slope, area, 0.99)[0] and not rises_above(slope, area, 1.01)[0]


def test_a_mirrored_wall_is_another_obstacle_and_a_pickled_one_is_not():
    wall, mirrored = (Solids.boxes([0, 0, 0], [4, 0.2, 1], turn("z", a)) for a in (45, -45))
    assert np.array_equal(wall.max, mirrored.max) and not same_shapes(wall, mirrored)
    for sent in wall, (wall + mirrored).take([0]):
        copy = pickle.loads(pickle.dumps(sent))
        assert same_shapes(copy, wall) and {"rotation", "upright"} <= set(vars(copy))
