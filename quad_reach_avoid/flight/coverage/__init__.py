"""Whether the certificate covers a flight. Each way of certifying has assumptions of its own."""

from quad_reach_avoid.flight.coverage.causes import CauseCoverage
from quad_reach_avoid.flight.coverage.ledger import Coverage, keep_tightest
from quad_reach_avoid.flight.coverage.residuals import ResidualCoverage
from quad_reach_avoid.model.plan import Plan

__all__ = ["Coverage", "coverage_for", "keep_tightest"]


def coverage_for(plan: Plan) -> Coverage:
    return ResidualCoverage(plan) if plan.scenario.measured else CauseCoverage(plan)
