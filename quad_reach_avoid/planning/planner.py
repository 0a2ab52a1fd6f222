"""From a scenario to a verified plan."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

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
from quad_reach_avoid.planning.curve.solvers import BANDED, OSQP, SOLVERS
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


class Options(NamedTuple):
    deadline: Deadline = Deadline()
    seed: int = 0
    solver: str | None = None  # None: the method's own, and OSQP if that gives up


_DEFAULTS = Options()
# From a resolved scenario and its certificate to the regions of the tube, and the curve in them.
Planner = Callable[[Scenario, Certificate, Options], list[Segment]]


def _default_segments(
    scenario: Scenario, certificate: Certificate, options: Options
) -> list[Segment]:
    momentum = Momentum.at_start(scenario.start)
    course = Course(scenario, certificate, momentum, options.deadline, options.solver or BANDED)
    course.visit_targets()
    return course.segments


def _published_segments(
    scenario: Scenario, certificate: Certificate, options: Options
) -> list[Segment]:
    return plan_segments(scenario, certificate, options.seed, options.solver == OSQP)


_PLANNERS: dict[str, Planner] = {PUBLISHED: _published_segments}  # methods with one of their own


def plan(
    scenario: Scenario,
    method: str = ROBUST,
    seed: int = 0,
    time_budget: float | None = None,
    solver: str | None = None,
) -> Plan:
    """Find a trajectory that the controller provably tracks through the targets.

    Only the published method uses `seed`, and only the default one uses `time_budget`: it stops
    improving the plan after that many seconds. With no budget, the same input gives the same plan.
    `solver="osqp"` has OSQP solve either method's programs, which is slower.

    Raises NoPath if there is no route, GaveUp if the planner stopped trying, NoPlan if the limits
    allow no flight, and NotCertified if the tracking error has no bound.
    """
    if seed < 0:
        raise BadInput(f"seed: must not be negative, but is {seed}.")
    if solver not in (None, *SOLVERS):
        raise BadInput(f"solver: {solver!r} is unknown. Use {' or '.join(SOLVERS)}.")
    options = Options(Deadline.after(time_budget), seed, solver)
    check_size(scenario)
    given, scenario = scenario.limits, resolve(scenario, method)
    certificate = bound_errors(scenario, method)
    planner = _PLANNERS.get(method, _default_segments)
    for _ in range(RETRIES):
        try:
            return plan_within(scenario, certificate, options, planner)
        except NoPath as refusal:
            gentler = _gentler(replace(scenario, limits=given), certificate, refusal)
            if gentler is None:
                raise
            scenario, certificate = gentler
    return plan_within(scenario, certificate, options, planner)


def plan_within(
    scenario: Scenario,
    certificate: Certificate,
    options: Options = _DEFAULTS,
    planner: Planner = _default_segments,
) -> Plan:
    """Plan a resolved scenario, with a certificate that the caller trusts."""
    peak, settled = certificate.errors.peak, certificate.errors.settled
    allowance = Allowance(scenario, certificate)
    check_start(scenario, peak.position)
    check_start_speed(scenario, allowance, peak.velocity)
    check_targets(scenario, settled.position)
    segments = planner(scenario, certificate, options)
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
