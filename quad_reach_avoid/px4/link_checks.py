"""Judging a few seconds of a live PX4 link against what a scenario assumes."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.flight.coverage.residuals import LONGEST_GAP as _CREDIBLE_GAP
from quad_reach_avoid.flight.loop import rate_objection
from quad_reach_avoid.flight.odometry import is_finite
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.px4.approach import approach_problem
from quad_reach_avoid.px4.protocol import Autopilot

_LEAST_RATE = 50.0  # Hz; with no scenario to say what it needs
_LONGEST_GAP = 0.05  # s, likewise
_ROUNDING = 1e-6  # s
_OUTLIERS = 0.02  # of the samples, which the link lets pass. In flight each one is reported
_YEAR_2001 = 1e9 * NANOSECONDS  # a later stamp is a date, and not a time since boot


class Finding(NamedTuple):
    name: str
    ok: bool
    detail: str  # what was seen
    advice: str = ""  # what to change; also given where it is only worth knowing


@dataclass
class Listening:
    """What was heard of PX4."""

    autopilot: Autopilot
    arrivals: list[int] = field(default_factory=list)  # ns, on this computer's steady clock
    stamps: list[int] = field(default_factory=list)  # ns, on PX4's
    states: list[State] = field(default_factory=list)
    resets: set[int] = field(default_factory=set)  # the values of reset_counter
    delays: list[float] | None = None  # s from a sample to PX4 reading its ping; None if unasked


def judge(heard: Listening, scenario: Scenario | None) -> list[Finding]:
    """Return all of the doctor's findings."""
    if len(heard.stamps) < 3:
        advice = "PX4 publishes it once its estimator runs. Check `ekf2 status` on its console."
        return [Finding("odometry rate", False, f"{len(heard.stamps)} samples came", advice)]
    timed = scenario if scenario and route_for(scenario).assumes_timing else None
    latency = timed.uncertainty.latency if timed else None
    findings = _stream(heard, scenario, latency, 0.0)
    if min(np.diff(heard.stamps)) > 0:
        findings.append(_jitter(heard, latency))
    findings.append(_preflight(heard))
    if scenario is not None and is_finite(heard.states[-1]):
        position = ", ".join(f"{value:.2f}" for value in heard.states[-1].position)
        distance = math.dist(heard.states[-1].position, scenario.start.position)
        problem = approach_problem(scenario, heard.states[-1])
        detail = f"at [{position}], {distance:.2f} m from the start"
        findings.append(_finding("pose", not problem, detail, problem or ""))
        if not heard.autopilot.armed:
            findings.append(_noise(heard, scenario, 0.0))
    return findings


def judge_for_flight(heard: Listening, scenario: Scenario) -> list[Finding]:
    """Return the findings that keep the link on the ground. None uses this computer's clock."""
    # A plan for continuous control has no timing to keep. The monitor reports that.
    timed = scenario.uncertainty.period
    latency = scenario.uncertainty.latency if timed else None
    continuous = route_for(scenario).assumes_timing and not timed
    findings = _stream(heard, None if continuous else scenario, latency, _OUTLIERS)
    return findings if heard.autopilot.armed else [*findings, _noise(heard, scenario, _OUTLIERS)]


def _stream(
    heard: Listening, scenario: Scenario | None, latency: float | None, outliers: float
) -> list[Finding]:
    findings = [_clock(heard), _estimate(heard), _rate(heard, scenario, outliers)]
    if heard.delays is not None:
        findings.append(_delay(heard.delays, latency, outliers))
    return findings


def _rate(heard: Listening, scenario: Scenario | None, outliers: float) -> Finding:
    gaps = np.diff(heard.stamps) / NANOSECONDS
    if gaps.min() <= 0:
        advice = "Set UXRCE_DDS_SYNCT to 0, and make sure that only one PX4 uses this namespace."
        return Finding("odometry rate", False, "the stamps repeat or go back", advice)
    rate, gap = 1 / gaps.mean(), _greatest(gaps.tolist(), outliers)
    advice = "raise the baud rate and take unused topics out of PX4's dds_topics.yaml."
    if scenario is None:
        limit, slow = _LONGEST_GAP, rate < _LEAST_RATE
    elif not route_for(scenario).assumes_timing:
        objection = rate_objection(scenario, 1 / rate)
        limit, slow = _CREDIBLE_GAP, bool(objection)
        advice = f"{objection}. For that, {advice}" if slow else advice
    else:
        limit, slow = scenario.uncertainty.period, False
        advice = f"set uncertainty.period to at least {gaps.max():.3f}, or {advice}"
    return _finding(
        "odometry rate",
        gap <= limit + _ROUNDING and not slow,
        f"{rate:.0f} Hz, with gaps of {gap * 1e3:.1f} ms (limit {limit * 1e3:g} ms)",
        advice[0].upper() + advice[1:],
    )


def _delay(delays: list[float], latency: float | None, outliers: float) -> Finding:
    if not delays:
        return Finding("delay", False, "PX4 answers no ping", "Does the link work both ways?")
    if min(delays) < 0:
        advice = "Make sure that only one PX4 uses this namespace, with UXRCE_DDS_SYNCT at 0."
        return Finding("delay", False, "PX4 dates a ping before its sample", advice)
    delay, limit = _greatest(delays, outliers), _LONGEST_GAP if latency is None else latency
    remedy = (
        "Take" if latency is None else f"Set uncertainty.latency above {max(delays):.3f}, or take"
    )
    return _finding(
        "delay",
        delay <= limit + _ROUNDING,
        f"{delay * 1e3:.1f} ms from a sample back to PX4 (limit {limit * 1e3:g} ms)",
        f"{remedy} load off the computer and link.",
    )


def _jitter(heard: Listening, latency: float | None) -> Finding:
    stamps = (np.array(heard.stamps) - heard.stamps[0]) / NANOSECONDS
    arrivals = (np.array(heard.arrivals) - heard.arrivals[0]) / NANOSECONDS
    # The two clocks may run at different speeds, as in simulation.
    late = arrivals - np.polyval(np.polyfit(stamps, arrivals, 1), stamps)
    jitter = float(np.quantile(late, 0.99) - np.quantile(late, 0.01))
    limit = _LONGEST_GAP if latency is None else latency
    remedy = (
        "Take" if latency is None else f"Set uncertainty.latency well above {jitter:.3f}, or take"
    )
    return _finding(
        "odometry jitter",
        jitter <= limit,
        f"arrivals vary by {jitter * 1e3:.1f} ms (limit {limit * 1e3:g} ms)",
        f"{remedy} load off this computer.",
    )


def _clock(heard: Listening) -> Finding:
    if heard.stamps[-1] < _YEAR_2001:
        return Finding("clock", True, "stamps are PX4's own")
    advice = "A step in that clock would end the flight. Load px4.params, and reboot PX4."
    return Finding("clock", False, "stamps follow the agent's clock (UXRCE_DDS_SYNCT=1)", advice)


def _estimate(heard: Listening) -> Finding:
    if not (heard.autopilot.estimate_valid and all(map(is_finite, heard.states))):
        advice = "Wait for a GPS fix, or feed PX4 external vision."
        return Finding("estimate", False, "no valid position and velocity", advice)
    resets = len(heard.resets) - 1
    advice = "A reset ends a flight. Wait until the estimator has settled."
    return _finding("estimate", not resets, f"valid, with {resets} resets", advice)


def _preflight(heard: Listening) -> Finding:
    """Never a failure: PX4 judges its present mode, which may need more than offboard does."""
    px4 = heard.autopilot
    if px4.armed or px4.can_arm:
        return Finding("preflight", True, f"{'armed' if px4.armed else 'ready'}, in {px4.mode}")
    advice = "That is usual with no GPS or no radio. Otherwise run `commander check` on PX4."
    return Finding("preflight", True, f"PX4 would not arm in {px4.mode}", advice)


def _noise(heard: Listening, scenario: Scenario, outliers: float) -> Finding:
    """Standing still, whatever moves in the estimate is error. In flight there will be more."""
    positions = np.array([state.position for state in heard.states])
    seen = {
        "position": float(np.ptp(positions, axis=0).max() / 2),
        "velocity": _greatest([math.hypot(*state.velocity) for state in heard.states], outliers),
        "rate": _greatest([math.hypot(*state.rate) for state in heard.states], outliers),
    }
    bounded = [name for name in route_for(scenario).estimates if name in seen]
    over = [name for name in bounded if not seen[name] <= getattr(scenario.uncertainty, name)]
    return _finding(
        "noise at rest",
        not over,
        "{position:.3f} m, {velocity:.3f} m/s, {rate:.3f} rad/s".format(**seen),
        "Raise " + ", ".join(f"uncertainty.{name} above {seen[name]:.3f}" for name in over) + ".",
    )


def _greatest(values: list[float], outliers: float) -> float:
    """Return the greatest value, once that share of them is left out."""
    return sorted(values)[-1 - int(outliers * len(values))]


def _finding(name: str, ok: bool | np.bool_, detail: str, advice: str) -> Finding:
    return Finding(name, bool(ok), detail, "" if ok else advice)
