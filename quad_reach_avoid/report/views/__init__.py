"""What a report shows of each route, beyond what all have. A route with no view gets just that."""

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.report.views.geometric import GeometricView, PublishedView, WatchedView
from quad_reach_avoid.report.views.measured import MeasuredView
from quad_reach_avoid.report.views.plain import View

__all__ = ["View", "view_for"]

_VIEWS: dict[str, type[View]] = {
    "published": PublishedView,
    "robust": GeometricView,
    "watched": WatchedView,
    "measured": MeasuredView,
}


def view_for(scenario: Scenario, certificate: Certificate | None) -> View:
    """`certificate` is the one that `verify` derived, if it could."""
    route = route_for(scenario, certificate.method if certificate else None)
    return _VIEWS.get(route.name, View)(scenario, certificate)
