"""From a scenario to a verified plan."""

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.verify import check_plan
from quad_reach_avoid.model.certificate import ROBUST
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.published.planner import plan_segments
from quad_reach_avoid.planning.refusals import (
    check_size,
    check_start,
    check_start_speed,
    check_targets,
)


def plan(
    scenario: Scenario, method: str = ROBUST, seed: int = 0, time_budget: float | None = None
) -> Plan:
    """Find a trajectory that the controller provably tracks to each target."""
    check_size(scenario)
    scenario = resolve(scenario, method)
    certificate = bound_errors(scenario, method)
    errors = certificate.errors.peak
    check_start(scenario, errors.position)
    speeds = Allowance(scenario, certificate).top_speeds(errors.velocity)
    check_start_speed(scenario, speeds, errors.velocity)
    check_targets(scenario, errors.position)
    found = Plan(scenario, certificate, tuple(plan_segments(scenario, certificate, seed)))
    check_plan(found, certificate).require()
    return found
