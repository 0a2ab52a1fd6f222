"""From the ground to the plan and back to PX4: a state machine with no I/O and no clock."""

import math
from dataclasses import replace
from enum import Enum

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.control.allocation import Allocation, Setpoint
from quad_reach_avoid.geometry.rotation import Row
from quad_reach_avoid.model.measured import RATES, TORQUE
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.px4 import faults
from quad_reach_avoid.px4.approach import Approach
from quad_reach_avoid.px4.options import Options
from quad_reach_avoid.px4.protocol import Answer, Autopilot, Request
from quad_reach_avoid.px4.requests import STALL, Asking, HandBack
from quad_reach_avoid.px4.setpoints import allocation_for
from quad_reach_avoid.px4.stages import Stage
from quad_reach_avoid.px4.trim import HoverTrim, trim_refusal

_HEARTBEAT_PERIOD = 0.02  # s
_SILENCE_SHARE = 0.75  # of the offboard timeout, so that we give up before PX4 does
_HEADING_WAIT = 15.0  # s
_GATE_WAIT = 30.0  # s of hovering under our control, after the trim
_SCALE_WAIT = 1.0  # s for the law's own trim to find the thrust; the gate stays shut for longer
_HALTING = 3.0  # s that PX4's position control takes to stop an approach

_DEADLINES = {Stage.ARMING: 60.0, Stage.APPROACHING: 90.0, Stage.SWITCHING: 3.0}  # s
_OURS = (Stage.TRIMMING, Stage.IN_CONTROL)
_IDLE = (Stage.WAITING, Stage.HANDING_BACK, Stage.RELEASED)


class Heartbeat(Enum):
    POSITION = 1
    WRENCH = 2
    RATES = 3


class Px4Sequence:
    """Stages only go forward, so control that was given up or lost is never taken again.

    Times called `now` are on the caller's clock, and stamps on PX4's. Both are nanoseconds.
    """

    def __init__(
        self, scenario: Scenario, autopilot: Autopilot, options: Options, command: str = TORQUE
    ) -> None:
        self.scenario, self.autopilot, self.options = scenario, autopilot, options
        self.command, self.allocation = command, allocation_for(scenario, command)
        self.route = route_for(scenario)
        self.stage = Stage.WAITING
        self.cause: str | None = None  # why it ended early
        self.state: State | None = None  # the latest; the caller sets it
        self.scale = 1.0  # the law's own trim, if it has one; the caller sets it
        self.trimmed_at = 0  # the stamp from which the present trim holds
        self.faulted = False  # whether the cause speaks against the estimate or the loop
        self.may_give_up = True  # on a start that does not come; not if PX4 would land on something
        self.approach: Approach | None = None
        self._halted_at: int | None = None
        self._trim: HoverTrim | None = None
        if isinstance(self.allocation, Allocation) and not self.route.controller.trims_thrust:
            self._trim = HoverTrim(scenario.vehicle, self.allocation, options.trim_limit)
        self._asking: Asking | None = None
        self._hand_back: HandBack | None = None
        self._since = self._beat_at = 0
        self._outset = autopilot  # its reports when the sequence began
        self._longest_silence = _SILENCE_SHARE * options.offboard_timeout * NANOSECONDS

    def refusal(self) -> str | None:
        """Return why the sequence cannot begin now, if there is a reason.

        The way to the start is for the caller to check.
        """
        if self.stage is not Stage.WAITING:
            return f"the PX4 link is {self.stage.value}, and flies only once."
        return faults.unready(self.autopilot, self.state, self.scenario, self.options.arm)

    def begin(self, now: int) -> None:
        """Call this only when there is no refusal."""
        self._enter(Stage.ENTERING, now)
        self._asking, self._beat_at = Asking(Request.OFFBOARD, now), now
        self._outset = replace(self.autopilot)

    def halt(self, now: int, cause: str) -> None:
        """Go no further, but keep control until `hand_back` is called."""
        if self._halted_at is None:
            self._halted_at, self.cause = now, cause
            if self.approach and self.state:
                self.approach.halt(self.state)

    def is_halting(self, now: int) -> bool:
        """Whether PX4's position control is still stopping a halted approach."""
        since = self._halted_at
        approaching = self.stage is Stage.APPROACHING
        return approaching and since is not None and now - since < _HALTING * NANOSECONDS

    def hand_back(self, now: int, cause: str | None, request: Request = Request.HOLD) -> None:
        """End the sequence. The heartbeat stops, so PX4's failsafe backs up the request."""
        if self.ending:
            return
        ours = self.stage is not Stage.WAITING
        self._note(cause)
        self._hand_back = HandBack(request, now, now - self._beat_at > STALL)
        self._enter(Stage.HANDING_BACK if ours else Stage.RELEASED, now)

    def hear(self, command: int, answer: Answer) -> None:
        if listener := self._hand_back or self._asking:
            listener.hear(command, answer)

    def advance(self, now: int, closed_gate: str | None) -> Request | None:
        """Call this often, and whenever PX4 reports. Return a command to send to it.

        `closed_gate` is why the monitor would not let the flight start; None when it would,
        and once it has.
        """
        if self.under_way:
            command = self.command if self.stage in _OURS else None
            if takeover := faults.takeover(self.autopilot, self._outset, self.stage):
                self._note_fault(self._silence(now))  # after which it was hardly the pilot
                # Once halted, it may as well be the monitor that asked for the hand-back.
                self._note(takeover if self._halted_at is None else None)
                self._enter(Stage.RELEASED, now)
            elif fault := self._silence(now) or faults.fault(self.autopilot, now, command):
                self._note_fault(fault)
                self.hand_back(now, None)
            elif impasse := self._impasse(now, closed_gate):
                self.hand_back(now, impasse)
            else:
                self._progress(now, closed_gate)
        if self.stage is Stage.HANDING_BACK and self._hand_back:
            request = self._hand_back.due(now, self.autopilot)
            if self._hand_back.done(self.autopilot):
                self._enter(Stage.RELEASED, now)
            elif failure := self._hand_back.failure(now):
                self._note(failure)
                self._enter(Stage.RELEASED, now)
            else:
                return request
        return self._asking.due(now) if self._asking and self.stage not in _IDLE else None

    def setpoint(self, stamp: int, wrench: Wrench) -> Setpoint | None:
        """Return what to send PX4 for this wrench, if it is ours to send."""
        if not self.engaged:
            return None
        if self.stage is Stage.TRIMMING and self._trim and self.state:
            trim = self.allocation.trim
            self._trim.add(stamp, self.state, wrench.thrust)
            self.trimmed_at = self.trimmed_at if trim == self.allocation.trim else stamp
        return self.allocation.setpoint(wrench)

    def heartbeat(self, now: int) -> Heartbeat | None:
        """Call this only right after a fresh command: PX4 watches nothing but the heartbeat."""
        if self.stage in _IDLE or 0 <= now - self._beat_at < _HEARTBEAT_PERIOD * NANOSECONDS:
            return None
        if silence := self._silence(now):
            # One more heartbeat would take the vehicle back from PX4's failsafe.
            self._note_fault(silence)
            self.hand_back(now, None)
            return None
        self._beat_at = now
        if not self.drives:
            return Heartbeat.POSITION
        return Heartbeat.RATES if self.command == RATES else Heartbeat.WRENCH

    def position_setpoint(self) -> tuple[Row, float] | None:
        """Return the position and yaw to send. In PX4's other modes they would fight its own."""
        px4 = self.autopilot
        if self.approach and self.state and px4.offboard and not px4.is_set_for(self.command):
            return self.approach.setpoint(self.state)
        return None

    @property
    def under_way(self) -> bool:
        return self.stage not in _IDLE

    @property
    def ending(self) -> bool:
        return self.stage is Stage.HANDING_BACK or self.stage is Stage.RELEASED

    @property
    def engaged(self) -> bool:
        """Whether the motors follow our commands."""
        ours = self.drives or self.stage is Stage.HANDING_BACK
        return ours and self.autopilot.takes(self.command)

    @property
    def drives(self) -> bool:
        """Whether the motors follow our commands, or are about to."""
        return self.stage is Stage.SWITCHING or self.stage in _OURS

    def _progress(self, now: int, closed_gate: str | None) -> None:
        px4, stage = self.autopilot, self.stage
        if stage is Stage.ENTERING and px4.offboard:
            self._enter(Stage.ARMING, now)
        elif stage is Stage.ARMING and px4.armed and self.state:
            self.approach = Approach(self.scenario, self.state)
            self._enter(Stage.APPROACHING, now)
        elif stage is Stage.ARMING and px4.can_arm and self.options.arm and not self._asking:
            self._asking = Asking(Request.ARM, now)
        elif stage is Stage.APPROACHING and closed_gate is None:
            # A magnetic heading is reset once, 1.5 m up. Let that happen before it would matter.
            if px4.heading_final or self._elapsed(now) > _HEADING_WAIT:
                self._enter(Stage.SWITCHING, now)
        elif stage is Stage.SWITCHING and px4.takes(self.command):
            self._enter(Stage.TRIMMING if self._trim else Stage.IN_CONTROL, now)
        elif stage is Stage.TRIMMING and self._trim and self._trim.done:
            self._enter(Stage.IN_CONTROL, now)

    def _impasse(self, now: int, closed_gate: str | None) -> str | None:
        """Return why the plan will not be started, once that is so."""
        stage, halted = self.stage, self._halted_at is not None
        if stage is Stage.TRIMMING and self._trim:
            return self._trim.refusal or faults.strayed(self.state, self.scenario)
        if stage is Stage.IN_CONTROL and closed_gate is not None and not halted:
            late = self._elapsed(now) > _GATE_WAIT and self.may_give_up
            if late:
                return f"the flight could not start: {closed_gate}"
            return self._off_scale(now) or faults.strayed(self.state, self.scenario)
        if stage is Stage.APPROACHING and (halted or not self.may_give_up):
            return None
        if self._elapsed(now) > _DEADLINES.get(stage, math.inf):
            return {
                Stage.ARMING: "PX4's preflight checks do not pass. Its console says why.",
                Stage.APPROACHING: f"PX4 did not settle at the start: {closed_gate}",
                Stage.SWITCHING: f"PX4 did not switch to thrust and {self.command}.",
            }[stage]
        return self._asking.failure(now) if self._asking else None

    def _silence(self, now: int) -> str | None:
        gap = now - self._beat_at
        if gap <= self._longest_silence or not self.autopilot.armed:
            return None
        return f"no command went to PX4 for {gap / NANOSECONDS:.2f} s: stale odometry or a stall."

    def _off_scale(self, now: int) -> str | None:
        limit = self.options.trim_limit
        if self._elapsed(now) < _SCALE_WAIT or abs(self.scale - 1) <= limit:
            return None
        return trim_refusal(self.scenario.vehicle, self.scale, limit)

    def _note(self, cause: str | None) -> None:
        if cause and cause != self.cause:
            self.cause = f"{self.cause.rstrip('.')}; {cause}" if self.cause else cause

    def _note_fault(self, fault: str | None) -> None:
        self._note(fault)
        self.faulted |= bool(fault)

    def _elapsed(self, now: int) -> float:
        return (now - self._since) / NANOSECONDS

    def _enter(self, stage: Stage, now: int) -> None:
        self.stage, self._since, self._asking = stage, now, None
