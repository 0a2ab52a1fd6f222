import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BPoly
from scipy.spatial.transform import Rotation

from quad_reach_avoid.geometry import bezier, rotation
from quad_reach_avoid.geometry.box import Box, BoxSet

seeds = st.integers(0, 2**32 - 1).map(np.random.default_rng)


@given(seeds, st.integers(4, 14), st.integers(0, 4))
def test_bezier_derivatives_agree_with_scipy(random, degree, order):
    points, phases = random.normal(size=(degree + 1, 3)), random.uniform(size=5)
    expected = BPoly(points[:, None], [0, 2.5])(2.5 * phases, order)
    found = bezier.evaluate(bezier.derivative(points, 2.5, order), phases)
    assert found == pytest.approx(expected, abs=1e-8)


@given(seeds, st.integers(0, 8))
def test_splitting_and_elevating_keep_the_curve(random, degree):
    points, cut, phase = random.normal(size=(degree + 1, 3)), random.uniform(), random.uniform()
    before, after = bezier.split(points, cut)
    at = bezier.evaluate
    assert at(before, phase) == pytest.approx(at(points, cut * phase))
    assert at(after, phase) == pytest.approx(at(points, cut + (1 - cut) * phase))
    assert at(bezier.elevate(points, 11), phase) == pytest.approx(at(points, phase))


@given(seeds)
def test_rotations_agree_with_scipy(random):
    vector = random.normal(size=3)
    expected = Rotation.from_rotvec(vector)
    matrix, (x, y, z, w) = expected.as_matrix(), expected.as_quat()
    assert rotation.from_rotation_vector(vector) == pytest.approx(matrix)
    for scale in (1, -1, 1.02):
        assert np.allclose(rotation.from_quaternion(*(scale * np.array([w, x, y, z]))), matrix)
    assert np.allclose(rotation.from_quaternion(*rotation.to_quaternion(matrix)), matrix)
    assert rotation.angle_between(np.eye(3), matrix) == pytest.approx(expected.magnitude())


@pytest.mark.parametrize("quaternion", [(0, 0, 0, 0), (2, 0, 0, 0), (math.nan, 0, 0, 1)])
def test_a_quaternion_far_from_unit_is_no_rotation(quaternion):
    assert np.isnan(rotation.from_quaternion(*quaternion)).all()


@given(seeds, st.floats(-3.1, 3.1))
def test_the_yaw_is_read_back_under_any_tilt(random, yaw):
    tilt = rotation.from_rotation_vector([*random.uniform(-0.7, 0.7, 2), 0])
    assert rotation.yaw_of(tilt @ rotation.from_yaw(yaw)) == pytest.approx(yaw, abs=1e-9)


def test_distances_between_boxes_are_euclidean():
    others = BoxSet([[4, 5, 0], [1, 0, 0], [0.2, 0.2, 3]], [[5, 6, 1], [2, 1, 1], [0.4, 0.4, 3]])
    unit = Box([0, 0, 0], [1, 1, 1])
    assert others.distances(unit).tolist() == [5, 0, 2]
    assert BoxSet.of().nearest(unit) == (-1, math.inf)
    assert (unit.depth([0.5, 0.25, 0.5]), unit.depth([0.5, 0.5, 3])) == (0.25, -2)
