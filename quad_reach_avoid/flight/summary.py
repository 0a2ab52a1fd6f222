"""The monitor's account of the flight so far."""

import json
from typing import NamedTuple

from quad_reach_avoid.flight.messages import Verdict
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.model.certificate import Condition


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

    @classmethod
    def of(cls, monitor: Monitor, verdict: Verdict | None) -> "Summary":
        verdict = verdict or Verdict(0, closed="no plan, odometry and status have come together")
        return cls(
            monitor.plans.time,
            verdict.plan,
            verdict.closed,
            verdict.reached and not monitor.violation,
            monitor.visited,
            monitor.violation,
            tuple(monitor.tightest.values()),
            tuple(monitor.exceeded.values()),
            monitor.left,
        )

    def to_json(self) -> str:
        lists = {key: [c._asdict() for c in getattr(self, key)] for key in ("tightest", "exceeded")}
        return json.dumps(self._asdict() | lists)

    @classmethod
    def from_json(cls, text: str) -> "Summary":
        data = {key: value for key, value in json.loads(text).items() if key in cls._fields}
        for key in ("tightest", "exceeded"):
            data[key] = tuple(Condition(**condition) for condition in data[key])
        return cls(**data)
