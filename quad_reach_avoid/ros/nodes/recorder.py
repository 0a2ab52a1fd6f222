"""The recorder node: the flight's topics, and PX4's, as a rosbag2 bag.

It never decodes a message, and takes them in batches, so it keeps up with a flight that runs much
faster than real time.
"""

import re
import signal
import sys
import time
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import rclpy
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.records import Topic
from quad_reach_avoid.formats.bags.writer import BagWriter
from quad_reach_avoid.ros import parameters
from quad_reach_avoid.ros.nodes.recorder_types import definition_of
from quad_reach_avoid.ros.qos import LATCHED

OUR_TOPICS = (
    *("odometry", "command", "status", "verdict", "hand_back", "plan", "settings", "px4_link"),
    *("reference", "path", "markers", "goal_pose", "scenario", "obstacles", "obstacle_points"),
    *(
        "progress",
        "summary",
        "mission",
        "unplanned",
        "rate_command",
        "ground_truth",
        "/clock",
        "/diagnostics",
    ),
)
PX4_TOPICS = (
    r"/fmu/(out/(vehicle_odometry|vehicle_control_mode|vehicle_status|vehicle_command_ack)"
    r"|in/(vehicle_(thrust|torque|rates)_setpoint|vehicle_command|offboard_control_mode))(_v\d+)?"
)
BACKLOG = 100_000  # messages that may wait on one topic
TAKE_PERIOD = 0.02  # s, as are the rest
DISCOVERY_PERIOD = 0.2
FLUSH_PERIOD = 0.25  # the most that a kill can lose
METADATA_PERIOD = 5.0
QUIET, LONGEST_DRAIN = 0.15, 1.0  # when stopping


class _Source(NamedTuple):
    subscription: Any
    reliable: bool
    latched: bool


class Recorder(Node):
    def __init__(self) -> None:
        # Nothing spins this node, so it offers no service.
        super().__init__("recorder", start_parameter_services=False)
        folder = parameters.text(self, "bag", "") or _new_folder(self.get_namespace())
        px4_namespace = f"/{parameters.text(self, 'px4_namespace', '').strip('/')}".rstrip("/")
        names = (*OUR_TOPICS, *re.findall(r"[\w/]+", parameters.text(self, "topics", "")))
        wanted = [re.escape(self.resolve_topic_name(name)) for name in names]
        self._wanted = re.compile("|".join([*wanted, re.escape(px4_namespace) + PX4_TOPICS]))
        self._unheard = set(map(self.resolve_topic_name, ("odometry", "status")))
        self._sources: dict[str, _Source] = {}
        self._skipped: set[str] = set()
        self._announcer = self.create_publisher(String, "recording", LATCHED)
        self.stopping = False
        self.writer = BagWriter(Path(folder).expanduser())
        self.get_logger().info(f"recording to {self.writer.folder.resolve()}")

    def record(self) -> None:
        """Record until `stopping` is set, take what is still on its way, and close the bag."""
        chores = {
            self._discover: DISCOVERY_PERIOD,
            self.writer.flush: FLUSH_PERIOD,
            self.writer.describe: METADATA_PERIOD,
        }
        due = dict.fromkeys(chores, 0.0)
        while not self.stopping:
            self._take()
            for chore, period in chores.items():
                if (now := time.monotonic()) >= due[chore]:
                    due[chore] = now + period
                    chore()
            time.sleep(TAKE_PERIOD)
        deadline = time.monotonic() + LONGEST_DRAIN
        time.sleep(QUIET)
        while self._take() and time.monotonic() < deadline:
            time.sleep(QUIET)
        self.writer.close()

    def _discover(self) -> None:
        known = len(self._sources)
        for name, _ in self.get_topic_names_and_types():
            if name in self._skipped or not self._wanted.fullmatch(name):
                continue
            if publishers := self.get_publishers_info_by_topic(name):
                self._listen(name, publishers)
        if len(self._sources) > known:
            self.writer.describe()

    def _listen(self, name: str, publishers: list[Any]) -> None:
        """Ask for the most that every publisher offers, as `ros2 bag record` does."""
        offers, type_name = [each.qos_profile for each in publishers], publishers[0].topic_type
        reliable = all(qos.reliability == ReliabilityPolicy.RELIABLE for qos in offers)
        latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in offers)
        if source := self._sources.get(name):
            if reliable >= source.reliable and latched >= source.latched:
                return
            # A later publisher offers less. The kept messages have been heard already.
            self._take()
            message_type = source.subscription.msg_type
            reliable, latched = reliable and source.reliable, False
            self.destroy_subscription(source.subscription)
        else:
            package, _, class_name = type_name.replace("/", ".").rpartition(".")
            try:
                message_type = getattr(import_module(package), class_name)
                topic = Topic(name, type_name, definition_of(message_type))
            except (ImportError, AttributeError):
                self._skipped.add(name)
                self.get_logger().warning(f"{name} is not recorded: {type_name} is not installed")
                return
            self.writer.add_topic(topic, reliable, latched)
        qos = QoSProfile(
            depth=BACKLOG,
            reliability=ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT,
            durability=DurabilityPolicy.TRANSIENT_LOCAL if latched else DurabilityPolicy.VOLATILE,
        )
        subscription = self.create_subscription(message_type, name, lambda _: None, qos, raw=True)
        self._sources[name] = _Source(subscription, reliable, latched)

    def _take(self) -> int:
        """Write all that has arrived, in its order of arrival. Return how much that was."""
        batch = []
        for name, (subscription, _, _) in self._sources.items():
            with subscription.handle:
                while taken := subscription.handle.take_message(subscription.msg_type, True):
                    data, info = taken
                    # Some middleware leaves the time of arrival at zero.
                    batch.append((info["received_timestamp"] or time.time_ns(), name, data))
        batch.sort(key=lambda message: message[0])
        for arrival, name, data in batch:
            self.writer.write(name, arrival, data)
        if self._unheard:
            self._unheard -= {name for _, name, _ in batch}
            if not self._unheard:
                self._announcer.publish(String(data=str(self.writer.folder.resolve())))
        return len(batch)


def _new_folder(namespace: str) -> Path:
    stem = time.strftime("%Y-%m-%d_%H-%M-%S") + namespace.rstrip("/").replace("/", "_")
    names = (f"{stem}_{number}" if number > 1 else stem for number in count(1))
    return next(folder for name in names if not (folder := Path("flights", name)).exists())


def main(arguments: list[str] | None = None) -> None:
    # Our own handlers leave ROS running, so that the last messages can still be taken.
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    try:
        recorder = Recorder()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, lambda *_: setattr(recorder, "stopping", True))
        recorder.record()
        recorder.destroy_node()
    except (BadInput, OSError) as error:
        print(f"recorder: {error}", file=sys.stderr)
        sys.exit(BadInput.exit_code)
    finally:
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
