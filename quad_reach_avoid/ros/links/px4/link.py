"""The controller's link to PX4: it runs the flight sequence, and carries the control loop.

It also publishes the generic link's `odometry` and commands, after PX4 has been served, so that the
monitor, bags and replay are the same for every vehicle.
"""

import json
import math
import re
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.model.measured import RATES
from quad_reach_avoid.model.state import NANOSECONDS, Wrench
from quad_reach_avoid.px4.delay import DelayWatch
from quad_reach_avoid.px4.flight import Px4Flight
from quad_reach_avoid.px4.lookout import Outlook
from quad_reach_avoid.px4.odometry import read_px4_odometry
from quad_reach_avoid.px4.options import Options
from quad_reach_avoid.px4.protocol import Answer
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.ros.links.px4.echo import Echo
from quad_reach_avoid.ros.links.px4.port import Port, clock_of
from quad_reach_avoid.ros.links.px4.setpoints import Setpoints
from quad_reach_avoid.ros.wire import OnSample, pack_command, pack_odometry, pack_rates

_COMPONENT = 191  # MAVLink's id for an onboard computer
_FRESH = NANOSECONDS // 20  # a flight begins only while samples are being answered
_FIGURES = re.compile(r"-?[\d.]+")
_FIGURES_INTERVAL = 2 * NANOSECONDS
_UNMEASURED = "the control latency leaves out the time on the wire: measure_delay is off"
_UNAIDED = "the estimate's error is unknown: PX4 is dead reckoning"


class Px4Link:
    def __init__(self, node: Node, pilot: Pilot, on_sample: OnSample) -> None:
        self._pilot, self._on_sample, self._now = pilot, on_sample, clock_of(node)
        origin = parameters.vector(node, "origin", (0.0, 0.0, 0.0))
        self._frame = LocalFrame(
            origin, parameters.number(node, "origin_yaw", 0.0, least=-math.inf)
        )
        options = parameters.settings(node, Options)
        after = parameters.text(node, "after", "hold", ("hold", "land", "hover"))
        system_id = parameters.integer(node, "system_id", 0)
        self._port = Port(
            node,
            self._now,
            _COMPONENT,
            system_id,
            self._open,
            self.tick,
            self._hear,
            topics.SETPOINTS[pilot.command],
        )
        self._flight = Px4Flight(pilot, self._port.autopilot, options, after)
        self._delays = DelayWatch()
        self._echo = Echo(node, self._hear_echo) if options.measure_delay else None
        self._guarded = False
        self._sampled_at = 0  # on this node's clock, leaving out the time on the wire
        self._served_at: int | None = None
        self._told: dict[str, Any] = {}
        self.progress = self.doubt = ""
        self._worded_at = 0

        self._odometry = node.create_publisher(Odometry, "odometry", qos.STREAM)
        output = (
            (TwistStamped, "rate_command") if pilot.command == RATES else (WrenchStamped, "command")
        )
        self._commands = node.create_publisher(*output, qos.STREAM)
        self._accounts = node.create_publisher(String, topics.LINK, qos.PLANS)
        node.create_subscription(String, topics.GUARD, self._hear_guard, qos.LATCHED)

    def send(self, stamp: int, wrench: Wrench | None) -> None:
        if self._flight.must_hand_back:
            self.tick()  # first, so that no further heartbeat goes out
        if wrench is None:
            self._ping(stamp)
        else:
            self._serve_px4(stamp, wrench)
            rates = self._pilot.rates
            self._commands.publish(
                pack_rates(stamp, wrench.thrust, rates) if rates else pack_command(stamp, wrench)
            )

    def latency(self, stamp: int) -> float:
        if self._echo and self._flight.is_timed:
            delay, doubt = self._delays.take()
        else:
            delay, doubt = (self._now() - self._sampled_at) / NANOSECONDS, _UNMEASURED
        doubt = doubt if self._pilot.assumes_timing else ""
        self.doubt = _UNAIDED if self._port.autopilot.dead_reckoning else doubt
        return delay

    def start_refusal(self) -> str:
        return self._link_problem() or self._flight.refusal()

    def tick(self) -> None:
        problem, now = self._link_problem(), self._now()
        looping = self._served_at is not None and now - self._served_at < _FRESH
        self._port.send(self._flight.advance(now, may_begin=looping and not problem))
        self._word(problem or self._flight.progress, now)
        self._tell()

    def close(self) -> None:
        """The process is ending: spare the vehicle the wait for PX4's offboard timeout."""
        self._pilot.leave("the controller was shut down")
        self.tick()

    def _serve_px4(self, stamp: int, wrench: Wrench) -> None:
        sequence, frame = self._flight.sequence, self._frame
        if sequence and (setpoint := sequence.setpoint(stamp, wrench)):
            if rates := self._pilot.rates:
                self._setpoints.send_rates(rates, setpoint)
            else:
                self._setpoints.send_wrench(stamp, setpoint)
        self._ping(stamp)
        if sequence is None:
            return
        self._served_at = self._now()
        if heartbeat := sequence.heartbeat(self._served_at):
            if goal := sequence.position_setpoint():
                position, yaw = goal
                self._setpoints.send_position(
                    frame.position_to_ned(position), frame.yaw_to_ned(yaw)
                )
            self._setpoints.send_heartbeat(heartbeat)

    def _ping(self, stamp: int) -> None:
        if self._echo and self._flight.is_timed:
            self._echo.ping(stamp)
            self._delays.sent(stamp)

    def _hear_echo(self, stamp: int, read_at: int) -> None:
        self._flight.preflight.add_delay(self._delays.echoed(stamp, read_at))

    def _receive(self, message: Any) -> None:
        self._sampled_at = self._now() - (message.timestamp - message.timestamp_sample) * 1000
        stamp, state = read_px4_odometry(message, self._frame)
        self._flight.observe(state, message.reset_counter, stamp)
        self._on_sample(stamp, state)
        self._odometry.publish(pack_odometry(stamp, state))

    def _open(self) -> None:
        self._setpoints = Setpoints(self._port, self._pilot.command)
        self._port.subscribe(topics.ODOMETRY, self._receive)
        self._port.watch_estimate()

    def _hear(self, command: int, answer: Answer) -> None:
        if self._flight.sequence:
            self._flight.sequence.hear(command, answer)
            self.tick()

    def _hear_guard(self, message: String) -> None:
        self._guarded = True
        with suppress(LookupError, TypeError, ValueError):  # the last one then grows stale
            self._flight.outlook = Outlook.from_json(message.data)

    def _word(self, progress: str, now: int) -> None:
        """Each change is logged, so figures that alone change are renewed only now and then."""
        if progress != self.progress and (
            now - self._worded_at > _FIGURES_INTERVAL
            or _FIGURES.sub("", progress) != _FIGURES.sub("", self.progress)
        ):
            self.progress, self._worded_at = progress, now

    def _link_problem(self) -> str:
        unguarded = "" if self._guarded else "waiting for a monitor with link:=px4 to reach PX4."
        return self._port.problem or unguarded

    def _tell(self) -> None:
        """Publish what a bag needs to turn PX4's own topics back into the flight."""
        frame = self._frame
        account = {"origin": frame.origin, "origin_yaw": frame.yaw, **self._flight.account()}
        if account != self._told:
            self._told = account
            self._accounts.publish(String(data=json.dumps(account)))
