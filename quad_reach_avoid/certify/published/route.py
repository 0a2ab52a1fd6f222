"""The paper's law, with the paper's proof."""

from quad_reach_avoid.certify.published.initial_set import start_conditions
from quad_reach_avoid.certify.route import Budget, Hypotheses, Proof, Route, Timing, Tuner
from quad_reach_avoid.control.geometric import GeometricController, GeometricLaw
from quad_reach_avoid.model.certificate import PUBLISHED, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Vector


class GeometricHypotheses(Hypotheses):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.law = GeometricLaw.of(plan.scenario.vehicle, plan.scenario.given_gains)

    def at_start(self, state: State, force: Vector | None) -> list[Condition]:
        starts, first = self.plan.certificate.initial_set, self.plan.trajectory.at(0.0)
        return start_conditions(starts, self.law, state, first)


def _proof() -> Proof:
    from quad_reach_avoid.certify.published import proof

    return proof


def _tuner() -> Tuner:
    from quad_reach_avoid.certify.published import tuning

    return tuning


PUBLISHED_ROUTE = Route(
    name="published",
    method=PUBLISHED,
    takes=lambda scenario: True,
    controller=GeometricController,
    proof=_proof,
    tuner=_tuner,
    hypotheses=GeometricHypotheses,
    budget=Budget.CAUSES,
    timing=Timing.CONTINUOUS,
    exact_figures=True,
)
