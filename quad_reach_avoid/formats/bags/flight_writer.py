"""Writing a flight that no ROS node carried, such as a simulated one, as a bag."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.control.geometric import to_body
from quad_reach_avoid.formats.bags.codec import known_topic, known_types
from quad_reach_avoid.formats.bags.flight_bag import STRING, TYPES
from quad_reach_avoid.formats.bags.writer import BagWriter
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.geometry.rotation import to_quaternion
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.replay.recording import Command, Event, Sample, Text


def write_flight(folder: str | Path, events: Iterable[Event], namespace: str = "") -> None:
    """Write the events in their order. `namespace` is empty, or begins with a slash."""
    writer, time = BagWriter(folder), 0
    for name, type_name in TYPES.items():
        writer.add_topic(known_topic(f"{namespace}/{name}", type_name), latched=name == "plan")
    for event in events:
        if isinstance(event, Sample):
            name, message, time = "odometry", _odometry(event), max(time, event.stamp)
        elif isinstance(event, Command):
            name, message = "command", _command(event)
        elif isinstance(event, Text):
            name, message = event.topic, _new(STRING, event.text)
        else:
            name, message = "plan", _new(STRING, plan_to_json(event))
        data = known_types().serialize_cdr(message, TYPES[name])
        writer.write(f"{namespace}/{name}", time, bytes(data))
    writer.close()


def _new(type_name: str, *fields: Any) -> Any:
    return known_types().types[type_name](*fields)


def _geometry(name: str, *fields: Any) -> Any:
    return _new(f"geometry_msgs/msg/{name}", *fields)


def _header(stamp: int, frame: str) -> Any:
    time = _new("builtin_interfaces/msg/Time", *divmod(stamp, NANOSECONDS))
    return _new("std_msgs/msg/Header", time, frame)


def _odometry(sample: Sample) -> Any:
    position, velocity, rotation, rate = sample.state
    w, x, y, z = to_quaternion(rotation)
    pose = _geometry("Pose", _geometry("Point", *position), _geometry("Quaternion", x, y, z, w))
    linear = _geometry("Vector3", *to_body(rotation, velocity))
    twist = _geometry("Twist", linear, _geometry("Vector3", *rate))
    return _new(
        TYPES["odometry"],
        _header(sample.stamp, "map"),
        "base_link",
        _geometry("PoseWithCovariance", pose, np.zeros(36)),
        _geometry("TwistWithCovariance", twist, np.zeros(36)),
    )


def _command(command: Command) -> Any:
    thrust, torque = command.wrench
    force = _geometry("Vector3", 0.0, 0.0, thrust)
    wrench = _geometry("Wrench", force, _geometry("Vector3", *torque))
    return _new(TYPES["command"], _header(command.stamp, "base_link"), wrench)
