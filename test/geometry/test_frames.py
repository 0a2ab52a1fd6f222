import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from quad_reach_avoid.geometry.frames import LocalFrame, flip_body
from quad_reach_avoid.geometry.rotation import from_quaternion, yaw_of

vectors = st.tuples(*[st.floats(-3, 3)] * 3)
frames = st.builds(LocalFrame, vectors, st.floats(-7, 7))


def test_north_east_down_becomes_east_north_up_about_the_origin():
    assert LocalFrame((10, 20, 30)).position_from_ned((1, 2, 3)) == (12, 21, 27)


def test_the_yaw_says_where_east_lies():
    assert LocalFrame(yaw=math.pi / 2).vector_from_ned((0, 1, 0)) == pytest.approx((0, 1, 0))


def test_facing_north_is_a_quarter_turn_from_east():
    rotation = from_quaternion(*LocalFrame().quaternion_from_ned((1, 0, 0, 0)))
    assert yaw_of(rotation) == pytest.approx(math.pi / 2)
    assert LocalFrame().yaw_to_ned(0.0) == pytest.approx(math.pi / 2)


@given(frames, vectors)
def test_positions_go_there_and_back(frame, position):
    assert frame.position_to_ned(frame.position_from_ned(position)) == pytest.approx(position)


@given(frames, vectors, vectors)
def test_a_body_vector_points_the_same_way_in_both_conventions(frame, turn, in_frd):
    theirs = Rotation.from_rotvec(turn)
    ours = np.array(from_quaternion(*frame.quaternion_from_ned(np.roll(theirs.as_quat(), 1))))
    expected = frame.vector_from_ned(theirs.apply(in_frd))
    assert ours @ flip_body(in_frd) == pytest.approx(expected, abs=1e-9)


@given(frames, st.floats(-3, 3))
def test_a_heading_gives_back_its_yaw(frame, yaw):
    half = frame.yaw_to_ned(yaw) / 2
    quaternion = frame.quaternion_from_ned((math.cos(half), 0, 0, math.sin(half)))
    assert yaw_of(from_quaternion(*quaternion)) == pytest.approx(yaw, abs=1e-9)
