"""From a scenario to a verified plan."""

import math
from dataclasses import replace

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.robust.pace import choose_limits
from quad_reach_avoid.certify.verify import check_plan
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.certificate import PUBLISHED, ROBUST, Certificate
from quad_reach_avoid.model.plan import Plan, Segment
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.course import Course
from quad_reach_avoid.planning.curve.fit import Deadline
from quad_reach_avoid.planning.momentum import Momentum
from quad_reach_avoid.planning.published.planner import plan_segments
from quad_reach_avoid.planning.refusals import (
    NoPath,
    check_size,
    check_start,
    check_start_speed,
    check_targets,
)

RETRIES = 3  # with gentler limits: for the start, a target and a gap
NARROWER_BY = 0.002  # m: what a second choice of limits leaves to spare at a tight place


def plan(
    scenario: Scenario, method: str = ROBUST, seed: int = 0, time_budget: float | None = None
) -> Plan:
    """Find a trajectory that the controller provably tracks through the targets.

    Only the published method uses `seed`, and only the default one uses `time_budget`: it stops
    improving the plan after that many seconds. With no budget, the same input gives the same plan.

    Raises NoPath if there is no route, GaveUp if the planner stopped trying, NoPlan if the limits
    allow no flight, and NotCertified if the tracking error has no bound.
    """
    if seed < 0:
        raise BadInput(f"seed: must not be negative, but is {seed}.")
    deadline = Deadline.after(time_budget)
    check_size(scenario)
    given, scenario = scenario.limits, resolve(scenario, method)
    certificate = bound_errors(scenario, method)
    if method == PUBLISHED:
        _check_ends(scenario, certificate)
        return _checked(scenario, certificate, plan_segments(scenario, certificate, seed))
    for _ in range(RETRIES):
        try:
            return plan_within(scenario, certificate, deadline)
        except NoPath as refusal:
            gentler = _gentler(replace(scenario, limits=given), certificate, refusal)
            if gentler is None:
                raise
            scenario, certificate = gentler
    return plan_within(scenario, certificate, deadline)


def plan_within(
    scenario: Scenario, certificate: Certificate, deadline: Deadline | None = None
) -> Plan:
    """Run the default planner on a resolved scenario, with a certificate that the caller trusts."""
    _check_ends(scenario, certificate)
    momentum = Momentum.at_start(scenario.start)
    course = Course(scenario, certificate, momentum, deadline or Deadline())
    course.visit_targets()
    return _checked(scenario, certificate, course.segments)


def _gentler(
    scenario: Scenario, certificate: Certificate, refusal: NoPath
) -> tuple[Scenario, Certificate] | None:
    """Choose the absent limits again, for a tube that gets past. None if no pace gives one."""
    # On the measured route the tube does not depend on the pace.
    if refusal.passable_margin is None or scenario.measured is not None:
        return None
    radius, errors = scenario.vehicle.radius, certificate.errors
    room = min(refusal.passable_margin, refusal.margin) - radius - NARROWER_BY
    # Only the start must have room for the peak. Elsewhere the vehicle can wait.
    at_start = refusal.margin >= errors.peak.position + radius
    most_peak, most_settled = (room, math.inf) if at_start else (errors.peak.position, room)
    scenario = replace(scenario, limits=choose_limits(scenario, most_peak, most_settled))
    certificate = bound_errors(scenario)
    errors = certificate.errors
    narrow = (errors.peak if at_start else errors.settled).position < room + NARROWER_BY / 2
    return (scenario, certificate) if narrow else None


def _check_ends(scenario: Scenario, certificate: Certificate) -> None:
    peak = certificate.errors.peak
    check_start(scenario, peak.position)
    speeds = Allowance(scenario, certificate).top_speeds(peak.velocity)
    check_start_speed(scenario, speeds, peak.velocity)
    check_targets(scenario, certificate.errors.settled.position)


def _checked(scenario: Scenario, certificate: Certificate, segments: list[Segment]) -> Plan:
    found = Plan(scenario, certificate, tuple(segments))
    check_plan(found, certificate).require()
    return found
