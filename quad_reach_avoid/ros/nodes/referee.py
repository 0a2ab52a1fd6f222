"""The referee node: once a simulated PX4 flight is over, it judges it by the log's ground truth.

It needs neither the controller nor the monitor to be alive by then.
"""

import contextlib
import json
import signal
import sys
import time
from pathlib import Path

from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.formats.atomic import write_atomically
from quad_reach_avoid.formats.plan.file import plan_from_json
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.runtime import every, run_node
from quad_reach_avoid.ros.wire import unpack_odometry
from quad_reach_avoid.sitl.judging import (
    AFTERMATH,
    Flown,
    Judgement,
    judge,
    plans_in_force,
    unjudged,
)
from quad_reach_avoid.sitl.true_flight import TrueFlight
from quad_reach_avoid.sitl.true_log import read_true_flight

# Waits are counted in ticks, so that a stall of this node is not taken for another's silence.
_TICK = 0.25  # s
_SILENT_TICKS = 12  # with no odometry from the controller, which is then taken for dead
_MONITOR_TICKS = 12  # for the monitor to fold the truth into its summary
_HOVER_TICKS = 40  # at the plan's end or after a stop, as when PX4 would land on an obstacle
_TICKS_PER_READING = 4
_VOICES = {"controller": "progress", "monitor": "summary"}  # a topic that each alone publishes
_HAND_OVER = 0.2  # s of the log that are awaited after PX4 takes over a flight that arrived


class Referee(Node):
    def __init__(self) -> None:
        super().__init__("referee")
        self._folder = Path(parameters.text(self, "folder", "."))
        self._origin = parameters.vector(self, "truth_origin", (0.0, 0.0, 0.0))
        self._body_height = parameters.number(self, "body_height", 0.0, least=-10.0)
        # What the launch knows to be outside the budget, which the log need not show.
        self._broken = tuple(filter(None, parameters.text(self, "broken_budgets", "").split("; ")))
        self._exits = parameters.flag(self, "exit_when_done", False)
        self._strict = parameters.flag(self, "require_covered", False)
        self._time_limit = parameters.number(self, "time_limit", 180.0)
        self._log_patience = parameters.number(self, "log_patience", 12.0)  # s
        self._begun = time.monotonic()
        self._since = time.time()  # a log that is not written after this is of an earlier flight
        self.failed = self._exits  # the exit code

        self._plans: list[str] = []
        self._odometry: list[bytes] = []
        self._status: Status | None = None  # the latest
        self._left: Status | None = None  # the one with which the judged flight ends
        self._summary = self._live = Summary()
        self._silent_ticks = self._ticks_over = self._ticks_judged = self._ticks_hovering = 0
        self._judgement: Judgement | None = None
        self._announced = False
        self._seen: set[str] = set()  # the nodes that have appeared

        self._truths = self.create_publisher(String, "ground_truth", qos.LATCHED)
        self.create_subscription(String, "plan", self._on_plan, qos.PLANS)
        self.create_subscription(Odometry, "odometry", self._on_odometry, qos.STREAM, raw=True)
        self.create_subscription(String, "progress", self._on_progress, qos.PLANS)
        self.create_subscription(String, "summary", self._on_summary, qos.LATCHED)
        every(self, _TICK, self._tick)

    def destroy_node(self) -> None:
        """A flight that is interrupted, or that hovers on, is judged as far as it went."""
        if self._started and self._judgement is None:
            self._publish(self._judge(patient=False))
        if self._judgement and not self._announced:
            self._announce(self._judgement)
        elif self._exits and not self._announced:
            self._announce(_never_started("the launch ended"))
        super().destroy_node()

    @property
    def _started(self) -> bool:
        return self._status is not None and self._status.start is not None

    def _on_plan(self, message: String) -> None:
        self._plans.append(message.data)

    def _on_odometry(self, data: bytes) -> None:
        self._silent_ticks = 0
        if self._judgement is None:
            self._odometry.append(data)

    def _on_progress(self, message: String) -> None:
        with contextlib.suppress(BadInput):
            status = Status.from_json(message.data)
            if status.start is not None and not self._started:
                print("The plan has started.", flush=True)
            self._status = status
            if status.phase is Phase.LEFT and self._left is None:
                self._left = status

    def _on_summary(self, message: String) -> None:
        with contextlib.suppress(BadInput):
            self._summary = summary = Summary.from_json(message.data)
            if summary.truth is None:
                self._live = summary

    def _tick(self) -> None:
        self._silent_ticks += 1
        if self._judgement is None:
            self._publish(self._judgement_if_over())
        elif not self._announced:
            self._ticks_judged += 1
            if self._summary.truth is not None or self._ticks_judged > _MONITOR_TICKS:
                self._announce(self._judgement)
        elif self._exits:  # a tick later, by when the recorder has the last summary
            signal.raise_signal(signal.SIGTERM)

    def _judgement_if_over(self) -> Judgement | None:
        silent = bool(self._odometry) and self._silent_ticks > _SILENT_TICKS
        # Reading the log is heavy work, so it waits while the controller still flies a stop.
        released = self._left and self._status and not self._status.engaged
        stopped = self._left and self._status and not self._status.stopping
        self._ticks_hovering = self._ticks_hovering + 1 if self._summary.at_end or stopped else 0
        if hovers_on := self._exits and self._ticks_hovering > _HOVER_TICKS:
            self._left = self._left or self._status
        if self._started and (released or silent or hovers_on or self._ticks_over):
            self._ticks_over += 1
            due = self._ticks_over % _TICKS_PER_READING == 2
            return self._judge(self._ticks_over * _TICK < self._log_patience) if due else None
        if self._started:
            return None
        if self._left:
            return _never_started("the controller gave up")
        del self._odometry[: -qos.STREAM.depth]
        return self._give_up() if self._exits else None

    def _give_up(self) -> Judgement | None:
        """Return a judgement if the start is not worth waiting for any longer."""
        present = {name for name, topic in _VOICES.items() if self.count_publishers(topic)}
        self._seen |= present
        if gone := self._seen - present:
            return _never_started(f"the {min(gone)} ended")
        if time.monotonic() - self._begun > self._time_limit:
            return _never_started(f"the time limit of {self._time_limit:g} s passed")
        return None

    def _judge(self, patient: bool) -> Judgement | None:
        """With `patient`, return None if the log is worth waiting for."""
        status = self._left or self._status
        assert status is not None and status.start is not None
        estimates = [(t / NANOSECONDS, state) for t, state in map(unpack_odometry, self._odometry)]
        end = status.stamp / NANOSECONDS
        if self._left is None and estimates:  # `progress` is thinned
            end = max(end, estimates[-1][0])
        try:
            flight = self._read_log()
        except BadInput as error:
            return None if patient else unjudged(str(error))
        start = status.start / NANOSECONDS
        watch = _HAND_OVER if self._live.reached else AFTERMATH
        if patient and flight.end < max(end, flight.hand_over(start)) + watch:
            return None
        plans = plans_in_force(self._heard_plans(), status.plan)
        return judge(flight, Flown(plans, start, end, estimates))

    def _read_log(self) -> TrueFlight:
        logs = [
            log for log in self._folder.glob("log/*/*.ulg") if log.stat().st_mtime >= self._since
        ]
        if not logs:
            raise BadInput(f"PX4 wrote no log in {self._folder}")
        newest = max(logs, key=lambda log: log.stat().st_mtime)
        return read_true_flight(newest, self._origin, self._body_height)

    def _heard_plans(self) -> dict[str, Plan]:
        plans = {}
        for text in self._plans:
            with contextlib.suppress(BadInput):  # the controller refused it too
                plan = plan_from_json(text)
                plans[plan.id] = plan
        return plans

    def _publish(self, judgement: Judgement | None) -> None:
        if judgement is not None:
            truth = judgement.truth._replace(uncovered=(*self._broken, *judgement.truth.uncovered))
            self._judgement = judgement._replace(truth=truth)
            self._truths.publish(String(data=truth.to_json()))

    def _announce(self, judgement: Judgement) -> None:
        truth, self._announced = judgement.truth, True
        result = self._summary.result(self._status, truth)
        self.failed &= not (result.reached and (result.covered or not self._strict))
        live = self._live.result(self._status, Truth())
        record = {
            "verdict": str(result),
            **result._asdict(),
            "summary": self._summary.verdict,
            "without_truth": {"verdict": str(live), **live._asdict()},
            "truth": truth._asdict(),
            "residuals": {
                c.name: {"value": c.value, "limit": c.limit}
                for c in self._summary.tightest
                if c.name.endswith(" residual")
            },
            **judgement.figures,
        }
        print(result, truth.account, sep="\n", flush=True)
        write_atomically(self._folder / "result.json", json.dumps(record, indent=1) + "\n")


def _never_started(cause: str) -> Judgement:
    account = "There is no true error, since the plan never started."
    return Judgement(Truth(f"{cause} before the plan started", (), account), {})


def main() -> None:
    made: list[Referee] = []

    def make_node() -> Referee:
        made.append(Referee())
        return made[0]

    run_node(make_node)
    sys.exit(made[0].failed)


if __name__ == "__main__":
    main()
