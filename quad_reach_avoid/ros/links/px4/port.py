"""What the link, the guard and the doctor share: hearing PX4's reports and sending it commands."""

import time
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from quad_reach_avoid.px4.protocol import Answer, Autopilot, Request
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.ros.links.px4.handshake import Handshake

_AUTOPILOT_COMPONENT = 1


def clock_of(node: Node) -> Callable[[], int]:
    """Return the clock for timeouts, in ns. Unlike the system's, it cannot be set."""
    if not node.get_parameter("use_sim_time").value:
        return time.monotonic_ns
    clock = node.get_clock()
    return lambda: int(clock.now().nanoseconds)


class Port:
    """Keeps `autopilot` up to date. Nothing is decoded or sent before the handshake agrees."""

    def __init__(
        self,
        node: Node,
        now: Callable[[], int],
        component: int,
        system_id: int = 0,
        on_open: Callable[[], None] = lambda: None,
        on_mode: Callable[[], None] = lambda: None,
        on_answer: Callable[[int, Answer], None] = lambda command, answer: None,
        setpoints: tuple[str, ...] = (),
    ) -> None:
        """`component` is our MAVLink component id. A `system_id` of 0 takes PX4's own.

        `setpoints` are the topics that are needed beyond the reports and the orders.
        """
        self._node, self._now, self._component, self._system_id = node, now, component, system_id
        self._on_open, self._on_mode, self._on_answer = on_open, on_mode, on_answer
        self.autopilot = Autopilot()
        self.handshake = Handshake(node, self._open, setpoints)
        self._commands: Any = None
        self._command = topics.message_type(topics.COMMAND)(
            target_component=_AUTOPILOT_COMPONENT, source_component=component, from_external=True
        )

    @property
    def problem(self) -> str | None:
        """Why this PX4 must not be commanded, if there is a reason."""
        if self.handshake.problem:
            return self.handshake.problem
        theirs = self.autopilot.system_id
        if theirs is None or self.autopilot.heard_at is None:
            return "PX4's status has not arrived yet."
        if self._system_id not in (0, theirs):
            return (
                f"the PX4 in namespace {self._node.get_namespace()} has system id {theirs}, not "
                f"{self._system_id}. Change the namespace or system_id."
            )
        return None

    def subscribe(
        self, topic: str, callback: Callable[[Any], None], qos: Any = topics.LATEST
    ) -> None:
        name = self.handshake.names[topic]
        self._node.create_subscription(topics.warmed_type(topic), name, callback, qos)

    def publisher(self, topic: str) -> Any:
        name = self.handshake.names[topic]
        return self._node.create_publisher(topics.warmed_type(topic), name, topics.EVERY)

    def watch_estimate(self) -> None:
        self.subscribe(topics.LOCAL_POSITION, self._hear_local_position)

    def send(self, request: Request | None) -> None:
        if request is None or self.problem:
            return
        message = self._command
        message.command, message.param1, message.param2, message.param3 = request.value
        message.target_system = message.source_system = self.autopilot.system_id
        self._commands.publish(message)

    def _open(self, names: dict[str, str]) -> None:
        # Executors serve subscriptions in order, so a change of mode goes before a sample.
        self.subscribe(topics.CONTROL_MODE, self._hear_control_mode, topics.EVERY)
        self._on_open()
        self.subscribe(topics.STATUS, self._hear_status)
        self.subscribe(topics.ACK, self._hear_ack, topics.EVERY)
        self._commands = self.publisher(topics.COMMAND)

    def _hear_control_mode(self, message: Any) -> None:
        px4 = self.autopilot
        px4.heard_at, px4.armed = self._now(), message.flag_armed
        px4.offboard = message.flag_control_offboard_enabled
        px4.controls_rates = message.flag_control_rates_enabled
        px4.controls_attitude = message.flag_control_attitude_enabled
        self._on_mode()

    def _hear_status(self, message: Any) -> None:
        px4 = self.autopilot
        px4.system_id, px4.reported_at["vehicle_status"] = message.system_id, self._now()
        px4.hear_nav_state(message.nav_state)
        px4.failsafe, px4.can_arm = message.failsafe, message.pre_flight_checks_pass

    def _hear_local_position(self, message: Any) -> None:
        px4 = self.autopilot
        px4.estimate_valid = (
            message.xy_valid and message.z_valid and message.v_xy_valid and message.v_z_valid
        )
        px4.heading_final = message.heading_good_for_control
        px4.dead_reckoning, px4.can_hold = message.dead_reckoning, message.xy_global
        px4.reported_at["vehicle_local_position"] = self._now()

    def _hear_ack(self, message: Any) -> None:
        if message.target_component == self._component:
            self._on_answer(message.command, Answer(message.result))
