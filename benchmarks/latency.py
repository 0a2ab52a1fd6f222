"""Odometry to command between processes at 250 Hz: the controller against a bare echo node.

The two take turns of a second each. The controller is flying a plan, with its monitor running.
A simulated vehicle closes the loop, outside the timed span, since the measured route would alarm
at samples that ignore its commands.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from benchmarks.corridor import long_plan
from quad_reach_avoid import Plan, load_scenario, save_plan
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.embedded_flight import Observer, observing
from quad_reach_avoid.ros.processes import NodeProcesses
from quad_reach_avoid.ros.wire import pack_odometry
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle

RATE = 250
TURNS = 30
PATIENCE = 0.5  # s for one answer


class Line:
    """Sends a vehicle's samples to one responder, and times the answers."""

    def __init__(self, observer: Observer, prefix: str, flight: Plan) -> None:
        scenario, start = flight.scenario, flight.scenario.start
        state = State(start.position, start.velocity, from_yaw(start.yaw))
        calm = Disturbances.for_scenario(scenario, 0.0)
        self._observer, self._vehicle = observer, SimulatedVehicle(scenario.vehicle, state, calm)
        self._odometry = observer.node.create_publisher(Odometry, f"{prefix}odometry", qos.NEWEST)
        observer.node.create_subscription(
            WrenchStamped, f"{prefix}command", self._hear, qos.NEWEST, raw=True
        )
        self._stamp, self._heard, self._heard_at = 0, b"", 0.0

    def round_trip(self) -> float:
        self._stamp += NANOSECONDS // RATE
        sample = pack_odometry(self._stamp, self._vehicle.measure())
        sent = time.perf_counter()
        self._odometry.publish(sample)
        while self._heard[4:12] != sample[4:12] and time.perf_counter() - sent < PATIENCE:
            self._observer.spin(0.01)
        seconds = PATIENCE
        if self._heard[4:12] == sample[4:12]:
            seconds = self._heard_at - sent
            self._obey(deserialize_message(self._heard, WrenchStamped))
        time.sleep(max(sent + 1 / RATE - time.perf_counter(), 0))
        return seconds

    def _obey(self, command: WrenchStamped) -> None:
        """The echo's commands are empty, so its vehicle hovers. The work is the same."""
        force, torque = command.wrench.force, command.wrench.torque
        thrust = force.z or self._vehicle.vehicle.weight
        self._vehicle.command(Wrench(thrust, (torque.x, torque.y, torque.z)))
        self._vehicle.advance(1 / RATE)

    def _hear(self, data: bytes) -> None:
        self._heard, self._heard_at = data, time.perf_counter()


def measure(folder: Path, flight: Plan) -> dict[str, list[float]]:
    save_plan(flight, folder / "plan.json")
    paused = {"use_sim_time": True}  # with no /clock, so the other's turn is no silence
    with NodeProcesses(folder) as processes:
        processes.start("planner", {"plan": str(folder / "plan.json")})
        processes.start("controller", paused | {"autostart": True, "odometry_timeout": 10})
        processes.start("monitor", paused)
        processes.start("echo", {}, "benchmarks.echo_node")
        with observing() as observer:
            lines = {
                "controller": Line(observer, "", flight),
                "echo": Line(observer, "echo/", flight),
            }
            while not observer.seen.status.phase.on_plan:
                if processes.ended():
                    raise SystemExit(f"{processes.ended()} ended early")
                for line in lines.values():
                    line.round_trip()
            times: dict[str, list[float]] = {name: [] for name in lines}
            for _ in range(TURNS):
                for name, line in lines.items():
                    times[name] += [line.round_trip() for _ in range(RATE)]
            if not observer.seen.status.phase.on_plan:
                raise SystemExit(f"the controller left its plan: {observer.seen.status.cause}")
    return times


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenario", default="x500_room")
    scenario = load_scenario(parser.parse_args().scenario)
    print("the measured route's law" if scenario.measured else "the paper's law")
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "58")
    with tempfile.TemporaryDirectory() as directory:
        measured = measure(Path(directory), long_plan(scenario, TURNS))
    ours, echo = (np.percentile(measured[name], [50, 99]) * 1e3 for name in ("controller", "echo"))
    for label, mine, theirs in zip(("p50", "p99"), ours, echo, strict=True):
        print(f"{label}: controller {mine:.2f} ms, echo {theirs:.2f} ms, ratio {mine / theirs:.2f}")
