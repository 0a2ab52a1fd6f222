"""Flies the plan on stdin through the nodes' callbacks, and lists what they import and open."""

import json
import sys
import threading
from types import SimpleNamespace

import rclpy
from std_msgs.msg import String
from std_srvs.srv import Trigger

from quad_reach_avoid.flight.messages import Verdict
from quad_reach_avoid.formats.plan.file import plan_from_json
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.state import State
from quad_reach_avoid.ros.nodes.controller import Controller
from quad_reach_avoid.ros.nodes.monitor import MonitorNode
from quad_reach_avoid.ros.wire import pack_odometry
from quad_reach_avoid.sim.vehicle import SimulatedVehicle


def main():
    plan, idle = plan_from_json(sys.stdin.read()), SimpleNamespace(poll=lambda: None)
    rclpy.init(args=["--ros-args", "-p", "autostart:=true", "-p", "use_sim_time:=true"])
    controller, monitor = Controller(idle), MonitorNode(idle)
    vehicle = SimulatedVehicle(plan.scenario.vehicle, State(plan.scenario.start.position))
    first, phases = [], {}

    def note(event, arguments):
        if event in ("import", "open") and threading.current_thread() is threading.main_thread():
            first.append(f"{event} {arguments[0]}")

    sys.addaudithook(note)
    controller._pilot.offer(plan)
    monitor._monitor.offer(plan)
    for index in range(200):
        sample = pack_odometry(10**9 + vehicle.time_ns, vehicle.measure())
        controller._link._receive(sample)
        status = controller._status
        monitor._on_odometry(sample)
        monitor._on_status(String(data=status.to_json()))
        controller._hear(String(data=Verdict.to_json(monitor._verdict)))
        controller._tick()
        monitor._tick()
        if index == 25:
            monitor._monitor.set_obstacles(Solids.capsules([3, 3, 2], 0.1, 3, [1, 0.4, 0, 0]))
        if index == 50:
            monitor._monitor.set_obstacles(BoxSet.of([Box([1.3, 0, 0], [1.4, 4, 4])]))
        if index == 150:
            controller._abort(Trigger.Request(), Trigger.Response())
        phases[status.phase.value] = None
        vehicle.command(status.wrench)
        vehicle.advance(0.004)
    print(json.dumps({"phases": list(phases), "first": first}))
    monitor.destroy_node()


if __name__ == "__main__":
    main()
