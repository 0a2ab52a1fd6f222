"""From a scenario to a verified plan."""

import math
from collections.abc import Callable
from dataclasses import replace

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.routes import route_for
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

# From a resolved scenario and its certificate to the boxes of the tube, and the curve in them.
Planner = Callable[[Scenario, Certificate, Deadline, int], list[Segment]]


def _default_segments(
    scenario: Scenario, certificate: Certificate, deadline: Deadline, seed: int
) -> list[Segment]:
    course = Course(scenario, certificate, Momentum.at_start(scenario.start), deadline)
    course.visit_targets()
    return course.segments


def _published_segments(
    scenario: Scenario, certificate: Certificate, deadline: Deadline, seed: int
) -> list[Segment]:
    return plan_segments(scenario, certificate, seed)


_PLANNERS: dict[str, Planner] = {PUBLISHED: _published_segments}  # methods with one of their own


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
    planner = _PLANNERS.get(method, _default_segments)
    for _ in range(RETRIES):
        try:
            return plan_within(scenario, certificate, deadline, planner, seed)
        except NoPath as refusal:
            gentler = _gentler(replace(scenario, limits=given), certificate, refusal)
            if gentler is None:
                raise
            scenario, certificate = gentler
    return plan_within(scenario, certificate, deadline, planner, seed)


def plan_within(
    scenario: Scenario,
    certificate: Certificate,
    deadline: Deadline | None = None,
    planner: Planner = _default_segments,
    seed: int = 0,
) -> Plan:
    """Plan a resolved scenario, with a certificate that the caller trusts."""
    peak, settled = certificate.errors.peak, certificate.errors.settled
    speeds = Allowance(scenario, certificate).top_speeds(peak.velocity)
    check_start(scenario, peak.position)
    check_start_speed(scenario, speeds, peak.velocity)
    check_targets(scenario, settled.position)
    segments = planner(scenario, certificate, deadline or Deadline(), seed)
    found = Plan(scenario, certificate, tuple(segments))
    check_plan(found, certificate).require()
    return found


def _gentler(
    scenario: Scenario, certificate: Certificate, refusal: NoPath
) -> tuple[Scenario, Certificate] | None:
    """Choose the absent limits again, for a tube that gets past. None if no limits give one."""
    if refusal.passable_margin is None:
        return None
    method, radius, errors = certificate.method, scenario.vehicle.radius, certificate.errors
    room = min(refusal.passable_margin, refusal.margin) - radius - NARROWER_BY
    # Only the start must have room for the peak. Elsewhere the vehicle can wait.
    at_start = refusal.margin >= errors.peak.position + radius
    most_peak, most_settled = (room, math.inf) if at_start else (errors.peak.position, room)
    limits = route_for(scenario, method).tuner().gentler_limits(scenario, most_peak, most_settled)
    if limits is None:
        return None
    scenario = replace(scenario, limits=limits)
    certificate = bound_errors(scenario, method)
    errors = certificate.errors
    narrow = (errors.peak if at_start else errors.settled).position < room + NARROWER_BY / 2
    return (scenario, certificate) if narrow else None
