"""What each term costs, found by taking it away: the tube's shares, and the cause of a refusal."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np

from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.real_loop import RealLoop
from quad_reach_avoid.certify.robust.theorem import Prover, route_for
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Limits, Scenario, Tolerances

TIMING = ("period", "latency", "motor_lag")
CURVE, START = "limits", "initial_set"


def shares(scenario: Scenario, certificate: Certificate) -> dict[str, float]:
    """Return how many metres narrower the settled tube would be without each term.

    The start's share is how far the tube's peak is above that. Terms multiply one another, so
    that the shares need not add up to the tube.
    """
    errors = certificate.errors
    costs = {START: errors.peak.position - errors.settled.position}
    vehicle, route = scenario.vehicle, route_for(scenario)
    curve = Curve.of(certificate.reference, vehicle.mass)
    for name, eased in _without_each(scenario):
        if name != START:
            flown = (
                Curve.hover(vehicle.weight)._replace(speed=curve.speed) if name == CURVE else curve
            )
            # Should the proof fail without a term, that term has no share to show.
            with suppress(NotCertified):
                tube = route(eased).close(flown).errors.settled.position
                costs[name] = max(errors.settled.position - tube, 0.0)
    return costs


def refusal(scenario: Scenario, cause: NotCertified) -> NotCertified:
    """Add to `cause` the terms that are to blame."""
    tubes = {name: _settled(scenario, eased) for name, eased in _without_each(scenario)}
    cures = sorted((tube, name) for name, tube in tubes.items() if tube is not None)
    if cures:
        names = [name for _, name in cures]
        others = f" So it would without {', or '.join(names[1:])}." if names[1:] else ""
        advice = f"To blame: {names[0]}. Without it the proof would close.{others}"
    else:
        advice = _joint_blame(scenario)
    hint = ""
    if route_for(scenario) is RealLoop and "unstable" not in str(cause):
        hint = " Or set uncertainty.tilt, to assume and monitor the attitude loop's accuracy."
    text = str(cause).rstrip(".")
    return NotCertified(f"not certified: {text}. {advice} Other gains may help: see `tune`.{hint}")


def _joint_blame(scenario: Scenario) -> str:
    """No one term is to blame: take them away, the disturbances first, until the proof closes."""
    eased, names = scenario, []
    for name, _ in _without_each(scenario):
        eased = dict(_without_each(eased))[name]
        names.append(name)
        if _settled(scenario, eased) is not None:
            return f"To blame, together: {', '.join(_needed(scenario, names))}."
    return "To blame: the gains, or a limit that not even a perfect hover keeps."


def _needed(scenario: Scenario, names: list[str]) -> list[str]:
    """Put back each of the terms that can be put back."""
    for spared in list(names):
        eased = scenario
        for name in names:
            if name != spared:
                eased = dict(_without_each(eased))[name]
        if _settled(scenario, eased) is not None:
            names.remove(spared)
    return names


def _without_each(scenario: Scenario) -> Iterator[tuple[str, Scenario]]:
    budget = scenario.uncertainty
    terms = [term for term, size in asdict(budget).items() if size]
    if terms or scenario.vehicle.rotors:
        yield CURVE, replace(scenario, limits=hovering(scenario.limits))
    yield START, replace(scenario, initial_set=Tolerances(0.0, 0.0, 0.0, 0.0))
    for term in sorted(terms, key=lambda term: term in TIMING):
        yield f"uncertainty.{term}", replace(scenario, uncertainty=replace(budget, **{term: 0.0}))


def hovering(limits: Limits) -> Limits:
    """Return the limits of a curve that does not accelerate."""
    still = np.zeros(3)
    return Limits(limits.velocity, acceleration=still, thrust=limits.thrust, jerk=still, snap=still)


def _settled(scenario: Scenario, eased: Scenario) -> float | None:
    """Return the settled tube of `eased`, by the route of `scenario`; None if it is refused."""
    try:
        return Prover(eased, route_for(scenario)).certify(eased.limits).errors.settled.position
    except NotCertified:
        return None
