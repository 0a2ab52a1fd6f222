"""One vehicle's flight, out of a bag that may hold much else."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from rosbags.serde import SerdeError

from quad_reach_avoid.control.geometric import multiply
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.recording import Command, Event, Sample, Text
from quad_reach_avoid.formats.bags.codec import decoder
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.formats.plan_file import plan_from_json
from quad_reach_avoid.geometry.rotation import from_quaternion
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench

STRING = "std_msgs/msg/String"
TYPES = {
    "odometry": "nav_msgs/msg/Odometry",
    "command": "geometry_msgs/msg/WrenchStamped",
    "plan": STRING,
    "status": STRING,
    "verdict": STRING,
    "hand_back": STRING,
}


class FlightBag:
    """Once `events` has run to its end, `gaps` says what is missing from the bag."""

    def __init__(self, path: str | Path, namespace: str | None = None) -> None:
        """`namespace` chooses the vehicle, and is needed only if the bag holds several."""
        self.bag = Bag(path)
        self.namespace = _choose_namespace(self.bag, namespace)
        self._undecodable: dict[str, int] = {}

    @property
    def gaps(self) -> list[str]:
        faults = self._undecodable.items()
        return self.bag.gaps + [f"{n:,} messages on {name} are corrupt" for name, n in faults]

    def has(self, name: str) -> bool:
        topic = self.bag.topics.get(f"{self.namespace}/{name}")
        return topic is not None and topic.type == TYPES[name]

    def events(self) -> Iterator[Event]:
        """Yield the flight as it was recorded. Each topic is in order; two topics may not be."""
        readers: dict[str, Callable[[Any], Event]] = {
            "odometry": _sample,
            "command": _command,
            "plan": lambda message: plan_from_json(message.data, f"{self.bag.path}: the plan"),
            "status": lambda message: Text("status", message.data),
            "verdict": lambda message: Text("verdict", message.data),
            "hand_back": lambda message: Text("hand_back", message.data),
        }
        routes = {}
        for name in filter(self.has, readers):
            topic = self.bag.topics[f"{self.namespace}/{name}"]
            routes[topic.name] = decoder(topic), readers[name]
        self._undecodable = {}
        for record in self.bag.records():
            if route := routes.get(record.topic.name):
                try:
                    message = route[0](record.data)
                except SerdeError:
                    name = record.topic.name
                    self._undecodable[name] = self._undecodable.get(name, 0) + 1
                else:
                    yield route[1](message)


def _choose_namespace(bag: Bag, wanted: str | None) -> str:
    """Return it with a slash in front, or empty for the root."""
    found: dict[str, int] = {}
    for topic in bag.topics.values():
        namespace, _, name = topic.name.rpartition("/")
        if TYPES.get(name) == topic.type:
            found[namespace] = found.get(namespace, 0) + 1
    if wanted is not None:
        namespace = f"/{wanted.strip('/')}".rstrip("/")
        if namespace not in found:
            raise BadInput(f"{bag.path}: no flight under {wanted}. It has {_list(found)}.")
        return namespace
    # Another program's odometry, alone in its namespace, is not a flight.
    flights = [namespace for namespace, count in found.items() if count > 1] or list(found)
    if len(flights) > 1:
        raise BadInput(f"{bag.path} holds flights under {_list(flights)}. Choose with --namespace.")
    return flights[0] if flights else ""


def _list(namespaces: Any) -> str:
    return ", ".join(sorted(namespace or "/" for namespace in namespaces)) or "none"


def _stamp(message: Any) -> int:
    return int(message.header.stamp.sec * NANOSECONDS + message.header.stamp.nanosec)


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def _sample(message: Any) -> Sample:
    pose, twist = message.pose.pose, message.twist.twist
    rotation = from_quaternion(pose.orientation.w, *_xyz(pose.orientation))
    velocity = multiply(rotation, _xyz(twist.linear))
    state = State(_xyz(pose.position), velocity, rotation, _xyz(twist.angular))
    return Sample(_stamp(message), state)


def _command(message: Any) -> Command:
    return Command(_stamp(message), Wrench(message.wrench.force.z, _xyz(message.wrench.torque)))
