"""One vehicle's flight, out of a bag that may hold much else."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from rosbags.serde import SerdeError

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.odometry import state_from_odometry
from quad_reach_avoid.formats.bags.codec import decoder
from quad_reach_avoid.formats.bags.px4_topics import Px4Reader, px4_vehicles
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.formats.plan.file import plan_from_json
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, Wrench
from quad_reach_avoid.model.vehicle import Vehicle
from quad_reach_avoid.replay.recording import Command, Event, Sample, Text

STRING = "std_msgs/msg/String"
TEXTS = ("status", "verdict", "hand_back", "settings", "px4_link", "summary", "ground_truth")
TYPES = {
    "odometry": "nav_msgs/msg/Odometry",
    "command": "geometry_msgs/msg/WrenchStamped",
    **dict.fromkeys(("plan", *TEXTS), STRING),
}

Reader: TypeAlias = Callable[[Any], Event | None]


class FlightBag:
    """Once `events` has run to its end, `gaps` says what is missing from the bag."""

    def __init__(
        self,
        path: str | Path,
        namespace: str | None = None,
        px4_namespace: str | None = None,
        vehicle: Vehicle | None = None,
    ) -> None:
        """The namespaces are needed only if the bag holds several vehicles.

        PX4's topics are read if there is no generic odometry, or if `px4_namespace` is given.
        Their setpoints become newtons through the vehicle of the bag's plan, or else `vehicle`.
        """
        self.bag = bag = Bag(path)
        self.namespace = _choose(bag, _flights(bag), namespace, "flights", "--namespace")
        self.px4_topics: dict[str, str] = {}
        if px4_namespace is not None or not self.has("odometry"):
            vehicles = px4_vehicles(bag)
            chosen = _choose(bag, vehicles, px4_namespace, "PX4's topics", "--px4-namespace")
            self.px4_topics = vehicles.get(chosen, {})
        self._vehicle, self._bad_plan = vehicle, ""
        self._corrupt: Counter[str] = Counter()

    @property
    def gaps(self) -> list[str]:
        faults = self._corrupt.items()
        return self.bag.gaps + [f"{n:,} messages on {name} are corrupt" for name, n in faults]

    @property
    def notes(self) -> list[str]:
        notes = [*self.bag.notes, self._bad_plan]
        if self.px4_topics and not self.has("px4_link"):
            notes.append("with no px4_link topic, PX4's origin is taken as 0 and the trim as 1")
        return list(filter(None, notes))

    def has(self, name: str) -> bool:
        topic = self.bag.topics.get(f"{self.namespace}/{name}")
        return topic is not None and topic.type == TYPES[name]

    def events(self) -> Iterator[Event]:
        """Yield the flight as it was recorded. Each topic is in order; two topics may not be."""
        names = {"plan", *TEXTS} if self.px4_topics else set(TYPES)
        readers = self._readers(names)
        if self.px4_topics:
            px4 = self._px4_reader()
            readers |= {topic: px4.reader(role) for role, topic in self.px4_topics.items()}
        return self._read(readers)

    def _px4_reader(self) -> Px4Reader:
        """Read ahead, since the origin and the trim may be recorded after what they apply to."""
        links, vehicle = [], self._vehicle
        for event in self._read(self._readers({"plan", "px4_link"})):
            if isinstance(event, Text):
                links.append(event.text)
            elif isinstance(event, Plan):
                vehicle = event.scenario.vehicle
        return Px4Reader(links, vehicle)

    def _readers(self, names: Collection[str]) -> dict[str, Reader]:
        readers: dict[str, Reader] = {
            "odometry": _sample,
            "command": _command,
            "plan": lambda message: plan_from_json(message.data),
            **{name: _text_reader(name) for name in TEXTS},
        }
        return {f"{self.namespace}/{name}": readers[name] for name in names if self.has(name)}

    def _read(self, readers: Mapping[str, Reader]) -> Iterator[Event]:
        decoders = {name: decoder(self.bag.topics[name]) for name in readers}
        self._corrupt.clear()
        for topic, _, data in self.bag.records():
            if topic.name not in readers:
                continue
            try:
                event = readers[topic.name](decoders[topic.name](data))
            except SerdeError:
                self._corrupt[topic.name] += 1
            except BadInput as error:
                # Anyone may send a plan, and the controller refused a malformed one too.
                self._bad_plan = f"a plan in it is malformed ({error})"
            except AttributeError as error:
                raise BadInput(f"{topic.name}: its {topic.type} is unknown: {error}") from error
            else:
                if event is not None:
                    yield event


def _flights(bag: Bag) -> list[str]:
    """Return the namespaces that have our topics."""
    found: dict[str, set[str]] = {}
    for topic in bag.topics.values():
        namespace, _, name = topic.name.rpartition("/")
        if TYPES.get(name) == topic.type:
            found.setdefault(namespace, set()).add(name)
    # Another program's odometry or status, alone in its namespace, is not a flight.
    likely = [key for key, names in found.items() if len(names) > 1 or "plan" in names]
    return likely or list(found)


def _choose(bag: Bag, found: Collection[str], wanted: str | None, what: str, option: str) -> str:
    """Return a namespace, with a slash in front; the root is empty."""
    listed = ", ".join(sorted(namespace or "/" for namespace in found))
    if wanted is not None:
        namespace = f"/{wanted.strip('/')}".rstrip("/")
        if not found:
            raise BadInput(f"{bag.path} does not hold {what}. Leave {option} out.")
        if namespace not in found:
            raise BadInput(f"{bag.path} holds {what} under {listed}, and not under {wanted}.")
        return namespace
    if len(found) > 1:
        raise BadInput(f"{bag.path} holds {what} under {listed}. Choose one with {option}.")
    return next(iter(found), "")


def _text_reader(name: str) -> Reader:
    return lambda message: Text(name, message.data)


def _stamp(message: Any) -> int:
    return int(message.header.stamp.sec * NANOSECONDS + message.header.stamp.nanosec)


def _xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def _sample(message: Any) -> Sample:
    pose, twist = message.pose.pose, message.twist.twist
    quaternion = *_xyz(pose.orientation), pose.orientation.w
    state = state_from_odometry(
        _xyz(pose.position), quaternion, _xyz(twist.linear), _xyz(twist.angular)
    )
    return Sample(_stamp(message), state)


def _command(message: Any) -> Command:
    return Command(_stamp(message), Wrench(message.wrench.force.z, _xyz(message.wrench.torque)))
