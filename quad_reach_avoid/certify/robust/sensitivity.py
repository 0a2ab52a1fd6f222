"""What each term costs, found by taking it away: the tube's shares, and the cause of a refusal."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, astuple, replace

import numpy as np

from quad_reach_avoid.certify.robust.limit_advice import limit_advice
from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.real_loop import RealLoop
from quad_reach_avoid.certify.robust.theorem import Prover, analysis_for
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Limits, Scenario, Tolerances

TIMING = ("period", "latency", "motor_lag")
PARTS = (0.7, 0.5, 0.3, 0.15, 0.07, 0.03)  # of the budget, tried when no one term is to blame
CURVE, START = "limits", "initial_set"


def shares(scenario: Scenario, certificate: Certificate) -> dict[str, float]:
    """Return how many metres narrower the settled tube would be without each term.

    The start's share is how far the tube's peak is above that. Terms multiply one another, so
    that the shares need not add up to the tube.
    """
    errors = certificate.errors
    costs = {START: errors.peak.position - errors.settled.position}
    vehicle, analysis = scenario.vehicle, analysis_for(scenario)
    curve = Curve.of(certificate.reference, vehicle.mass)
    for name, eased in _without_each(scenario):
        if name != START:
            flown = (
                Curve.hover(vehicle.weight)._replace(speed=curve.speed) if name == CURVE else curve
            )
            # Should the proof fail without a term, that term has no share to show.
            with suppress(NotCertified):
                tube = analysis(eased).close(flown).errors.settled.position
                costs[name] = max(errors.settled.position - tube, 0.0)
    return costs


def refusal(scenario: Scenario, cause: NotCertified, tuned: bool = False) -> NotCertified:
    """Add to `cause` the terms that are to blame."""
    tubes = {name: _settled(scenario, eased) for name, eased in _without_each(scenario)}
    cures = sorted((tube, name) for name, tube in tubes.items() if tube is not None)
    names, limit = [name for _, name in cures], limit_advice(scenario)
    if limit:
        advice = limit + " A tighter initial_set may also do." * (START in names)
    elif cures:
        others = f" So it would without {', or '.join(names[1:])}." if names[1:] else ""
        advice = f"To blame: {names[0]}. Without it the proof would close.{others}"
    else:
        advice = _joint_blame(scenario)
    hint = "" if tuned else " Other gains may help: see `tune`."
    if analysis_for(scenario) is RealLoop and "unstable" not in str(cause) and not limit:
        hint += " With uncertainty.tilt, the attitude loop is assumed and monitored instead."
    text = str(cause).rstrip(".")
    return NotCertified(f"not certified: {text}. {advice}{hint}")


def _joint_blame(scenario: Scenario) -> str:
    """No one term is to blame. Shrink them all until the proof closes, and name the costliest."""
    budget = scenario.uncertainty
    for part in PARTS:
        eased = shrunk(scenario, part)
        with suppress(NotCertified):
            costs = shares(eased, Prover(eased).certify(eased.limits))
            names = sorted(set(costs) - {CURVE}, key=lambda name: -costs[name])[:3]
            return (
                f"To blame, the costliest first: {', '.join(names)}. The proof would close with "
                f"initial_set and the disturbances at {part:.0%} of their size, for a slow curve."
            )
    timing = [f"uncertainty.{term}" for term in TIMING if getattr(budget, term)]
    instant = replace(eased, uncertainty=replace(eased.uncertainty, **dict.fromkeys(TIMING, 0.0)))
    if timing and _settled(scenario, instant) is not None:
        return f"To blame: these gains with {', '.join(timing)}."
    return "To blame: the gains, or a limit that not even a calm hover keeps."


def shrunk(scenario: Scenario, part: float) -> Scenario:
    """Return the scenario in a hover, with this part of its disturbances and its initial set."""
    budget, starts = scenario.uncertainty, scenario.initial_set
    sizes = {term: part * size for term, size in asdict(budget).items() if term not in TIMING}
    if isinstance(starts, Tolerances):
        starts = Tolerances(*(part * size for size in astuple(starts)))
    else:
        starts = replace(starts, psi_max=part**2 * starts.psi_max, v1_max=part**2 * starts.v1_max)
    budget, limits = replace(budget, **sizes), hovering(scenario.limits)
    return replace(scenario, uncertainty=budget, initial_set=starts, limits=limits)


def _without_each(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    budget = scenario.uncertainty
    terms = [term for term, size in asdict(budget).items() if size]
    if terms or scenario.vehicle.rotors:
        yield CURVE, replace(scenario, limits=hovering(scenario.limits))
    yield START, replace(scenario, initial_set=Tolerances(0.0, 0.0, 0.0, 0.0))
    for term in terms:
        yield f"uncertainty.{term}", replace(scenario, uncertainty=replace(budget, **{term: 0.0}))


def hovering(limits: Limits) -> Limits:
    """Return the limits of a curve that does not accelerate."""
    still = np.zeros(3)
    return Limits(limits.velocity, acceleration=still, thrust=limits.thrust, jerk=still, snap=still)


def _settled(scenario: Scenario, eased: Scenario) -> float | None:
    """Return the settled tube of `eased`, by the analysis of `scenario`; None if it is refused."""
    try:
        return Prover(eased, analysis_for(scenario)).certify(eased.limits).errors.settled.position
    except NotCertified:
        return None
