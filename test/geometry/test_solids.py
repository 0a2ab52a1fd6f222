"""Solids, against points drawn from their surfaces by other formulas."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.slicing import sliced
from quad_reach_avoid.geometry.solids import Solids, joined, unit

KINDS = ["box", "cylinder", "sphere", "capsule"]


def drawn(kind, seed):
    """Return a solid, and 40,000 points of it that include its edges and corners."""
    random = np.random.default_rng(seed)
    center, turn = random.uniform(-2, 2, 3), Rotation.from_rotvec(random.normal(size=3))
    quaternion = np.roll(turn.as_quat(), 1)
    size, radius, length = random.uniform(0.2, 3, 3), random.uniform(0.2, 1), random.uniform(1, 4)
    cube = random.uniform(-1.5, 1.5, (40_000, 3)).clip(-1, 1)
    ball = unit(random.normal(size=cube.shape))
    if kind == "box":
        solid, local = Solids.boxes(center, size, quaternion), cube * size / 2
    elif kind == "cylinder":
        across = unit(ball * [1, 1, 0]) * random.uniform(0, 2, (len(cube), 1)).clip(0, 1)
        solid = Solids.cylinders(center, radius, length, quaternion)
        local = radius * across + cube * [0, 0, length / 2]
    elif kind == "sphere":
        solid, local = Solids.spheres(center, radius), radius * ball
    else:
        solid = Solids.capsules(center, radius, length, quaternion)
        local = radius * ball + cube * [0, 0, length / 2]
    return solid, center + turn.apply(local), random


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_support_distance_and_covers_agree_with_the_points(kind, seed):
    solid, points, random = drawn(kind, seed)
    directions = random.normal(size=(20, 3))
    spare = (directions @ points.T).min(axis=1) - solid.lowest_along(directions)[:, 0]
    assert spare.min() >= -1e-12 and spare.max() < 0.02
    assert solid[0].grown(1e-12).contains(points)
    assert Box.around(points).grown(0.01).contains([solid.min[0], solid.max[0]])
    for place in solid.center + 4 * unit(random.normal(size=(10, 3))):
        nearest = np.linalg.norm(points - place, axis=1).min()
        assert nearest - 0.02 < solid.distances(Box(place, place))[0] <= nearest + 1e-12
    assert solid.point_distances(points).max() < 1e-12
    assert sliced(solid, 0.2).point_distances(points[::20]).min(axis=1).max() < 1e-12


@pytest.mark.parametrize("kind", KINDS)
def test_the_distance_from_a_box_is_never_overstated_and_is_close(kind):
    shortfalls = []
    for seed in range(12):
        solid, _, random = drawn(kind, seed)
        box = Box.around(random.uniform(-4, 4, 3)).grown(random.uniform(0, 1.5, 3))
        true = minimize(
            lambda point, solid=solid: solid.point_distances(point)[0] ** 2,
            box.center,
            bounds=np.column_stack([box.min, box.max]),
            tol=1e-14,
        )
        shortfalls.append(true.fun**0.5 - solid.distances(box)[0])
    assert min(shortfalls) > -1e-9 and max(shortfalls) < 0.1 and np.median(shortfalls) < 1e-3


def test_a_column_with_no_bottom_has_a_distance():
    wall = Solids.boxes([0, 0, 0], [40, 0.2, 4], [np.cos(np.pi / 8), 0, 0, np.sin(np.pi / 8)])
    column = Box(np.array([1.0, -1, -np.inf]), np.array([1.0, -1, 9]))
    assert wall.distances(column)[0] == pytest.approx(2**0.5 - 0.1)


def test_sums_keep_the_shapes_and_the_order():
    boxes, ball = BoxSet([0.1, 0.2, 0.3], [0.7, 0.8, 0.9]), Solids.spheres([5, 5, 5], 1)
    for total, at in (boxes + ball, 0), (ball + boxes, 1):
        assert total.upright.tolist() == [at == 0, at == 1]
        assert total.min[at].tolist() == [0.1, 0.2, 0.3]
        assert total.take([1 - at]).point_distances(np.full(3, 6.0)) == pytest.approx(3**0.5 - 1)
    assert type(joined([boxes, Solids.boxes([0, 0, 0], [1, 1, 1])])) is BoxSet


@pytest.mark.parametrize(
    "make",
    [
        lambda: Solids.spheres([0, 0, np.nan], 1),
        lambda: Solids.spheres([0, 0, 0], -1),
        lambda: Solids.cylinders([0, 0, 0], np.nan, 1),
        lambda: Solids.boxes([0, 0, 0], [1, 1, 1], [0, 0, 0, 0]),
    ],
)
def test_a_shape_that_is_no_shape_is_refused(make):
    with pytest.raises(BadInput, match="a shape's"):
        make()
