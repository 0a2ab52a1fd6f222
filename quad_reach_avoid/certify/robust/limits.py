"""Choosing the limits that a scenario leaves out: as brisk as costs little of the tube."""

import math
from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.ideal import Ideal
from quad_reach_avoid.certify.robust.real_loop import RealLoop
from quad_reach_avoid.certify.robust.theorem import Prover, analysis_for
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.scenario import Limits, Scenario
from quad_reach_avoid.model.vehicle import GRAVITY

# A pace is an acceleration in m/s². The other limits follow it as if time were stretched.
SLOWEST, FASTEST, HALVINGS = 0.1, 3.0, 5
JERK, SNAP, CRACKLE, YAW_RATE, YAW_ACCELERATION = 2.0, 6.0, 30.0, 0.5, 0.4  # at a pace of 1
WIDER_BY, WIDER_PLUS = 1.15, 0.02  # how much wider than at the slowest pace the tube may get
FEEDFORWARD_SHARE = 0.25  # of uncertainty.tilt, that late feedforward torque may use


def at_pace(scenario: Scenario, pace: float) -> Limits:
    """Return the scenario's limits, with those that the proof needs and it lacks filled in."""
    limits, ideal = scenario.limits, analysis_for(scenario) is Ideal
    chosen: dict[str, object] = {}
    if not ideal or limits.specific_force is None:
        chosen["acceleration"] = np.full(3, _rounded(pace))
    if not ideal:
        chosen["jerk"] = np.full(3, _rounded(JERK * pace**1.5))
        chosen["snap"] = np.full(3, _rounded(min(SNAP * pace**2, _watched_snap(scenario))))
    if analysis_for(scenario) is RealLoop and Actuators(scenario.uncertainty).mean_age:
        chosen["crackle"] = np.full(3, _rounded(CRACKLE * pace**2.5))
    if scenario.turns:
        chosen["yaw_rate"] = _rounded(YAW_RATE * pace**0.5)
        chosen["yaw_acceleration"] = _rounded(YAW_ACCELERATION * pace)
    absent = {name: value for name, value in chosen.items() if getattr(limits, name) is None}
    return replace(limits, **absent) if absent else limits  # type: ignore[arg-type]


def choose_limits(
    scenario: Scenario, most_peak: float = math.inf, most_settled: float = math.inf
) -> Limits:
    """Return the briskest limits whose position bound is narrow, and within the two given.

    Return the slowest if even those are refused or too wide, so that a refusal names its cause.
    """
    best = at_pace(scenario, SLOWEST)
    if best is scenario.limits:
        return best
    try:
        prover = Prover(scenario)
        slowest = prover.certify(best)
    except NotCertified:
        return best
    errors = slowest.errors
    widest = min(WIDER_BY * errors.peak.position + WIDER_PLUS, most_peak)
    if errors.peak.position > widest or errors.settled.position > most_settled:
        return best
    # Leave the curve most of the speed that the slowest pace would leave it.
    fastest_error = (2 * errors.peak.velocity + scenario.limits.velocity.min()) / 3
    least_speed = 2 / 3 * slowest.reference.velocity  # drag and the rotors may allow less
    low, high, pace = SLOWEST, FASTEST, FASTEST
    for _ in range(HALVINGS + 1):
        limits = at_pace(scenario, pace)
        try:
            certificate = prover.certify(limits)
            errors = certificate.errors
            fits = (
                errors.peak.position <= widest
                and errors.settled.position <= most_settled
                and errors.peak.velocity <= fastest_error
                and bool(np.all(certificate.reference.velocity >= least_speed))
            )
        except NotCertified:
            fits = False
        if fits and pace == FASTEST:
            return limits
        low, high, best = (pace, high, limits) if fits else (low, pace, best)
        pace = math.sqrt(low * high)
    return best


def _watched_snap(scenario: Scenario) -> float:
    """The proof that assumes the tilt needs no limit on snap, but the assumption does."""
    if not scenario.uncertainty.tilt:
        return math.inf
    torque = FEEDFORWARD_SHARE * scenario.uncertainty.tilt * scenario.given_gains.kr
    return float(torque * GRAVITY / scenario.vehicle.inertia.diagonal()[:2].sum())


def _rounded(limit: float) -> float:
    return float(f"{limit:.3g}")
