"""The monitor node: it checks the proof's conditions on live odometry."""

import json
from dataclasses import asdict

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Status, Verdict
from quad_reach_avoid.flight.monitor import Monitor, MonitorSettings
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.diagnostics import diagnostics
from quad_reach_avoid.ros.link import make_guard
from quad_reach_avoid.ros.obstacle_intake import ObstacleIntake
from quad_reach_avoid.ros.plan_intake import PlanIntake
from quad_reach_avoid.ros.runtime import TICK, every, run_node
from quad_reach_avoid.ros.wire import unpack_odometry
from quad_reach_avoid.ros.worker import Worker

REPORT_INTERVAL = NANOSECONDS // 5
UNPAIRED = 100  # samples kept while their other half is on its way


class MonitorNode(Node):
    def __init__(self, worker: Worker) -> None:
        super().__init__("monitor")
        self._worker = worker
        self._monitor = monitor = Monitor(parameters.settings(self, MonitorSettings))
        lockstep = parameters.flag(self, "lockstep", False)
        self._guard = make_guard(self)
        self._states: dict[int, State] = {}
        self._statuses: dict[int, Status] = {}
        self._verdict: Verdict | None = None
        self._reported_at: int | None = None
        self._gist: object = None
        self._logged: set[str] = set()
        self._handed_back = False

        self._verdicts = self.create_publisher(String, "verdict", qos.STREAM)
        self._summaries = self.create_publisher(String, "summary", qos.LATCHED)
        self._hand_back = self.create_publisher(String, "hand_back", qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", qos.REQUESTS)
        settings = self.create_publisher(String, "settings", qos.LATCHED)
        settings.publish(String(data=json.dumps({"monitor": asdict(monitor.settings)})))
        PlanIntake(self, worker, monitor.plans, monitor.offer, block=lockstep)
        obstacles = ObstacleIntake(self, worker, monitor.set_obstacles, monitor.object)
        self.create_subscription(String, "scenario", obstacles.hear_scenario, qos.REQUESTS)
        self.create_subscription(Odometry, "odometry", self._on_odometry, qos.RECENT, raw=True)
        self.create_subscription(String, "status", self._on_status, qos.RECENT)
        every(self, TICK, self._tick)

    def _on_odometry(self, data: bytes) -> None:
        stamp, state = unpack_odometry(data)
        self._monitor.hear_odometry()
        self._states[stamp] = state
        self._pair(stamp)

    def _on_status(self, message: String) -> None:
        try:
            status = Status.from_json(message.data)
        except BadInput as error:
            self._monitor.object(str(error))
            return
        if self._verdict is not None and status.stamp == self._verdict.stamp:
            self._verdicts.publish(String(data=self._verdict.to_json()))  # the first was lost
        elif status.plan:
            self._statuses[status.stamp] = status
            self._pair(status.stamp)

    def _pair(self, stamp: int) -> None:
        if stamp in self._states and stamp in self._statuses and self._monitor.plans.current:
            if self._verdict is None and self._statuses[stamp].phase.on_plan:
                self._monitor.object("the monitor was started in mid-flight")
            self._verdict = self._monitor.judge(self._states.pop(stamp), self._statuses[stamp])
            self._verdicts.publish(String(data=self._verdict.to_json()))
            # Earlier statuses lost their odometry, and must not be judged after this one.
            for earlier in list(self._statuses):
                del self._statuses[earlier]
                if earlier == stamp:
                    break
            if self._reported_at is None or abs(stamp - self._reported_at) >= REPORT_INTERVAL:
                self._reported_at = stamp
                self._report()
        for unpaired in (self._states, self._statuses):
            if len(unpaired) > UNPAIRED:
                del unpaired[next(iter(unpaired))]

    def _tick(self) -> None:
        monitor = self._monitor
        self._worker.poll()
        monitor.tick(self.get_clock().now().nanoseconds)
        if monitor.violation and not self._handed_back:
            self._handed_back = True
            if self._guard is not None:
                self._guard.request(monitor.violation)
            self._hand_back.publish(String(data=monitor.violation))
            self.get_logger().error(monitor.violation)
        reached = self._verdict is not None and self._verdict.reached
        refused, exceeded = monitor.plans.refused, len(monitor.exceeded)
        gist = monitor.violation, monitor.left, reached, refused, exceeded
        if gist != self._gist:
            self._gist = gist
            self._report()
            self._log(reached)

    def _report(self) -> None:
        summary = Summary.of(self._monitor, self._verdict)
        self._summaries.publish(String(data=summary.to_json()))
        self._diagnostics.publish(diagnostics(self, self._monitor, summary))

    def _log(self, reached: bool) -> None:
        for name in self._monitor.exceeded.keys() - self._logged:
            self._logged.add(name)
            self.get_logger().warning(f"a budget is exceeded: {self._monitor.exceeded[name]}")
        if self._monitor.plans.refused:
            self.get_logger().warning(self._monitor.plans.refused)
        if reached and not (self._monitor.violation or self._monitor.left):
            self.get_logger().info("the target is reached, with every bound held")


def main() -> None:
    with Worker() as worker:
        run_node(lambda: MonitorNode(worker))


if __name__ == "__main__":
    main()
