"""Our reading and writing of messages, against rclpy's own."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from geometry_msgs.msg import Point, Quaternion, Vector3, WrenchStamped
from hypothesis import given
from hypothesis import strategies as st
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from quad_reach_avoid import BadInput
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.ros import parameters
from quad_reach_avoid.ros.wire import pack_command, pack_odometry, unpack_odometry

frames = st.text("abc/_é", max_size=12)
TURN = Rotation.from_rotvec([0.2, -0.4, 1.0])


@given(frames, frames, st.sampled_from([1.0, -1.0, 1.01]))
def test_odometry_is_read_with_its_twist_in_the_body_frame(frame, child, scale):
    message = Odometry(header=Header(frame_id=frame), child_frame_id=child)
    message.header.stamp.sec, message.header.stamp.nanosec = 12, 345
    message.pose.pose.position = Point(x=1.0, y=2.0, z=3.0)
    message.pose.pose.orientation = Quaternion(
        **dict(zip("xyzw", scale * TURN.as_quat(), strict=True))
    )
    message.pose.covariance[:] = 7.0
    message.twist.twist.linear = Vector3(x=0.5, y=0.0, z=-1.0)
    message.twist.twist.angular = Vector3(x=0.1, y=0.2, z=0.3)
    stamp, state = unpack_odometry(serialize_message(message))
    assert (stamp, state.position, state.rate) == (12_000_000_345, (1, 2, 3), (0.1, 0.2, 0.3))
    assert np.allclose(state.rotation, TURN.as_matrix())
    assert state.velocity == pytest.approx(TURN.apply([0.5, 0, -1]))


def test_what_we_pack_rclpy_reads():
    command = deserialize_message(
        pack_command(5_000_000_001, Wrench(9.0, (1, 2, 3))), WrenchStamped
    )
    assert (command.header.stamp.sec, command.header.stamp.nanosec) == (5, 1)
    assert command.wrench.force == Vector3(z=9.0)
    assert command.wrench.torque == Vector3(x=1.0, y=2.0, z=3.0)
    state = State((1, 2, 3), TURN.apply([2, 0, 0]), TURN.as_matrix(), (0, 0, 4))
    odometry = deserialize_message(pack_odometry(7, state), Odometry)
    assert (odometry.header.frame_id, odometry.child_frame_id) == ("map", "base_link")
    assert odometry.pose.pose.orientation.w == pytest.approx(TURN.as_quat()[3])
    assert (odometry.twist.twist.linear.x, odometry.twist.twist.angular.z) == pytest.approx((2, 4))


def given_as(value):
    return SimpleNamespace(
        has_parameter=lambda _: True, get_parameter=lambda _: SimpleNamespace(value=value)
    )


@pytest.mark.parametrize(("typed", "number"), [("5e-06", 5e-6), (2, 2.0), (" 0.5", 0.5)])
def test_numbers_are_read_however_they_are_typed(typed, number):
    assert parameters.number(given_as(typed), "period", 1.0) == number
    assert parameters.vector(given_as(f"[1, 2, {typed}]"), "offset", (0, 0, 0)) == (1, 2, number)


@pytest.mark.parametrize("typed", ["soon", True, math.nan, -1, [1, 2]])
def test_a_bad_parameter_is_named(typed):
    with pytest.raises(BadInput, match="parameter period"):
        parameters.number(given_as(typed), "period", 1.0)
