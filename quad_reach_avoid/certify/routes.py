"""The one place where a scenario and a method choose a control law and its proof.

To add a pair, write the law in control/ and its `Route` in a folder here, and list that below.
"""

from quad_reach_avoid.certify.measured.route import MEASURED_ROUTE
from quad_reach_avoid.certify.published.route import PUBLISHED_ROUTE
from quad_reach_avoid.certify.robust.route import ROBUST_ROUTE, WATCHED_ROUTE
from quad_reach_avoid.certify.route import Route
from quad_reach_avoid.control.controller import Controller
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario

# The first that takes a scenario is its default, and fixes its law. A method chooses the proof.
ROUTES = [MEASURED_ROUTE, WATCHED_ROUTE, ROBUST_ROUTE, PUBLISHED_ROUTE]


def route_for(scenario: Scenario, method: str | None = None) -> Route:
    """Raises BadInput for an unknown method, and NotCertified for one that is for another law."""
    offered = [route for route in ROUTES if route.takes(scenario)]
    default = offered[0]
    for route in offered:
        if route.controller is default.controller and method in (None, route.method):
            return route
    if method not in (known := dict.fromkeys(route.method for route in ROUTES)):
        raise BadInput(f"method: {method!r} is unknown. Use {' or '.join(known)}.")
    raise NotCertified(
        f"the {method} method is for the paper's law, and cannot use a `{default.name}` block. "
        "Use the default method."
    )


def route_of(plan: Plan) -> Route:
    return route_for(plan.scenario, plan.certificate.method)


def controller_for(scenario: Scenario) -> Controller:
    return route_for(scenario).controller(scenario)
