"""PX4's VehicleOdometry as a state in the scenario's frame."""

import math
from typing import Any

from quad_reach_avoid.control.geometric import multiply
from quad_reach_avoid.geometry.frames import LocalFrame, flip_body
from quad_reach_avoid.geometry.rotation import from_quaternion
from quad_reach_avoid.model.state import State

_WORLD_FRAMES = (1, 2)  # north-east-down, or the same with a heading of its own
_BODY_FRAME = 3
_UNKNOWN = (math.nan, math.nan, math.nan)


def read_px4_odometry(message: Any, frame: LocalFrame) -> tuple[int, State]:
    """Return the sample's stamp in nanoseconds, and its state. What is invalid is NaN.

    `message` may come from rclpy or from a bag.
    """
    rotation = from_quaternion(*frame.quaternion_from_ned(message.q.tolist()))
    known = message.pose_frame in _WORLD_FRAMES
    position = frame.position_from_ned(message.position.tolist()) if known else _UNKNOWN
    if message.velocity_frame == _BODY_FRAME:
        velocity = multiply(rotation, flip_body(message.velocity.tolist()))
    elif message.velocity_frame == message.pose_frame:
        velocity = frame.vector_from_ned(message.velocity.tolist())
    else:
        velocity = _UNKNOWN
    rate = flip_body(message.angular_velocity.tolist())
    return int(message.timestamp_sample) * 1000, State(position, velocity, rotation, rate)
