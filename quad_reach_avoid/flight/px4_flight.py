"""Keeping the pilot, which flies the plan, and the PX4 sequence in step."""

from typing import Any

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.departures import departures
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.flight.px4_preflight import Preflight
from quad_reach_avoid.flight.px4_protocol import Autopilot, Request
from quad_reach_avoid.flight.px4_sequence import Options, Px4Sequence, Stage
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State

COMPLETE = "the flight is complete"
_FINAL_HOVER = 1.0  # s in the target, for the monitor to judge the arrival
_HEADING_HINT = ", as it is on first passing 1.5 m above the ground. Start higher than that"


class Px4Flight:
    """`after` says what follows the plan: PX4's "hold" or "land", or our own "hover"."""

    def __init__(self, pilot: Pilot, autopilot: Autopilot, options: Options, after: str) -> None:
        self.pilot, self._autopilot, self._options, self._after = pilot, autopilot, options, after
        pilot.engaged = pilot.granted = False
        self.sequence: Px4Sequence | None = None
        self.preflight = Preflight(autopilot, options.measure_delay)
        self._plan: Plan | None = None
        self._done_at: float | None = None  # when the dwell in its last target is over
        self._unfit = "waiting for a plan."
        self._resets: int | None = None

    @property
    def must_hand_back(self) -> bool:
        sequence = self.sequence
        return self.pilot.phase is Phase.LEFT and sequence is not None and not sequence.ending

    @property
    def stage(self) -> Stage:
        return self.sequence.stage if self.sequence else Stage.WAITING

    @property
    def progress(self) -> str:
        sequence = self.sequence
        if sequence is None or sequence.stage is Stage.WAITING:
            return self.refusal() or "ready: call the start service."
        if sequence.stage is Stage.RELEASED:
            px4 = self._autopilot
            return f"released: PX4 last reported {px4.mode}" if px4.armed else "released: disarmed"
        if sequence.stage is Stage.IN_CONTROL:
            return f"in control, with the hover thrust trimmed to {sequence.allocation.trim:.1%}"
        return sequence.stage.value

    def refusal(self) -> str:
        """Return why a flight cannot begin now, or an empty string."""
        sequence, pilot = self.sequence, self.pilot
        if sequence is None:
            return self._unfit
        return (
            sequence.refusal()
            or pilot.no_odometry
            or pilot.monitor_objection()
            or self.preflight.problem((pilot.plan or sequence).scenario)
        )

    def account(self) -> dict[str, Any]:
        sequence = self.sequence
        return {
            "trim": sequence.allocation.trim if sequence else 1.0,
            "stamp": sequence.trimmed_at if sequence else 0,
            "stage": self.stage.name.lower(),
            "cause": (sequence and sequence.cause) or "",
        }

    def observe(self, state: State, resets: int) -> None:
        """Take each sample, before the pilot does."""
        before, self._resets = self._resets, resets
        if self.sequence is None:
            return
        self.sequence.state = state
        if resets != before and self.sequence.drives:
            hint = "" if self._autopilot.heading_final else _HEADING_HINT
            self.pilot.leave(f"PX4's estimator was reset{hint}")

    def advance(self, now: int, may_begin: bool) -> Request | None:
        """Call this often, and whenever PX4 reports. Return a command to send to it."""
        pilot = self.pilot
        self._adopt(pilot.plan)
        if (sequence := self.sequence) is None:
            return None
        if sequence.engaged:  # the trim needs the monitor's hand-back as much as the plan does
            pilot.require_monitor()
        finished = self._finished()
        if finished and finished.join and finished.join.braking:
            sequence.hand_back(now, "the plan braked to a hover short of its target")
        elif finished:
            sequence.hand_back(now, None, Request.LAND if self._after == "land" else Request.HOLD)
        elif pilot.phase is Phase.LEFT:
            sequence.hand_back(now, pilot.cause)
        elif may_begin and pilot.start_wanted and not self.refusal():
            sequence.begin(now)
        request = sequence.advance(now, None if pilot.gate_open else pilot.cause)
        if sequence.ending:
            pilot.leave(sequence.cause or COMPLETE)
        pilot.engaged, pilot.granted = sequence.engaged, sequence.stage is Stage.IN_CONTROL
        return request

    def _finished(self) -> Plan | None:
        """Return the plan, once the vehicle has hovered at its end for long enough."""
        plans = self.pilot.plans
        if self._after == "hover" or self.pilot.phase is not Phase.ARRIVED or plans.waiting:
            return None
        plan = plans.current
        if plan is None or plans.time < plan.end_time + _FINAL_HOVER:
            return None
        if self._done_at is None:
            self._done_at = departures(plan)[-1] if plan.scenario.targets[-1].dwell else 0.0
        return plan if plans.time >= self._done_at + _FINAL_HOVER else None

    def _adopt(self, plan: Plan | None) -> None:
        if plan is None or plan is self._plan:
            return
        self._plan, self._done_at, sequence = plan, None, self.sequence
        if sequence is None or sequence.stage is Stage.WAITING:
            try:
                self.sequence = Px4Sequence(plan.scenario, self._autopilot, self._options)
            except BadInput as error:
                self.sequence, self._unfit = None, str(error)
        elif plan.join is None and _outset(plan.scenario) != _outset(sequence.scenario):
            self.pilot.leave("a plan for another start or vehicle came after take-off")


def _outset(scenario: Scenario) -> str:
    return repr((scenario.vehicle, scenario.start))
