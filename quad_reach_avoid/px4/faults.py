"""Why a flight on PX4 cannot begin, or go on. Each check returns its reason, or None."""

import math

from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.px4.protocol import OFFBOARD_MODE, Autopilot
from quad_reach_avoid.px4.stages import Stage

_STATUS_SILENCE = 2.0  # s: four of PX4's reports
_HOVER_SPEED = 0.3  # m/s, beyond the estimate's error
_STEEPEST_HOLD = math.cos(0.5)  # rad of tilt
_FURTHEST_HOLD = 1.0  # m from the start


def unready(px4: Autopilot, state: State | None, scenario: Scenario, may_arm: bool) -> str | None:
    if px4.heard_at is None or px4.system_id is None or state is None:
        return "PX4's status and odometry have not arrived yet."
    if not (px4.estimate_valid and math.isfinite(sum(state.position))):
        return "PX4 has no valid position and velocity. It needs GPS or external vision."
    if px4.failsafe:
        return f"PX4 is in {px4.mode}."
    if not (px4.armed or may_arm):
        return "the vehicle is not armed. Arm it yourself, or allow that with arm:=true."
    speed = math.hypot(*state.velocity)
    if px4.armed and not speed <= _HOVER_SPEED + scenario.uncertainty.velocity:
        return "the vehicle is moving, and PX4 would swing wide of its way. Hover first."
    return None


def takeover(px4: Autopilot, outset: Autopilot, stage: Stage) -> str | None:
    """`outset` is what PX4 reported when the sequence began."""
    switched = outset.armed and px4.nav_state not in (outset.nav_state, OFFBOARD_MODE)
    if not px4.offboard and (stage is not Stage.ENTERING or switched):
        return "the pilot or a PX4 failsafe took over."
    if px4.failsafe and px4.armed:
        return "a PX4 failsafe took over."
    if not px4.armed and (outset.armed or stage not in (Stage.ENTERING, Stage.ARMING)):
        return "the vehicle was disarmed."
    return None


def fault(px4: Autopilot, now: int, command: str | None) -> str | None:
    """`command` is the kind that PX4 must be taking from us, once it must."""
    for topic, heard_at in ("vehicle_control_mode", px4.heard_at), *px4.reported_at.items():
        if now - (heard_at or 0) > _STATUS_SILENCE * NANOSECONDS:
            return f"PX4's {topic} stopped arriving."
    if not px4.estimate_valid:
        return "PX4 reports that its position or velocity is no longer valid."
    if command and not px4.is_set_for(command):
        return "another program changed what PX4's offboard mode controls."
    return None


def strayed(state: State | None, scenario: Scenario) -> str | None:
    if state is None:
        return None
    distance = math.dist(state.position, scenario.start.position)
    if distance <= _FURTHEST_HOLD and state.rotation[2][2] >= _STEEPEST_HOLD:
        return None
    blocks = "rotors and px4 block" if scenario.vehicle.px4 else "inertia and px4_response"
    return f"the vehicle did not hold still at the start. Check its gains, {blocks}."
