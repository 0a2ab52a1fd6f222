"""Keeping the pilot, which flies the plan, and the PX4 sequence in step."""

from typing import Any

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.clearance import FLOOR_HINT
from quad_reach_avoid.px4.lookout import Intent, Outlook
from quad_reach_avoid.px4.options import Options
from quad_reach_avoid.px4.preflight import Preflight
from quad_reach_avoid.px4.protocol import Autopilot, Request
from quad_reach_avoid.px4.sequence import Px4Sequence
from quad_reach_avoid.px4.stages import Stage

COMPLETE = "the flight is complete"
_FINAL_HOVER = 1.0  # s at the plan's end, for the monitor to judge the arrival
_HEADING_HINT = ", as it is on first passing 1.5 m above the ground. Start higher than that"
_STOPPING = "stopping along the path"
_UNCHECKED = "the monitor has not lately checked the way to the start."
_ON_THE_WAY = (Stage.ENTERING, Stage.ARMING, Stage.APPROACHING)


class Px4Flight:
    """`after` says what follows the plan: PX4's "hold" or "land", or our own "hover"."""

    def __init__(self, pilot: Pilot, autopilot: Autopilot, options: Options, after: str) -> None:
        self.pilot, self._autopilot, self._options, self._after = pilot, autopilot, options, after
        pilot.engaged = pilot.granted = False
        self.sequence: Px4Sequence | None = None
        self.preflight = Preflight(autopilot, options.measure_delay)
        self.outlook: Outlook | None = None  # the monitor's latest; the caller sets it
        self._plan: Plan | None = None
        self._outset = ""  # the vehicle and the start that the sequence is for
        self._end: tuple[float, ...] | None = None
        self._unfit = "waiting for a plan."
        self._keeping = ""  # why PX4 does not have the vehicle yet, though the flight is over
        self._stamp = 0
        self._resets: int | None = None

    @property
    def must_hand_back(self) -> bool:
        sequence = self.sequence
        return self.pilot.phase is Phase.LEFT and sequence is not None and not sequence.ending

    @property
    def stage(self) -> Stage:
        return self.sequence.stage if self.sequence else Stage.WAITING

    @property
    def is_timed(self) -> bool:
        """Whether the delay is worth a ping after each command.

        The measured route's proof needs none. On the ground there is no other traffic, and
        PX4's DDS client may block for 1 s while nothing comes in.
        """
        stage = self.stage
        return stage is Stage.WAITING or (self.pilot.assumes_timing and stage is not Stage.RELEASED)

    @property
    def progress(self) -> str:
        sequence = self.sequence
        if sequence is None or sequence.stage is Stage.WAITING:
            return self.refusal() or "ready: call the start service."
        if sequence.stage is Stage.RELEASED:
            px4 = self._autopilot
            return f"released: PX4 last reported {px4.mode}" if px4.armed else "released: disarmed"
        if self._keeping and not sequence.ending:
            return self._keeping
        if sequence.stage is Stage.IN_CONTROL and not sequence.route.controller.trims_thrust:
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
            or self.preflight.problem(sequence.scenario)
            or self._blocked_way()
            or self._blocked_landing()
        )

    def account(self) -> dict[str, Any]:
        sequence = self.sequence
        approach = sequence.approach if sequence else None
        intent = Intent(
            self.stage.name.lower(),
            self._autopilot.can_hold,
            self._end,
            approach.outset if approach else None,
            approach.level if approach else False,
        )
        return {
            "trim": sequence.allocation.trim if sequence else 1.0,
            "stamp": sequence.trimmed_at if sequence else 0,
            "cause": (sequence and sequence.cause) or "",
            **intent._asdict(),
        }

    def observe(self, state: State, resets: int, stamp: int = 0) -> None:
        """Take each sample, before the pilot does."""
        before, self._resets, self._stamp = self._resets, resets, stamp
        self.preflight.add_sample(stamp, state, resets)
        if self.sequence is None:
            return
        self.sequence.state, self.sequence.scale = state, self.pilot.thrust_scale
        if resets != before and self.sequence.drives:
            hint = "" if self._autopilot.heading_final else _HEADING_HINT
            self.pilot.distrust(f"PX4's estimator was reset{hint}")

    def advance(self, now: int, may_begin: bool) -> Request | None:
        """Call this often, and whenever PX4 reports. Return a command to send to it."""
        pilot = self.pilot
        self._adopt(pilot.plan)
        if (sequence := self.sequence) is None:
            return None
        if sequence.under_way:
            self._watch(sequence)
            self._end_if_over(sequence, now)
        elif pilot.phase is Phase.LEFT:
            sequence.hand_back(now, pilot.cause)
        elif may_begin and pilot.start_wanted and not self.refusal():
            sequence.begin(now)
        request = sequence.advance(now, None if pilot.gate_open else pilot.cause)
        if sequence.ending:
            (pilot.distrust if sequence.faulted else pilot.leave)(sequence.cause or COMPLETE)
        pilot.engaged, pilot.granted = sequence.engaged, sequence.stage is Stage.IN_CONTROL
        return request

    def _watch(self, sequence: Px4Sequence) -> None:
        self.pilot.require_monitor()
        if sequence.stage in _ON_THE_WAY and (blocked := self._blocked_way()):
            self.pilot.leave(blocked, orderly=True)
        below = self.outlook is not None and bool(self.outlook.below)
        sequence.may_give_up = self._autopilot.can_hold or not below

    def _end_if_over(self, sequence: Px4Sequence, now: int) -> None:
        pilot, request, cause, stopping = self.pilot, Request.HOLD, None, False
        if pilot.phase is Phase.LEFT:
            if not pilot.orderly or sequence.stage in (Stage.ENTERING, Stage.ARMING):
                sequence.hand_back(now, pilot.cause)
                return
            sequence.halt(now, cause := pilot.cause)
            stopping = pilot.stopping or sequence.is_halting(now)
        elif (finished := self._finished()) is None:
            self._keeping = ""
            return
        elif finished.join and finished.join.braking:
            cause = "the plan braked to a hover short of its target"
        elif self._after == "land":
            request = Request.LAND
        if pilot.stopping and sequence.route.bounds_stop:
            self._keeping = _STOPPING
        elif self.outlook and sequence.state:
            lands = request is Request.LAND or not self._autopilot.can_hold
            self._keeping = self.outlook.reason_to_keep(sequence.state, stopping, lands)
        else:
            self._keeping = ""
        if not self._keeping:
            sequence.hand_back(now, cause, request)

    def _finished(self) -> Plan | None:
        """Return the plan, once the vehicle has hovered at its end for long enough."""
        plans = self.pilot.plans
        if self._after == "hover" or self.pilot.phase is not Phase.ARRIVED or plans.waiting:
            return None
        plan = plans.current
        if plan is None or plans.time < plan.end_time + _FINAL_HOVER:
            return None
        return plan if self.pilot.reached or (plan.join and plan.join.braking) else None

    def _blocked_way(self) -> str:
        outlook = self.outlook
        return outlook.approach if outlook and outlook.is_recent(self._stamp) else _UNCHECKED

    def _blocked_landing(self) -> str:
        outlook = self.outlook
        if outlook is None or outlook.end != self._end:
            return _UNCHECKED
        holds = self._after == "hold" and self._autopilot.can_hold
        if holds or self._after == "hover" or not outlook.below_end:
            return ""
        why = "after:=land is set" if self._after == "land" else "it has no global position"
        return (
            f"{outlook.below_end}, and PX4 would land there, since {why}. Move the target, or "
            f"use after:=hover. {FLOOR_HINT}"
        )

    def _adopt(self, plan: Plan | None) -> None:
        if plan is None or plan is self._plan:
            return
        self._plan = plan
        if self.stage is Stage.WAITING:
            self._outset = _outset(plan.scenario)
            self._end = tuple(map(float, plan.trajectory.at(plan.end_time).position))
            try:
                self.sequence = Px4Sequence(
                    plan.scenario, self._autopilot, self._options, self.pilot.command
                )
            except BadInput as error:
                self.sequence, self._unfit = None, str(error)
        elif plan.join is None and _outset(plan.scenario) != self._outset:
            # The pilot has taken that plan's law and start, so it cannot be left to hover.
            self.pilot.leave("a plan for another start or vehicle came after take-off")


def _outset(scenario: Scenario) -> str:
    return repr((scenario.vehicle, scenario.start, route_for(scenario).controller))
