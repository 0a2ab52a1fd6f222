"""The default certificate: it varies with time, and covers the scenario's `uncertainty`.

docs/guarantee.md states the theorem, and docs/proof.md proves it.
"""

from dataclasses import replace

from quad_reach_avoid.certify.robust.blame import refusal, shares
from quad_reach_avoid.certify.robust.pace import at_pace, choose_limits
from quad_reach_avoid.certify.robust.theorem import Prover
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Scenario

__all__ = ["bound_errors", "complete"]


def complete(scenario: Scenario) -> Scenario:
    """Fill in the gains and the limits that the scenario leaves out."""
    if scenario.gains is None:
        from quad_reach_avoid.certify.tuning import tune  # which imports this package

        scenario = replace(scenario, gains=tune(scenario))
    return replace(scenario, limits=choose_limits(scenario))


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
