"""Odometry and commands as serialised messages.

Building rclpy's nested message objects costs several times the control law. These two types have
a fixed layout in CDR, so the control loop packs and unpacks them directly.
"""

import struct
from collections.abc import Callable

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message

from quad_reach_avoid.control.geometric import to_body
from quad_reach_avoid.flight.odometry import state_from_odometry
from quad_reach_avoid.geometry.rotation import to_quaternion
from quad_reach_avoid.model.state import NANOSECONDS, State, Vector, Wrench
from quad_reach_avoid.ros.qos import BODY_FRAME, WORLD_FRAME

OnSample = Callable[[int, State], None]  # takes a stamp and an estimate

_LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"  # alignment counts from the end of these four bytes
_STAMP_AND_LENGTH = struct.Struct("<iII")
_LENGTH = struct.Struct("<I")
_POSE_AND_TWIST = struct.Struct("<7d288x6d288x")  # the covariances are skipped
_WRENCH = struct.Struct("<6d")


def _frames(*names: str) -> bytes:
    """Return the strings that follow the stamp, padded for the doubles after them."""
    packed = b""
    for name in names:
        packed += bytes(-len(packed) % 4) + _LENGTH.pack(len(name) + 1) + name.encode() + b"\0"
    return packed + bytes(-len(packed) % 8)


_ODOMETRY_FRAMES = _frames(WORLD_FRAME, BODY_FRAME)
_COMMAND_FRAME = _frames(BODY_FRAME)


def unpack_odometry(data: bytes) -> tuple[int, State]:
    """Return the stamp in ns, and the state."""
    if data[:2] != _LITTLE_ENDIAN_CDR[:2]:
        data = serialize_message(deserialize_message(data, Odometry))
    seconds, nanoseconds, length = _STAMP_AND_LENGTH.unpack_from(data, 4)
    offset = 12 + length + -length % 4
    offset += 4 + _LENGTH.unpack_from(data, 4 + offset)[0]
    numbers = _POSE_AND_TWIST.unpack_from(data, 4 + offset + -offset % 8)
    state = state_from_odometry(numbers[:3], numbers[3:7], numbers[7:10], numbers[10:])
    return seconds * NANOSECONDS + nanoseconds, state


def pack_odometry(stamp: int, state: State) -> bytes:
    w, x, y, z = to_quaternion(state.rotation)
    twist = *to_body(state.rotation, state.velocity), *state.rate
    numbers = _POSE_AND_TWIST.pack(*state.position, x, y, z, w, *twist)
    return _header(stamp) + _ODOMETRY_FRAMES + numbers


def pack_command(stamp: int, wrench: Wrench) -> bytes:
    return _header(stamp) + _COMMAND_FRAME + _WRENCH.pack(0.0, 0.0, wrench.thrust, *wrench.torque)


def pack_rates(stamp: int, thrust: float, rates: Vector) -> bytes:
    """A TwistStamped, which is laid out as a WrenchStamped is."""
    return pack_command(stamp, Wrench(thrust, rates))


def _header(stamp: int) -> bytes:
    return _LITTLE_ENDIAN_CDR + struct.pack("<iI", *divmod(stamp, NANOSECONDS))
