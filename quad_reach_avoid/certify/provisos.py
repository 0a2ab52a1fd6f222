"""What a certificate rests on that no budget makes true, and so must be said with its name."""

from quad_reach_avoid.certify.route import Proviso
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.model.scenario import Scenario


def provisos(scenario: Scenario) -> list[Proviso]:
    return route_for(scenario).proof().provisos(scenario)


def headline(scenario: Scenario) -> str:
    """Return the verdict on a plan for this scenario that passes every check."""
    words = ", and only ".join(proviso.words for proviso in provisos(scenario))
    return f"Certified only {words}" if words else "Certified"
