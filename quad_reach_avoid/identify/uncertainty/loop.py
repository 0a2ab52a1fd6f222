"""What a log knows about its control loop, beyond the samples and the commands."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State
from quad_reach_avoid.replay.recording import Event, Sample, Text, recorded_status

_MOST_WAITING, _MOST_PLANS = 2000, 16


class Loop(NamedTuple):
    extra_latency: float = 0.0  # s to add to the fitted delay, to get the longest latency
    untimed: str = ""  # why the commands' times do not show the period and the latency
    sparse: str = ""  # why too few commands were kept to show the motors
    relayed: bool = False  # an autopilot passed the commands on, after waits that were not timed
    tilt: float | None = None  # rad: the largest angle from the thrust to the law's F_d


class LoopMeter:
    """Reads the controller's status messages as a bag's events go by."""

    def __init__(self) -> None:
        self._longest, self._total, self._reports = 0.0, 0.0, 0
        self._tilt: float | None = None
        self._relayed = False
        self._plans: dict[str, tuple[Plan, GeometricLaw]] = {}
        self._states: dict[int, State] = {}
        self._statuses: dict[int, Status] = {}

    def loop(self) -> Loop:
        # A fit finds the mean delay, and the budget is for the longest.
        mean = self._total / max(self._reports, 1)
        return Loop(max(self._longest - mean, 0.0), relayed=self._relayed, tilt=self._tilt)

    def watching(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, Plan):
                law = GeometricLaw.of(event.scenario.vehicle, event.scenario.given_gains)
                self._plans[event.id] = event, law
                if len(self._plans) > _MOST_PLANS:
                    del self._plans[next(iter(self._plans))]
            elif isinstance(event, Sample):
                self._states[event.stamp] = event.state
                self._pair(event.stamp)
            elif isinstance(event, Text) and event.topic == "status":
                self._note(recorded_status(event.text))
            yield event

    def _note(self, status: Status | None) -> None:
        if status and status.wrench is not None and status.engaged:
            self._relayed |= bool(status.link)
            self._longest = max(self._longest, status.latency)
            self._total, self._reports = self._total + status.latency, self._reports + 1
            if status.phase.on_plan and status.plan in self._plans:
                self._statuses[status.stamp] = status
                self._pair(status.stamp)

    def _pair(self, stamp: int) -> None:
        if stamp in self._states and stamp in self._statuses:
            state, status = self._states.pop(stamp), self._statuses.pop(stamp)
            if known := self._plans.get(status.plan):
                self._tilt = max(self._tilt or 0.0, _tilt(*known, state, status.time))
        for waiting in (self._states, self._statuses):
            if len(waiting) > _MOST_WAITING:
                del waiting[next(iter(waiting))]


def _tilt(plan: Plan, law: GeometricLaw, state: State, time: float) -> float:
    try:
        demand = law.demand(state, plan.trajectory.at(time))
    except ZeroDivisionError:
        return math.pi
    return math.acos(min(max(demand.thrust / math.hypot(*demand.force), -1.0), 1.0))
