"""How the controller reaches a vehicle. The link lives in the controller's own process."""

import time
from typing import Protocol

from geometry_msgs.msg import TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.model.measured import RATES, TORQUE
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.wire import OnSample, pack_command, pack_rates, unpack_odometry

LINKS = ("generic", "px4")
ODOMETRY_PATIENCE = 5.0  # s before the missing topic is named
_OUTPUTS = {TORQUE: (WrenchStamped, "command"), RATES: (TwistStamped, "rate_command")}
_AHEAD = "the odometry's stamps are ahead of the controller's clock, so its latency is unknown"


class Link(Protocol):
    """Made from (node, pilot, on_sample). It calls `on_sample(stamp, state)` with each estimate.

    It reads the pilot's phase, plan, `gate_open` and `start_wanted`, sets its `engaged` and
    `granted`, and calls its `leave` when the vehicle's side ends the flight.
    """

    progress: str  # one line on what the link is doing or waiting for
    doubt: str  # what it cannot vouch for just now, of what the proof assumes, if anything

    def send(self, stamp: int, wrench: Wrench | None) -> None:
        """Take the answer to a sample. This is the control loop: be quick."""

    def latency(self, stamp: int) -> float:
        """Return the longest delay from a sample to the vehicle, in s, learnt since last asked."""

    def start_refusal(self) -> str:
        """Return why the `start` service must refuse just now, or an empty string."""

    def tick(self) -> None:
        """Called at 50 Hz on the steady clock, with or without samples."""

    def close(self) -> None:
        """Called when the node is stopped: give the vehicle back, if there is anyone to take it."""


class Guard(Protocol):
    """The monitor's own way to the vehicle, for when the controller is gone. Made from (node)."""

    def observe(self, known: Scenario, state: State, status: Status) -> None:
        """Take each judged sample. `known` has all that is known in its world."""

    def request(self, cause: str, orderly: bool = False) -> None:
        """Ask the vehicle's autopilot to take over: if `orderly`, only where that is clear."""


class GenericLink:
    """`odometry` in and `command` out. The vehicle must have a failsafe for when commands stop."""

    def __init__(self, node: Node, pilot: Pilot, on_sample: OnSample) -> None:
        self.progress = self.doubt = ""
        # In lockstep, time stands still from a sample to its command.
        self._timeless = parameters.flag(node, "lockstep", False)
        self._pilot, self._on_sample, self._clock = pilot, on_sample, node.get_clock()
        # A replay learns the kind of command from its recording.
        kinds = _OUTPUTS if pilot.replaying else [pilot.command]
        self._commands = {
            kind: node.create_publisher(*_OUTPUTS[kind], qos.STREAM) for kind in kinds
        }
        self._topic = node.create_subscription(
            Odometry, "odometry", self._receive, qos.NEWEST, raw=True
        ).topic_name
        self._waiting_since: float | None = time.monotonic()

    def send(self, stamp: int, wrench: Wrench | None) -> None:
        if wrench is not None and (rates := self._pilot.rates):
            self._commands[RATES].publish(pack_rates(stamp, wrench.thrust, rates))
        elif wrench is not None:
            self._commands[TORQUE].publish(pack_command(stamp, wrench))

    def latency(self, stamp: int) -> float:
        age = 0 if self._timeless else int(self._clock.now().nanoseconds) - stamp
        self.doubt = _AHEAD if age < 0 and self._pilot.assumes_timing else ""
        return max(age, 0) / NANOSECONDS

    def start_refusal(self) -> str:
        pilot = self._pilot
        if pilot.phase is Phase.HOLDING and (pilot.ready or pilot.gate_open):
            return ""
        return self.progress or pilot.cause

    def tick(self) -> None:
        since = self._waiting_since
        late = since is not None and time.monotonic() - since > ODOMETRY_PATIENCE
        self.progress = f"nobody publishes nav_msgs/Odometry on {self._topic}" if late else ""
        self.progress = self.progress or self.doubt

    def close(self) -> None:
        """Commands simply stop, which calls the vehicle's failsafe."""

    def _receive(self, data: bytes) -> None:
        self._waiting_since = None
        self._on_sample(*unpack_odometry(data))


def make_link(node: Node, pilot: Pilot, on_sample: OnSample) -> Link:
    if parameters.text(node, "link", "generic", LINKS) == "generic":
        return GenericLink(node, pilot, on_sample)
    from quad_reach_avoid.ros.links.px4.link import Px4Link

    link: Link = Px4Link(node, pilot, on_sample)
    return link


def make_guard(node: Node) -> Guard | None:
    """A generic vehicle needs none: it is told on the `hand_back` topic."""
    if parameters.text(node, "link", "generic", LINKS) == "generic":
        return None
    from quad_reach_avoid.ros.links.px4.guard import Px4Guard

    guard: Guard = Px4Guard(node)
    return guard
