"""Whether a sample is in a plan's initial set, on whichever route the plan is."""

from quad_reach_avoid.certify import initial_set
from quad_reach_avoid.certify.measured import start
from quad_reach_avoid.certify.measured.residuals import Signals
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.rotation import wrap_angle, yaw_of
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Tolerances
from quad_reach_avoid.model.state import State, Vector

HEADING = 0.2  # rad. The measured route proves nothing of the yaw, so it is checked
_UNKNOWN = (float("nan"),) * 3


def start_conditions(plan: Plan, state: State, force: Vector | None) -> list[Condition]:
    """`force` is the law's, at this sample."""
    scenario, starts, first = plan.scenario, plan.certificate.initial_set, plan.trajectory.at(0.0)
    if scenario.measured is None:
        law = GeometricLaw.of(scenario.vehicle, scenario.given_gains)
        return initial_set.start_conditions(starts, law, state, first)
    assert isinstance(starts, Tolerances)
    signals = Signals.in_flight(scenario.measured, state, force or _UNKNOWN, first)
    return [*start.start_conditions(starts, signals), heading("start yaw", state, first.yaw)]


def heading(name: str, state: State, yaw: float) -> Condition:
    return Condition(name, abs(wrap_angle(yaw_of(state.rotation) - yaw)), HEADING, "rad")


def outside(conditions: list[Condition]) -> str:
    failed = [str(condition) for condition in conditions if not condition.holds]
    return f"outside the initial set: {'; '.join(failed)}" if failed else ""
