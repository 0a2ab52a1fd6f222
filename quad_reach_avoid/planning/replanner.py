"""Changing a plan in flight. The new curve joins the old one C4, under the same certificate."""

import math
from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.certificate import resolve, same_certificate, with_gains_of
from quad_reach_avoid.certify.verify import check_plan
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.plan import Join, Plan
from quad_reach_avoid.model.scenario import Scenario, Target
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.course import Course
from quad_reach_avoid.planning.curve.fit import Deadline
from quad_reach_avoid.planning.momentum import Momentum
from quad_reach_avoid.planning.refusals import SLACK, check_clear, check_size, check_targets

LATEST_JOIN = 1e12  # s: later, the clock is too coarse for a segment


def replan(
    plan: Plan,
    join_time: float,
    scenario: Scenario,
    flight: str = "",
    time_budget: float | None = None,
) -> Plan:
    """Leave a certified `plan` at `join_time`, for the targets and the world of `scenario`.

    The time is on the flight's clock, and may lie in the hover after the plan's end. Raises
    NoPath or GaveUp, as `plan` does.
    """
    course = _course(plan, join_time, scenario, Deadline.after(time_budget))
    check_targets(course.scenario, plan.certificate.errors.settled.position)
    course.visit_targets()
    return _checked(plan, course, course.scenario, Join(join_time, plan.id, flight))


def brake(plan: Plan, join_time: float, scenario: Scenario, flight: str = "") -> Plan:
    """Leave a certified `plan` at `join_time`, and stop as soon as possible in the new world.

    The result's one target is the place of its hover. Raises NoPlan if no stop was found.
    """
    course = _course(plan, join_time, replace(scenario, targets=plan.scenario.targets), Deadline())
    course.stop()
    if not course.segments:
        course.hover(0.0)
    last = course.segments[-1]
    hover = Target(Box.around(last.control_points[-1]).grown(last.position_error + SLACK))
    join = Join(join_time, plan.id, flight, braking=True)
    return _checked(plan, course, replace(course.scenario, targets=(hover,)), join)


def sight_distance(plan: Plan, delay: float) -> float:
    """Return how far ahead of the vehicle an obstacle must appear, for `brake` to stop short of it.

    `delay` is the seconds from its appearing to the join. The distance is for top speed along
    all three axes at once, and assumes that the way straight ahead is otherwise free.
    """
    allowance = Allowance(plan.scenario, plan.certificate)
    lowest, highest = (limits[:, :3] for limits in allowance.limits_at(math.inf))
    speeds = np.maximum(highest[0], -lowest[0])
    stopping = speeds / np.minimum(highest[1], -lowest[1])
    # Axes that share a limit on a norm cannot all brake at their own limits.
    tops, brakings = (allowance.top_norms(n, allowance.velocity_error_at(math.inf)) for n in (1, 2))
    for count, top, braking in zip((2, 3), tops, brakings, strict=True):
        stopping[:count] = stopping[:count].clip(min(math.hypot(*speeds[:count]), top) / braking)
    # The vehicle may be speeding up, so the acceleration ramps down, and then up the other way.
    travel = speeds * (delay + 2 * allowance.ramp_time + stopping / 2)
    # The vehicle may be ahead of its reference or behind it, and then needs its margin.
    error = float(allowance.error_at(plan.start_time))
    return float(np.linalg.norm(travel)) + 2 * error + allowance.radius


def _course(plan: Plan, join_time: float, scenario: Scenario, deadline: Deadline) -> Course:
    if not plan.start_time <= join_time <= LATEST_JOIN:
        raise BadInput(
            f"the join, at {join_time} s, must not precede the plan: {plan.start_time} s, "
            f"nor come after {LATEST_JOIN:g} s."
        )
    check_size(scenario)
    _require_same_certificate(plan, scenario)
    scenario = replace(plan.scenario, world=scenario.world, targets=scenario.targets)
    momentum = Momentum.at_join(plan, join_time)
    error = plan.certificate.errors.over(join_time).position
    name, advice = "the vehicle's place at the join", "The obstacle came too late."
    check_clear(scenario.world, momentum.state[0, :3], name, error, scenario.vehicle.radius, advice)
    return Course(scenario, plan.certificate, momentum, deadline)


def _require_same_certificate(plan: Plan, scenario: Scenario) -> None:
    old = plan.scenario
    scenario = replace(with_gains_of(old, scenario), targets=old.targets)
    if not same_certificate(scenario, old) and not same_certificate(
        resolve(scenario, plan.certificate.method), old
    ):
        raise BadInput(
            "the vehicle, gains, limits, initial_set, uncertainty and measured "
            "cannot change in flight. Change only the world and the targets."
        )


def _checked(parent: Plan, course: Course, scenario: Scenario, join: Join) -> Plan:
    found = Plan(scenario, parent.certificate, tuple(course.segments), join)
    check_plan(found, parent.certificate, parent).require()
    return found
