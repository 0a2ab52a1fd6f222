"""The published certificate: one constant bound, for an ideal vehicle. It is the baseline."""

from quad_reach_avoid.certify.published.proof import bound_errors, largest_specific_force
from quad_reach_avoid.certify.published.route import PUBLISHED_ROUTE
from quad_reach_avoid.model.scenario import Scenario

__all__ = ["bound_errors", "complete", "largest_specific_force"]


def complete(scenario: Scenario) -> Scenario:
    """Fill in the limits and gains that the scenario leaves out."""
    return PUBLISHED_ROUTE.tuner().complete(scenario)
