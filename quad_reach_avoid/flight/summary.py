"""The monitor's account of the flight so far."""

import json
from typing import NamedTuple

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import MALFORMED, Phase, Status, Verdict, known_keys
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.result import Result, Truth
from quad_reach_avoid.model.certificate import Condition

_NO_TRUTH = "the simulator's ground truth has not been judged"


class Summary(NamedTuple):
    time: float = 0.0  # s on the flight's clock
    plan: str = ""  # the id of the plan in force
    closed: str = ""  # before the start: why the flight may not start
    reached: bool = False
    visited: int = 0  # targets
    violation: str = ""
    tightest: tuple[Condition, ...] = ()  # each bound where its margin was least
    exceeded: tuple[Condition, ...] = ()  # each broken assumption at its worst
    left: str = ""  # why the controller left the plan, after which nothing is certified
    covered: bool = False  # as in `Result`
    verdict: str = ""  # the result, as a sentence
    unjudged: tuple[str, ...] = ()  # what could not be judged, and all else against `covered`
    started: bool = False
    at_end: bool = False  # the last plan was flown to its end: the target, or a certified stop
    unplanned: str = ""  # why the latest goal has no plan
    truth: Truth | None = None  # what a simulator's ground truth showed

    @classmethod
    def of(cls, monitor: Monitor, verdict: Verdict | None) -> "Summary":
        verdict = verdict or Verdict(0, closed="no plan, odometry and status have come together")
        awaited = (_NO_TRUTH,) if monitor.settings.await_truth and monitor.truth is None else ()
        summary = cls(
            monitor.plans.time,
            verdict.plan,
            verdict.closed,
            verdict.reached and not monitor.violation,
            monitor.visited,
            monitor.violation,
            tuple(monitor.tightest.values()),
            tuple(monitor.exceeded.values()),
            monitor.left,
            unjudged=(*monitor.coverage.unjudged, *awaited),
            started=bool(monitor.plans.flight),
            at_end=monitor.at_end,
            unplanned=monitor.unplanned,
            truth=monitor.truth,
        )
        result = summary.result()
        return summary._replace(reached=result.reached, covered=result.covered, verdict=str(result))

    @property
    def over(self) -> bool:
        """Whether there is a last word to say, unless a new goal comes."""
        return bool(self.at_end or self.violation or self.left) and _NO_TRUTH not in self.unjudged

    @property
    def doubts(self) -> list[str]:
        """All that the monitor itself holds against the certificate."""
        return [*map(str, self.exceeded), *(d for d in self.unjudged if d != _NO_TRUTH)]

    def result(self, status: Status | None = None, truth: Truth | None = None) -> Result:
        """Give the controller's last `status` and the `truth`, in case the monitor died."""
        truth, left = truth or self.truth, self.left
        doubts = [doubt for doubt in self.doubts if doubt not in self.violation]
        if status and status.phase is Phase.LEFT and not left:
            left = status.cause
            if self.at_end:
                doubts.append(f"the monitor did not see the flight's end: {left}")
        if truth is not None:
            doubts += truth.uncovered
        elif _NO_TRUTH in self.unjudged:
            doubts.append(_NO_TRUTH)

        shortfall = self._shortfall(left, status, truth)
        reasons = [shortfall, self.unplanned and f"the latest goal has no plan: {self.unplanned}"]
        whole = self.at_end and not self.violation
        result = Result(self.reached, whole, tuple(filter(None, reasons))).doubting(*doubts)
        if truth is None or not truth.missed:
            return result
        return result.missing(truth.missed) if result.reached else result.doubting(truth.missed)

    def _shortfall(self, left: str, status: Status | None, truth: Truth | None) -> str:
        if self.violation:
            return self.violation
        if self.at_end and truth and truth.missed:
            return truth.missed
        if self.reached:
            return ""
        if self.at_end:
            return "the vehicle braked to a certified hover, since the way is blocked"
        if not (self.started or (status and status.flight)):
            cause = left or (status and (status.link or status.cause)) or self.closed
            return f"the flight did not start: {cause or 'no start was asked for'}"
        return f"the plan was left: {left}" if left else "the flight is not over"

    def to_json(self) -> str:
        lists = {key: [c._asdict() for c in getattr(self, key)] for key in ("tightest", "exceeded")}
        return json.dumps(self._asdict() | lists | {"truth": self.truth and self.truth._asdict()})

    @classmethod
    def from_json(cls, text: str) -> "Summary":
        try:
            data = known_keys(text, cls._fields)
            for key in ("tightest", "exceeded"):
                data[key] = tuple(Condition(**condition) for condition in data[key])
            data["unjudged"] = tuple(data.get("unjudged", ()))
            if data.get("truth") is not None:
                data["truth"] = Truth.from_json(json.dumps(data["truth"]))
        except MALFORMED as error:
            raise BadInput(f"summary: not a monitor's summary ({error}).") from error
        return cls(**data)
