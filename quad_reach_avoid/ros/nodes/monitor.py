"""The monitor node: it checks the proof's conditions on live odometry."""

import json
from dataclasses import asdict

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.known_world import at_once
from quad_reach_avoid.flight.messages import Status, Verdict
from quad_reach_avoid.flight.monitor import Monitor, MonitorSettings
from quad_reach_avoid.flight.odometry import with_twist_in
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.diagnostics import diagnostics
from quad_reach_avoid.ros.intake.obstacles import ObstacleIntake
from quad_reach_avoid.ros.intake.plans import PlanIntake
from quad_reach_avoid.ros.intake.scenarios import ScenarioIntake
from quad_reach_avoid.ros.links.generic import make_guard
from quad_reach_avoid.ros.log import Log, flush
from quad_reach_avoid.ros.runtime import TICK, every, run_node
from quad_reach_avoid.ros.wire import unpack_odometry
from quad_reach_avoid.ros.worker import Worker

REPORT_INTERVAL = NANOSECONDS // 5
UNPAIRED = 100  # samples kept while their other half is on its way


class MonitorNode(Node):
    """`worker` reads plans and obstacles. `lookout` checks the one against the other."""

    def __init__(self, worker: Worker, lookout: Worker | None = None) -> None:
        super().__init__("monitor")
        self._workers, self._lines = [worker, lookout or worker], Log(self)
        self._lockstep = lockstep = parameters.flag(self, "lockstep", False)
        submit = at_once if lockstep or lookout is None else lookout.submit
        self._monitor = monitor = Monitor(parameters.settings(self, MonitorSettings), submit)
        self._guard = make_guard(self)
        self._states: dict[int, State] = {}
        self._statuses: dict[int, Status] = {}
        self._verdict: Verdict | None = None
        self._reported_at: int | None = None
        self._gist: object = None
        self._logged: set[str] = set()
        self._last_word = ""
        self._handed_back = self._handed_back_at_once = False

        self._verdicts = self.create_publisher(String, "verdict", qos.STREAM)
        self._summaries = self.create_publisher(String, "summary", qos.LATCHED)
        self._hand_back = self.create_publisher(String, "hand_back", qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", qos.REQUESTS)
        settings = self.create_publisher(String, "settings", qos.LATCHED)
        settings.publish(String(data=json.dumps({"monitor": asdict(monitor.settings)})))
        PlanIntake(self, worker, monitor.plans, monitor.offer, block=lockstep)
        unreadable = monitor.object_to_map
        ObstacleIntake(self, worker, monitor.set_obstacles, unreadable, monitor.known.reads.note)
        ScenarioIntake(self, worker, monitor.plans, monitor.set_world, unreadable)
        self.create_subscription(Odometry, "odometry", self._on_odometry, qos.RECENT, raw=True)
        self.create_subscription(String, "status", self._on_status, qos.RECENT)
        self.create_subscription(String, "ground_truth", self._on_truth, qos.LATCHED)
        self.create_subscription(String, "unplanned", self._on_unplanned, qos.LATCHED)
        every(self, TICK, self._tick)

    def destroy_node(self) -> None:
        self._say(Summary.of(self._monitor, self._verdict))
        flush()
        super().destroy_node()

    def _on_truth(self, message: String) -> None:
        try:
            self._monitor.truth = Truth.from_json(message.data)
        except BadInput as error:
            self._monitor.truth = Truth(uncovered=(str(error),))

    def _on_unplanned(self, message: String) -> None:
        self._monitor.unplanned = message.data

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
            status = self._statuses[stamp]
            state = with_twist_in(status.twist_frame, self._states.pop(stamp))
            self._verdict = self._monitor.judge(state, status)
            self._verdicts.publish(String(data=self._verdict.to_json()))
            known = self._monitor.known
            # With no news from the guard, the link does not take off.
            if self._guard is not None and (status.engaged or not known.reads.is_behind):
                self._guard.observe(known.scenario, state, status)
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
        for worker in self._workers:
            worker.poll()
        if self._lockstep and monitor.known.reads.busy:  # simulated time waits for the read
            self._workers[0].poll(block=True)
        monitor.tick(self.get_clock().now().nanoseconds)
        self._ask_for_hand_back()
        gist = (
            *(monitor.violation, monitor.left, monitor.at_end, monitor.plans.refused),
            *(len(monitor.exceeded), len(monitor.coverage.unjudged)),
            *(monitor.truth, monitor.unplanned),
        )
        if gist != self._gist:
            self._gist = gist
            self._log(self._report())

    def _ask_for_hand_back(self) -> None:
        violation, urgent, guard = self._monitor.violation, self._monitor.urgent, self._guard
        if urgent and not self._handed_back_at_once:
            self._handed_back_at_once = True
            if guard is not None:
                guard.request(urgent)
        if violation and not self._handed_back:
            self._handed_back = True
            if guard is not None and not urgent:
                guard.request(violation, orderly=True)
            self._hand_back.publish(String(data=violation))
            self._lines.error(violation)

    def _report(self) -> Summary:
        summary = Summary.of(self._monitor, self._verdict)
        self._summaries.publish(String(data=summary.to_json()))
        self._diagnostics.publish(diagnostics(self, self._monitor, summary))
        return summary

    def _log(self, summary: Summary) -> None:
        monitor = self._monitor
        warnings = {c.name: f"a budget is exceeded: {c}" for c in summary.exceeded}
        # Keyed without their counts, which go on growing.
        warnings |= {doubt.lstrip("0123456789,"): doubt for doubt in monitor.coverage.unjudged}
        for key in warnings.keys() - self._logged:
            self._logged.add(key)
            self._lines.warning(warnings[key])
        if monitor.plans.refused:
            self._lines.warning(monitor.plans.refused)
        if summary.over:
            self._say(summary)

    def _say(self, summary: Summary) -> None:
        if summary.verdict != self._last_word:
            self._last_word = summary.verdict
            lines = self._lines
            (lines.info if summary.reached and summary.covered else lines.warning)(summary.verdict)


def main() -> None:
    with Worker() as worker, Worker() as lookout:
        run_node(lambda: MonitorNode(worker, lookout))


if __name__ == "__main__":
    main()
