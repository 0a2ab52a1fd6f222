"""A plan flown by PX4's own position controller, with all the feedforward that it takes.

PX4's local origin must be the scenario's, as it is under Gazebo's vision model.
"""

import json
import math
import sys
import time
from pathlib import Path

import rclpy

from quad_reach_avoid.formats.plan.file import load_plan
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.px4.odometry import read_px4_odometry
from quad_reach_avoid.px4.protocol import Request
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.ros.links.px4.port import Port
from quad_reach_avoid.ros.runtime import make_executor
from quad_reach_avoid.sitl import true_errors
from quad_reach_avoid.sitl.true_log import read_true_flight
from support.px4_sitl import OWN_CONTROLLER

FRAME = LocalFrame()
SETTLING = 15.0  # s from the arming to the plan, for the climb and PX4's hover thrust estimate
AFTERWARDS = 3.0  # s, for the log to be written
BODY_HEIGHT = 0.24  # m, of Gazebo's x500


class OwnController:
    def __init__(self, node, plan):
        self.plan, self.start, self.done = plan, None, False
        self._asked_at = -math.inf
        self.port = Port(node, time.monotonic_ns, 194, on_open=self._open)

    def _open(self):
        self._setpoints = self.port.publisher(topics.POSITION_SETPOINT)
        self._heartbeats = self.port.publisher(topics.HEARTBEAT)
        self.port.watch_estimate()
        self.port.subscribe(topics.ODOMETRY, self._answer)

    def _answer(self, message):
        now, px4 = read_px4_odometry(message, FRAME)[0] / NANOSECONDS, self.port.autopilot
        self._heartbeats.publish(topics.message_type(topics.HEARTBEAT)(position=True))
        if not (px4.armed and px4.offboard):
            assert self.start is None, "PX4 left offboard mode"
            if px4.estimate_valid and now > self._asked_at + 1:
                self._asked_at = now
                self.port.send(Request.ARM if px4.offboard else Request.OFFBOARD)
            return
        self.start = self.start or now + SETTLING
        self.done = now > self.start + self.plan.end_time + AFTERWARDS
        wanted = self.plan.trajectory.at(min(max(now - self.start, 0.0), self.plan.end_time))
        setpoint = topics.message_type(topics.POSITION_SETPOINT)()
        for name in "position", "velocity", "acceleration", "jerk":
            east, north, up = getattr(wanted, name)
            getattr(setpoint, name)[:] = north, east, -up
        setpoint.yaw, setpoint.yawspeed = FRAME.yaw_to_ned(wanted.yaw), -float(wanted.yaw_rate)
        self._setpoints.publish(setpoint)


def main(instance, plan_file, folder):
    rclpy.init()
    node = rclpy.create_node("own_controller", namespace=f"px4_{instance}" if instance else "")
    plan, executor = load_plan(plan_file), make_executor()
    executor.add_node(node)
    controller = OwnController(node, plan)
    while not controller.done:
        executor.spin_once(timeout_sec=0.1)
    start, end = controller.start, controller.start + plan.end_time + 1
    flight = read_true_flight(next(folder.glob("log/*/*.ulg")), (0, 0, 0), BODY_HEIGHT)
    assert flight.end >= end
    (leg,) = true_errors.legs(flight, [plan], start, end)
    errors = leg.position_errors()
    figures = {"worst_error": errors.max(), "first_error": errors[0], **true_errors.motion([leg])}
    (folder / f"{OWN_CONTROLLER}.json").write_text(json.dumps(figures))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], Path(sys.argv[3]))
