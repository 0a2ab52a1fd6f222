"""Whether the certificate covers a flight. Each way of certifying has assumptions of its own."""

from collections.abc import Callable

from quad_reach_avoid.certify.route import Budget
from quad_reach_avoid.certify.routes import route_of
from quad_reach_avoid.flight.coverage.causes import CauseCoverage
from quad_reach_avoid.flight.coverage.ledger import Coverage, keep_tightest
from quad_reach_avoid.flight.coverage.residuals import ResidualCoverage
from quad_reach_avoid.model.plan import Plan

__all__ = ["Coverage", "coverage_for", "keep_tightest"]

_COVERAGES: dict[Budget, Callable[[Plan], Coverage]] = {
    Budget.CAUSES: CauseCoverage,
    Budget.RESIDUALS: ResidualCoverage,
}


def coverage_for(plan: Plan) -> Coverage:
    return _COVERAGES[route_of(plan).budget](plan)
