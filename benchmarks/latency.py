"""Odometry to command between processes at 250 Hz: the controller against a bare echo node.

The two take turns of a second each. The controller is flying a plan, with its monitor running.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry

from quad_reach_avoid import Plan, load_scenario, plan, save_plan
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.embedded_flight import Observer, observing
from quad_reach_avoid.ros.processes import NodeProcesses
from quad_reach_avoid.ros.wire import pack_odometry

RATE = 250
TURNS = 30
PATIENCE = 0.5  # s for one answer


class Line:
    """Sends samples along the plan to one responder, and times the answers."""

    def __init__(self, observer: Observer, prefix: str, flight: Plan) -> None:
        self._observer, self._trajectory = observer, flight.trajectory
        self._odometry = observer.node.create_publisher(Odometry, f"{prefix}odometry", qos.NEWEST)
        observer.node.create_subscription(
            WrenchStamped, f"{prefix}command", self._hear, qos.NEWEST, raw=True
        )
        self._stamp, self._heard, self._heard_at = 0, b"", 0.0

    def round_trip(self, start: int | None) -> float:
        self._stamp += NANOSECONDS // RATE
        at = self._trajectory.at(0 if start is None else (self._stamp - start) / NANOSECONDS)
        sample = pack_odometry(self._stamp, State(at.position, at.velocity))
        sent = time.perf_counter()
        self._odometry.publish(sample)
        while self._heard != sample[4:12] and time.perf_counter() - sent < PATIENCE:
            self._observer.spin(0.01)
        seconds = self._heard_at - sent if self._heard == sample[4:12] else PATIENCE
        time.sleep(max(sent + 1 / RATE - time.perf_counter(), 0))
        return seconds

    def _hear(self, data: bytes) -> None:
        self._heard, self._heard_at = data[4:12], time.perf_counter()


def measure(folder: Path) -> dict[str, list[float]]:
    flight = plan(load_scenario("paper"), "published")  # long enough to last all the turns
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
                    line.round_trip(None)
            times: dict[str, list[float]] = {name: [] for name in lines}
            for _ in range(TURNS):
                for name, line in lines.items():
                    times[name] += [
                        line.round_trip(observer.seen.status.start) for _ in range(RATE)
                    ]
            if not observer.seen.status.phase.on_plan:
                raise SystemExit(f"the controller left its plan: {observer.seen.status.cause}")
    return times


if __name__ == "__main__":
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.setdefault("ROS_DOMAIN_ID", "58")
    with tempfile.TemporaryDirectory() as directory:
        measured = measure(Path(directory))
    ours, echo = (np.percentile(measured[name], [50, 99]) * 1e3 for name in ("controller", "echo"))
    for label, mine, theirs in zip(("p50", "p99"), ours, echo, strict=True):
        print(f"{label}: controller {mine:.2f} ms, echo {theirs:.2f} ms, ratio {mine / theirs:.2f}")
