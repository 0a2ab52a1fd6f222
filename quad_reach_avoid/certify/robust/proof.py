"""The robust certificate, with the cost of each term and the cause of each refusal."""

from dataclasses import replace

from quad_reach_avoid.certify.published import proof as published
from quad_reach_avoid.certify.robust.limits import at_pace
from quad_reach_avoid.certify.robust.sensitivity import refusal, shares
from quad_reach_avoid.certify.robust.theorem import Prover
from quad_reach_avoid.certify.route import Proviso
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Scenario, Uncertainty

check = published.check


def bound_errors(scenario: Scenario) -> Certificate:
    """Raises NotCertified, naming the terms to blame, if the proof does not close."""
    limits = scenario.limits
    needed = at_pace(replace(scenario, targets=()), 1.0)
    for name in ("jerk", "snap"):
        if getattr(limits, name) is None and getattr(needed, name) is not None:
            raise BadInput(f"limits.{name}: missing. Plan the scenario to have it chosen.")
    try:
        certificate = Prover(scenario).certify(limits)
    except NotCertified as cause:
        raise refusal(scenario, cause) from None
    return replace(certificate, shares=shares(scenario, certificate))


def provisos(scenario: Scenario) -> list[Proviso]:
    budget, found = scenario.uncertainty, []
    if budget == Uncertainty():
        return published.provisos(scenario)
    if not budget.period:
        meaning = "No real controller runs continuously. Give uncertainty.period to cover one."
        found.append(Proviso("for continuous control", meaning))
    if budget.tilt:
        meaning = (
            f"A tilt error within {budget.tilt:g} rad, and rotors within their range, are assumed "
            "and not proved. A flight within the budget can break either; the monitor checks both."
        )
        found.append(Proviso("while the assumed tilt holds", meaning))
    return found
