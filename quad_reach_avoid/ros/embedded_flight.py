"""One flight of the nodes against the embedded simulator, from start to result."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from quad_reach_avoid.errors import FlightFailed
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.result import Result
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.processes import NodeProcesses

START_TIMEOUT = 3.0  # s of simulated time with the gate closed, after which the start is refused
SETTLE_TIMEOUT = 30.0  # s with the monitor's gate open, and the controller still objecting
BLOCKED_TIMEOUT = 10.0  # s in a hover short of the target
STALL_TIMEOUT = 60.0  # s of wall time with no news
RECORDER_TIMEOUT = 20.0  # s of wall time
HOVER_AFTER = 1.0  # s flown on after the end
STOP_AFTER = 2.0  # s flown on after the plan is left
SIMULATED_LEAD_TIME = 0.3  # s: in lockstep, planning takes no simulated time
REALTIME_TIMEOUTS = {"odometry_timeout": 0.5, "monitor_timeout": 1.0}  # s, on a desktop system


@dataclass
class Watched:
    """The latest from the controller and the monitor."""

    status: Status = field(default_factory=lambda: Status(0, Phase.WAITING))
    summary: Summary = field(default_factory=Summary)

    @property
    def reached(self) -> bool:
        return self.summary.reached and self.status.phase is Phase.ARRIVED

    @property
    def result(self) -> Result:
        result = self.summary.result(self.status)
        if result.reached and not self.reached:  # the monitor's word is the older
            return result.missing(self.status.cause or "the flight is not over")
        return result

    @property
    def violations(self) -> list[str]:
        """Why the flight did not start, or did not keep to its plan."""
        causes = [self.summary.violation, "" if self.status.phase.on_plan else self.status.cause]
        return list(dict.fromkeys(filter(None, causes)))


class Observer:
    """A node that listens to one flight. It has a ROS context of its own."""

    def __init__(self, context: Context, namespace: str) -> None:
        self.node = Node(f"observer_{os.getpid()}", context=context, namespace=namespace)
        self.seen = Watched()
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.node.create_subscription(String, "progress", self._on_progress, qos.LATCHED)
        self.node.create_subscription(String, "summary", self._on_summary, qos.LATCHED)

    def spin(self, seconds: float = 0.1) -> None:
        self._executor.spin_once(timeout_sec=seconds)

    def await_recorder(self) -> None:
        """A short flight can end before the recorder has found the planner, and so its plan."""
        topic, began = self.node.resolve_topic_name("plan"), time.monotonic()
        while time.monotonic() < began + RECORDER_TIMEOUT and not any(
            reader.node_name == "recorder"
            for reader in self.node.get_subscriptions_info_by_topic(topic)
        ):
            time.sleep(0.25)

    def _on_progress(self, message: String) -> None:
        self.seen.status = Status.from_json(message.data)

    def _on_summary(self, message: String) -> None:
        self.seen.summary = Summary.from_json(message.data)


@contextmanager
def observing(namespace: str = "") -> Iterator[Observer]:
    context = Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        observer = Observer(context, namespace)
        yield observer
        observer.node.destroy_node()
    finally:
        rclpy.try_shutdown(context=context)


def node_parameters(
    plan_file: Path, bag: Path | None, realtime: bool, simulator: Mapping[str, object]
) -> dict[str, dict[str, object]]:
    """Return each node's parameters, by its name."""
    timing: dict[str, object] = {"use_sim_time": not realtime, "lockstep": not realtime}
    controller = {**timing, "autostart": True, "wait_for_recorder": bag is not None}
    nodes: dict[str, dict[str, object]] = {
        "simulator": {"realtime": realtime, **simulator},
        "controller": controller | REALTIME_TIMEOUTS if realtime else controller,
        "monitor": timing | {"controller_timeout": 0.5} if realtime else timing,
        "planner": {"plan": str(plan_file)}
        | ({} if realtime else {"lead_time": SIMULATED_LEAD_TIME}),
    }
    return nodes if bag is None else nodes | {"recorder": {"bag": str(bag)}}


def fly(
    nodes: Mapping[str, Mapping[str, object]],
    logs: Path,
    namespace: str,
    show: Callable[[Watched], None],
) -> Watched:
    """Run the nodes until the flight has ended one way or another, and stop them."""
    with NodeProcesses(logs, namespace) as processes:
        for name, parameters in nodes.items():
            processes.start(name, parameters)
        with observing(namespace) as observer:
            _watch(observer, processes, show)
            if "recorder" in nodes:
                observer.await_recorder()
            return observer.seen


def _watch(observer: Observer, processes: NodeProcesses, show: Callable[[Watched], None]) -> None:
    seen = observer.seen
    stage, stage_began, stamp, news_at = None, 0, 0, time.monotonic()
    while True:
        observer.spin()
        show(seen)
        status = seen.status
        # The planner is not needed once the flight is under way.
        for name in processes.ended():
            if name != "planner" or not status.flight:
                log = processes.log_path(name)
                last_words = log.read_text(errors="replace").strip().splitlines()[-1:]
                raise FlightFailed(f"the {name} ended early: {''.join(last_words)} (see {log})")
        if status.stamp != stamp:
            stamp, news_at = status.stamp, time.monotonic()
        elif time.monotonic() - news_at > STALL_TIMEOUT:
            cause = status.refused or status.link or status.cause
            raise FlightFailed(f"the nodes made no progress for {STALL_TIMEOUT:g} s: {cause}")

        wait = _patience(seen)
        if wait != stage:
            stage, stage_began = wait, stamp
        if wait is not None and stamp - stage_began >= wait * NANOSECONDS:
            return


def _patience(seen: Watched) -> float | None:
    """Return how long things may stay as they are before the flight is over; None for ever."""
    status = seen.status
    if status.phase is Phase.LEFT:
        return STOP_AFTER if seen.summary.left or seen.summary.violation else BLOCKED_TIMEOUT
    if status.phase is Phase.ARRIVED and not status.queued:
        return HOVER_AFTER if seen.reached else BLOCKED_TIMEOUT
    if status.phase is Phase.HOLDING and seen.summary.plan:
        return START_TIMEOUT if seen.summary.closed else SETTLE_TIMEOUT
    return None
