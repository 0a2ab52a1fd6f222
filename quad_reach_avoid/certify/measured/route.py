"""The thrust-vector law, with a proof that rests on a measured budget."""

import math

from quad_reach_avoid.certify.measured.residuals import Signals
from quad_reach_avoid.certify.measured.start import start_conditions
from quad_reach_avoid.certify.route import Budget, Hypotheses, Proof, Route, Timing, Tuner
from quad_reach_avoid.control.thrust_vector_controller import ThrustVectorController
from quad_reach_avoid.geometry.rotation import wrap_angle, yaw_of
from quad_reach_avoid.model.certificate import ROBUST, Condition
from quad_reach_avoid.model.scenario import Tolerances
from quad_reach_avoid.model.state import State, Vector

HEADING = 0.2  # rad. This route proves nothing of the yaw, so it is checked
_UNKNOWN = (math.nan,) * 3


class MeasuredHypotheses(Hypotheses):
    def at_start(self, state: State, force: Vector | None) -> list[Condition]:
        starts, first = self.plan.certificate.initial_set, self.plan.trajectory.at(0.0)
        assert isinstance(starts, Tolerances)
        model = self.plan.scenario.given_measured
        signals = Signals.in_flight(model, state, force or _UNKNOWN, first)
        return [*start_conditions(starts, signals), _heading("start yaw", state, first.yaw)]

    def on_arrival(self, state: State) -> list[Condition]:
        if self.plan.scenario.targets[-1].yaw is None:
            return []
        return [_heading("yaw", state, self.plan.trajectory.hover.yaw)]


def _heading(name: str, state: State, yaw: float) -> Condition:
    return Condition(name, abs(wrap_angle(yaw_of(state.rotation) - yaw)), HEADING, "rad")


def _proof() -> Proof:
    from quad_reach_avoid.certify.measured import proof

    return proof


def _tuner() -> Tuner:
    from quad_reach_avoid.certify.measured import tuning

    return tuning


MEASURED_ROUTE = Route(
    name="measured",
    method=ROBUST,
    takes=lambda scenario: scenario.measured is not None,
    controller=ThrustVectorController,
    proof=_proof,
    tuner=_tuner,
    hypotheses=MeasuredHypotheses,
    budget=Budget.RESIDUALS,
    timing=Timing.ANY,
    estimates=("position", "velocity"),
    bounds_stop=True,
)
