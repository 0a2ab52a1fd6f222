"""Running a recorded flight through the real pilot and monitor, and comparing the commands."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace

from quad_reach_avoid.certify.routes import ROUTES
from quad_reach_avoid.certify.verify import Verification
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.odometry import with_twist_in
from quad_reach_avoid.model.measured import RATES, TORQUE
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.replay.outcome import Outcome
from quad_reach_avoid.replay.pairing import Tick, pair
from quad_reach_avoid.replay.pilot import FirstReleasePilot, ReplayedPilot
from quad_reach_avoid.replay.plans import PlanShelf
from quad_reach_avoid.replay.recording import Event, Text
from quad_reach_avoid.replay.verdict import RecordedVerdict

TOLERANCE = 1e-6  # N and N·m: far above rounding on another processor


class Replay:
    """`plan` replaces the flight's first plan, and `gains` some of the controller's gains."""

    def __init__(
        self,
        plan: Plan | None = None,
        gains: Mapping[str, float] | None = None,
        tolerance: float = TOLERANCE,
    ) -> None:
        _check_options(plan, gains or {}, tolerance)
        self.outcome = Outcome()
        self.pilot, self.monitor = ReplayedPilot(gains or {}), Monitor()
        self.verification: Verification | None = None  # of the plan in force
        self._shelf, self.tolerance = PlanShelf(plan), tolerance
        self._status: Status | None = None
        self._in_force = self._recorded_violation = self._missing_plan = ""
        self._lost = self._unchecked = 0
        # A hold depends on the sample at which it began, which a late recorder has missed.
        self._hold_known = self._continuous = False
        self._second_flight = False
        self._recorded = RecordedVerdict()
        self._verdict: Verdict | None = None
        self._twist_frame = "body"

    def run(self, events: Iterable[Event]) -> Iterator[Tick]:
        """Yield each sample once it is replayed. `outcome` is complete when this ends."""
        for item in pair(events, self._shelf.has):
            if isinstance(item, Plan):
                self._shelf.add(item, self._in_force)
            elif isinstance(item, Text):
                self._read(item)
            else:
                self._twist_frame = item.status.twist_frame if item.status else self._twist_frame
                if item.state is not None:
                    item = item._replace(state=with_twist_in(self._twist_frame, item.state))
                if item.status is not None and self._continues(item.status):
                    self._step(item.state, item.status, item.command)
                if not self._second_flight:
                    yield item
        self._conclude()

    def _read(self, message: Text) -> None:
        self._recorded.read(message)
        if message.topic == "verdict" and not self._recorded_violation:
            self._recorded_violation = Verdict.from_json(message.text).violation
        elif message.topic == "settings":
            try:
                for name, node in (("pilot", self.pilot), ("monitor", self.monitor)):
                    known = {field.name for field in fields(node.settings)}
                    given = json.loads(message.text).get(name, {})
                    given = {key: value for key, value in given.items() if key in known}
                    if not all(isinstance(value, int | float) for value in given.values()):
                        raise ValueError("a value is not a number")
                    node.settings = replace(node.settings, **given)  # type: ignore
            except (AttributeError, ValueError) as error:
                raise BadInput(f"settings: not a node's settings ({error}).") from error

    def _continues(self, status: Status) -> bool:
        """A count that falls shows a new controller. Before any start, it replaces the old one."""
        before = self._status
        if before is not None and status.samples < before.samples:
            if before.start is not None:
                self._second_flight = True
            else:
                self._status, self.monitor = None, Monitor(self.monitor.settings)
        if self._status is None:
            kind = FirstReleasePilot if status.longest_period is None else ReplayedPilot
            settings, self.pilot = self.pilot.settings, kind(self.pilot.gains)
            self.pilot.settings = settings
        return not self._second_flight

    def _step(self, state: State | None, status: Status, command: Wrench | None) -> None:
        before, self._status = self._status, status
        missed = status.samples - (before.samples if before else 0) - 1 if status.samples else 0
        if missed or state is None:
            self._continuous = self._hold_known = False
            if before is None or not before.phase.on_plan:
                missed = int(status.start not in (None, status.stamp) and status.phase.on_plan)
            self._lost += abs(missed) + (state is None and status.phase.on_plan)
        elif before is None:
            self._hold_known = True
        if status.wrench is not None:
            self.pilot.command = RATES if status.rates else TORQUE
        if state is None or not self._hold_plans(status):
            return

        wrench = self.pilot.repeat(status, state)
        # The law's memory is lost with the samples, or with the hold's beginning.
        forgotten = bool(status.memory) and not self._continuous and status.samples > 1
        self._continuous = True
        self._hold_known |= status.phase.on_plan or not status.engaged
        if not forgotten:
            self._compare(status, wrench, command)
        if forgotten or not self._hold_known:
            self.pilot.restore(status)
        verdict = self._verdict = self.monitor.judge(state, status)
        if status.phase.on_plan:
            self.outcome.reached, self.outcome.duration = verdict.reached, status.time
            if status.plan != self._in_force:
                self._in_force = status.plan
                self.outcome.plans += 1
                self.verification = (self._shelf.verified(status.plan, False) or (None, None))[1]

    def _hold_plans(self, status: Status) -> bool:
        """Give the pilot and the monitor the plans that the status names; False if one is lost."""
        pilot = self.pilot
        if not self._continuous and pilot.plan is not None:
            pilot.resume(status)
            self.monitor.resume()
        for wanted in (status.plan, *status.queued):
            held = (pilot.plan.id, *pilot.plans.waiting_ids) if pilot.plan else ()
            for name in self._shelf.line(wanted, held):
                first = pilot.plan is None or (status.start is None and name == status.plan)
                found = self._shelf.verified(name, first)
                if found is None:
                    self._missing_plan, self._continuous = self._missing_plan or name, False
                    return False
                self._offer(*found, status)
        return True

    def _offer(self, plan: Plan, verification: Verification, status: Status) -> None:
        if verification.failures and not self.outcome.violations:
            failures = "; ".join(map(str, verification.failures))
            self.outcome.violations.append(f"plan {plan.id} is not certified: {failures}")
        if plan.join is not None:
            self.monitor.plans.flight = status.flight
        else:
            self.verification = verification
        self.monitor.offer(plan)
        if self.pilot.offer(plan) and plan.join is None:
            self.pilot.resume(status)

    def _compare(self, status: Status, wrench: Wrench | None, command: Wrench | None) -> None:
        size = max(distance(wrench, status.wrench), distance(wrench, command or status.wrench))
        if status.rates and self.pilot.rates:
            size = max(size, distance(Wrench(0.0, status.rates), Wrench(0.0, self.pilot.rates)))
        same_phase = self.pilot.phase is status.phase
        same = size <= self.tolerance and same_phase
        if not (same or self._hold_known):
            self._unchecked += 1
            return
        outcome = self.outcome
        outcome.compared += 1
        outcome.largest_difference = max(outcome.largest_difference, size)
        outcome.differences += not same
        if not same and not outcome.first_difference:
            when = "before the start" if status.start is None else f"at {status.time:.3f} s"
            recorded = status.wrench if distance(wrench, status.wrench) == size else command
            what = (
                f"off by {size:.2g}; recorded {_describe(recorded)}, replayed {_describe(wrench)}"
            )
            if not same_phase:
                what = f"the controller was {status.phase.value}, and the replay is "
                what += f"{self.pilot.phase.value} ({self.pilot.cause})"
            outcome.first_difference = f"{when}: {what}"

    def _conclude(self) -> None:
        outcome, status, monitor = self.outcome, self._status, self.monitor
        outcome.tightest = list(monitor.tightest.values())
        outcome.exceeded = list(monitor.exceeded.values())
        if self._missing_plan:
            outcome.gaps.append(
                f"it lacks plan {self._missing_plan} (--plan supplies a first plan)"
            )
        if self._second_flight:
            outcome.gaps.append("a second run of the controller follows, which was not replayed")
        if self._lost:
            outcome.gaps.append(f"it lacks {self._lost:,} or more of the flight's samples")
        if self._unchecked:
            outcome.notes.append(
                f"{self._unchecked:,} commands of a hold, off the plan, were not compared: "
                "the recording lacks the hold's beginning"
            )
        if violation := monitor.violation or self._recorded_violation:
            outcome.violations.append(violation)
        elif status is None:
            outcome.gaps.append("it holds no sample that the controller answered")
        elif status.phase is Phase.LEFT:
            left = outcome.notes if outcome.reached else outcome.violations
            left.append(f"the controller left the plan: {status.cause}")
        elif status.start is None:
            outcome.violations.append(f"the flight never started: {status.cause or 'not asked to'}")
        elif not outcome.reached and self._was_braking():
            outcome.violations.append("the vehicle braked to a hover, short of its target")
        elif not outcome.reached and not self._missing_plan:
            outcome.gaps.append(f"it ends {status.time:.2f} s into the flight, before the target")
        result = self._recorded.result(monitor, self._verdict, status, outcome.violations)
        if outcome.reached and not result.reached and not outcome.violations:
            outcome.violations.append(result.reasons[0])
        outcome.settle(result)

    def _was_braking(self) -> bool:
        plan = self.monitor.plans.current
        return bool(plan and plan.join and plan.join.braking)


def _check_options(plan: Plan | None, gains: Mapping[str, float], tolerance: float) -> None:
    if plan is not None and plan.join is not None:
        raise BadInput("plan: this is a replan. Give a flight's first plan.")
    if not 0 <= tolerance < math.inf:
        raise BadInput(f"tolerance: must be finite and not negative, but is {tolerance}.")
    known = {name for route in ROUTES for name in route.controller.gain_names}
    for name, gain in gains.items():
        if name not in known or not 0 < gain < math.inf:
            raise BadInput(
                f"gain {name}={gain:g}: give kp, kv, kr or kw, or k1, k2 or k3, above 0."
            )


def distance(first: Wrench | None, second: Wrench | None) -> float:
    """Return the larger of the differences in thrust and in torque."""
    if first is None or second is None:
        return 0.0 if first is second else math.inf
    size = abs(first.thrust - second.thrust), math.dist(first.torque, second.torque)
    return math.inf if math.isnan(sum(size)) else float(max(size))


def _describe(wrench: Wrench | None) -> str:
    if wrench is None:
        return "no command"
    return f"{wrench.thrust:.7g} N and ({', '.join(f'{t:.5g}' for t in wrench.torque)}) N·m"
