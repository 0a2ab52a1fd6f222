"""Turning CDR into Python objects and back, by the bag's own definitions where it has them."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.records import Topic

SEPARATOR = "=" * 80 + "\n"

# Humble's sqlite3 bags hold no definitions. These layouts are the same from PX4 1.15 to 1.18.
_STAMPS = "uint64 timestamp\nuint64 timestamp_sample\n"
_PX4_LAYOUTS = {
    "px4_msgs/msg/VehicleOdometry": _STAMPS
    + "uint8 pose_frame\nfloat32[3] position\nfloat32[4] q\n"
    + "uint8 velocity_frame\nfloat32[3] velocity\nfloat32[3] angular_velocity\n"
    + "float32[3] position_variance\nfloat32[3] orientation_variance\n"
    + "float32[3] velocity_variance\nuint8 reset_counter\nint8 quality\n",
    "px4_msgs/msg/VehicleThrustSetpoint": _STAMPS + "float32[3] xyz\n",
    "px4_msgs/msg/VehicleTorqueSetpoint": _STAMPS + "float32[3] xyz\n",
}


@cache
def known_types() -> Typestore:
    """The standard messages, and the PX4 ones that a flight is read from."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, layout in _PX4_LAYOUTS.items():
        store.register(get_types_from_msg(layout, name))
    return store


def known_topic(name: str, type_name: str) -> Topic:
    return Topic(name, type_name, known_types().generate_msgdef(type_name, ros_version=2)[0])


def decoder(topic: Topic) -> Callable[[bytes], Any]:
    """Return a function from a message's bytes to an object with its fields."""
    return partial(_store_for(topic).deserialize_cdr, typename=topic.type)


def _store_for(topic: Topic) -> Typestore:
    if topic.definition.strip():
        try:
            return _parse(topic.type, topic.definition, topic.encoding)
        except Exception as error:  # the parser raises several kinds
            raise BadInput(f"{topic.name}: the bag's {topic.type} is malformed: {error}") from error
    if topic.type not in known_types().types:
        raise BadInput(f"{topic.name}: the bag does not define its type, {topic.type}")
    return known_types()


@cache
def _parse(type_name: str, definition: str, encoding: str) -> Typestore:
    """Give each type a store of its own, so that two releases of a message cannot clash."""
    types = {}
    if encoding == "ros2idl":
        for part in filter(str.strip, definition.split(SEPARATOR)):
            idl = part.partition("\n")[2] if part.startswith("IDL: ") else part
            types.update(get_types_from_idl(idl))
    else:
        types = get_types_from_msg(definition, type_name)
    store = get_typestore(Stores.EMPTY)
    store.register(types)
    store.get_msgdef(type_name)
    return store
