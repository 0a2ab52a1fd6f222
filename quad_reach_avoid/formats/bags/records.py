"""What every storage format holds: topics, and serialised messages on them."""

from typing import NamedTuple

# The name of the MCAP metadata record with which our recorder closes a bag of one file.
CLOSING_RECORD = "quad_reach_avoid.closed"


class Topic(NamedTuple):
    name: str  # absolute, such as /uav1/odometry
    type: str  # such as nav_msgs/msg/Odometry
    definition: str = ""  # the type's text with its dependencies; older bags have none
    encoding: str = "ros2msg"  # of the definition: ros2msg or ros2idl


class Record(NamedTuple):
    topic: Topic
    time: int  # ns, when the recorder received it
    data: bytes  # CDR


class Damaged(Exception):
    """A data file cannot be read past this point. The message says why."""
