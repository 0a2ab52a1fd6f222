"""The simulator node: the plan's vehicle, started where the plan starts."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header, String

from quad_reach_avoid.formats.plan.file import plan_from_json
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.runtime import every, run_node
from quad_reach_avoid.ros.wire import pack_odometry
from quad_reach_avoid.sim.disturbances import Disturbances, sample_period
from quad_reach_avoid.sim.failsafe import FailsafeVehicle

FIRST_STAMP = 10 * NANOSECONDS  # a clock at zero reads as no clock
RESEND_AFTER = 0.2  # s


class Simulator(Node):
    """The vehicle stands still until its first command, so the nodes may start in any order.

    In lockstep, time advances one period for each command. If none comes for `patience` seconds
    the controller is taken for dead, and time goes on at the wall clock's pace.
    """

    def __init__(self) -> None:
        super().__init__("simulator")
        self._realtime = parameters.flag(self, "realtime", False)
        self._period = parameters.number(self, "period", 0.0)
        self._patience = parameters.number(self, "patience", 15.0)
        self._seed = parameters.integer(self, "seed", 0)
        self._fraction = parameters.number(self, "disturbance", 0.5)
        self._offset = parameters.vector(self, "start_offset", (0.0, 0.0, 0.0))
        self._wind = parameters.vector(self, "extra_force", (0.0, 0.0, 0.0))
        self._mass_error = parameters.number(self, "extra_mass", 0.0, least=-0.9)
        self._vehicle: FailsafeVehicle | None = None
        self._stamp, self._sample = FIRST_STAMP, b""
        self._commanded = self._answered = False
        self._newest_command = 0
        self._sent_at = self._heard_at = time.monotonic()
        self._planner_busy_at: float | None = None

        self._odometry = self.create_publisher(Odometry, "odometry", qos.STREAM)
        if not self._realtime:
            self._ticks = self.create_publisher(Clock, "/clock", qos.REQUESTS)
            self.create_subscription(String, "mission", self._on_mission, qos.LATCHED)
        self.create_subscription(String, "plan", self._on_plan, qos.PLANS)
        self.create_subscription(WrenchStamped, "command", self._on_command, qos.RECENT)
        self.create_subscription(TwistStamped, "rate_command", self._on_rates, qos.RECENT)

    def _on_plan(self, message: String) -> None:
        if self._vehicle is not None:
            return
        scenario = plan_from_json(message.data).scenario
        start = scenario.start
        within = Disturbances.for_scenario(scenario, self._fraction, self._seed)
        disturbances = replace(
            within, force=np.add(within.force, self._wind), mass=within.mass + self._mass_error
        )
        state = State(start.position + self._offset, start.velocity, from_yaw(start.yaw))
        self._vehicle = FailsafeVehicle(scenario, state, disturbances, self._seed)
        self._period = self._period or sample_period(scenario, self._realtime)
        if self._realtime:
            self._stamp = self.get_clock().now().nanoseconds
        self._publish()
        every(self, self._period, self._run_realtime if self._realtime else self._watch_lockstep)

    def _on_command(self, message: WrenchStamped) -> None:
        force, torque = message.wrench.force, message.wrench.torque
        wrench = Wrench(force.z, (torque.x, torque.y, torque.z))
        self._obey(message.header, lambda vehicle: vehicle.command(wrench))

    def _on_rates(self, message: TwistStamped) -> None:
        thrust, turn = message.twist.linear.z, message.twist.angular
        rates = turn.x, turn.y, turn.z
        self._obey(message.header, lambda vehicle: vehicle.command_rates(thrust, rates))

    def _obey(self, header: Header, command: Callable[[FailsafeVehicle], None]) -> None:
        stamp = Time.from_msg(header.stamp).nanoseconds
        if self._vehicle is None or not (self._realtime or stamp == self._stamp):
            return
        if self._realtime:
            if stamp < self._newest_command:  # the proof needs them in order
                return
            self._newest_command = stamp
            self._advance_to(self.get_clock().now().nanoseconds)
        elif self._answered:
            return
        command(self._vehicle)
        self._commanded = self._answered = True
        self._heard_at = time.monotonic()
        if not self._realtime and self._planner_busy_at is None:
            self._step()

    def _on_mission(self, message: String) -> None:
        """Simulated time waits for the planner too, so a busy machine cannot make a plan late."""
        self._planner_busy_at = time.monotonic() if message.data == "planning" else None

    def _run_realtime(self) -> None:
        self._advance_to(self.get_clock().now().nanoseconds)
        self._publish()

    def _watch_lockstep(self) -> None:
        now, busy_at = time.monotonic(), self._planner_busy_at
        if self._answered:
            if busy_at is None or now - busy_at > self._patience:
                self._planner_busy_at, self._heard_at = None, now
                self._step()
        elif self._commanded and now - self._heard_at > self._patience:
            self._step()
        elif now - self._sent_at > RESEND_AFTER:
            self._send()

    def _step(self) -> None:
        self._answered = False
        self._advance_to(self._stamp + round(self._period * NANOSECONDS))
        self._publish()

    def _advance_to(self, stamp: int) -> None:
        if self._vehicle is not None and self._commanded:
            self._vehicle.advance(max(stamp - self._stamp, 0) / NANOSECONDS)
        self._stamp = stamp

    def _publish(self) -> None:
        assert self._vehicle is not None
        self._sample = pack_odometry(self._stamp, self._vehicle.measure())
        self._send()

    def _send(self) -> None:
        if not self._realtime:
            self._ticks.publish(Clock(clock=Time(nanoseconds=self._stamp).to_msg()))
        self._odometry.publish(self._sample)
        self._sent_at = time.monotonic()


def main() -> None:
    run_node(Simulator)


if __name__ == "__main__":
    main()
