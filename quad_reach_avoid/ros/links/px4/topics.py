"""PX4's topics that this package uses, with their types."""

from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model import measured
from quad_reach_avoid.px4.protocol import versioned

ODOMETRY = "fmu/out/vehicle_odometry"
CONTROL_MODE = "fmu/out/vehicle_control_mode"
STATUS = "fmu/out/vehicle_status"
LOCAL_POSITION = "fmu/out/vehicle_local_position"
ACK = "fmu/out/vehicle_command_ack"
COMMAND = "fmu/in/vehicle_command"
HEARTBEAT = "fmu/in/offboard_control_mode"
POSITION_SETPOINT = "fmu/in/trajectory_setpoint"
THRUST = "fmu/in/vehicle_thrust_setpoint"
TORQUE = "fmu/in/vehicle_torque_setpoint"
RATES = "fmu/in/vehicle_rates_setpoint"
FORMAT_REQUEST = "fmu/in/message_format_request"
FORMAT_RESPONSE = "fmu/out/message_format_response"

GUARD = "px4_guard"  # ours, from the monitor to the controller
LINK = "px4_link"  # and back

REPORTS = (ODOMETRY, CONTROL_MODE, STATUS, LOCAL_POSITION, ACK)
ORDERS = (COMMAND, HEARTBEAT, POSITION_SETPOINT)
SETPOINTS = {measured.TORQUE: (THRUST, TORQUE), measured.RATES: (RATES,)}  # by the kind of command

# PX4 writes best effort, so a reliable reader would get nothing.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
EVERY = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)

_FORMAT_PROTOCOL = 1
_NAME_LENGTH = 50


def message_type(topic: str) -> Any:
    name = topic.rpartition("/")[2].title().replace("_", "")
    try:
        from px4_msgs import msg
    except ImportError as error:
        raise BadInput(
            f"cannot import px4_msgs ({error}). Build the branch that matches your PX4 in a "
            "colcon workspace, and source it."
        ) from error
    if not hasattr(msg, name):
        raise BadInput(f"px4_msgs has no {name}. The link needs PX4 and px4_msgs 1.15 or later.")
    return getattr(msg, name)


def warmed_type(topic: str) -> Any:
    """Return the type, once it has been converted both ways: the first time loads libraries."""
    kind = message_type(topic)
    deserialize_message(serialize_message(kind()), kind)
    return kind


def format_request(name: str) -> Any:
    padded = list(name.encode().ljust(_NAME_LENGTH, b"\0"))
    return message_type(FORMAT_REQUEST)(protocol_version=_FORMAT_PROTOCOL, topic_name=padded)


def asked_name(format_response: Any) -> str:
    return bytes(format_response.topic_name).partition(b"\0")[0].decode(errors="replace")


def expected_name(topic: str) -> str:
    """Return the name under which a PX4 that matches px4_msgs offers the topic."""
    return versioned(topic, getattr(message_type(topic), "MESSAGE_VERSION", 0))
