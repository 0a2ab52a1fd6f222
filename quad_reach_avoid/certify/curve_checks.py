"""Conditions on a plan's curve alone: its smoothness, its ends and its derivatives.

Limits are checked on control points, whose convex hull holds the whole curve.
"""

from collections.abc import Iterator

import numpy as np

from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.rotation import wrap_angle
from quad_reach_avoid.model.certificate import Condition, ReferenceLimits
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Norms
from quad_reach_avoid.model.state import Reference

DERIVATIVES = ("position", "velocity", "acceleration", "jerk", "snap", "crackle")
UNITS = ("m", "m/s", "m/s²", "m/s³", "m/s⁴", "m/s⁵")
# What rounding may leave of the jumps in each derivative, summed over each whole second.
JUMP_TOLERANCES = (1e-8, 1e-7, 1e-6, 1e-5, 1e-2)
YAW_DERIVATIVES = ("yaw", "yaw rate", "yaw acceleration")
YAW_UNITS = ("rad", "rad/s", "rad/s²")
YAW_JUMP_TOLERANCES = (1e-8, 1e-7, 1e-3)
SHORTEST_SEGMENT = 1e-6  # s; a smooth change in less is a jump to any clock


def curve_conditions(
    plan: Plan, limits: ReferenceLimits, before: Reference | None
) -> Iterator[Condition]:
    """`before` is the earlier plan's reference at the join, or None for a first plan."""
    # The curve that is flown has the clock's durations, which rounding sets apart from the stated.
    durations = np.diff(plan.times)
    points = np.array([segment.control_points for segment in plan.segments])
    curves = [bezier.derivative(points, durations, order) for order in range(6)]
    yaws = [_yaw_derivative(plan, durations, order) for order in range(3)]
    first = before or _start_reference(plan, curves, yaws)
    where = "join" if before else "start"

    shortest, detail = float(durations.min()), f"segment {durations.argmin() + 1}"
    yield Condition("shortest segment", shortest, SHORTEST_SEGMENT, "s", True, detail)
    for order, curve in enumerate(curves[:5]):
        name, unit, tolerance = DERIVATIVES[order], UNITS[order], JUMP_TOLERANCES[order]
        jumps = _jumps(curve[:, 0], curve[:, -1], np.asarray(first[order]), order)
        yield _continuity(plan, name, jumps, tolerance, unit, where)
    for order, yaw in enumerate(yaws):
        name, unit, tolerance = YAW_DERIVATIVES[order], YAW_UNITS[order], YAW_JUMP_TOLERANCES[order]
        heads, tails = np.array([y[0] for y in yaw]), np.array([y[-1] for y in yaw])
        jumps = _jumps(heads, tails, np.array([first[5 + order]]), order)
        if order == 0:
            jumps[0] = abs(wrap_angle(jumps[0]))
        yield _continuity(plan, name, jumps, tolerance, unit, where)

    errors = np.array([[segment.velocity_error] for segment in plan.segments])
    speeds = np.abs(curves[1]).max(axis=1)
    yield _tightest("velocity with its error", speeds + errors, plan.scenario.limits.velocity, 1)
    # The certificate may narrow the scenario's limits, but never widen them.
    given = plan.scenario.limits
    lowest, highest = given.acceleration_range()
    lowest = np.maximum(lowest, limits.acceleration_min)
    highest = np.minimum(highest, limits.acceleration_max)
    yield _tightest("acceleration", curves[2].max(axis=1), highest, 2)
    yield _tightest("deceleration", -curves[2].min(axis=1), -lowest, 2)
    for order, own, asked in (
        (1, limits.velocity, None),
        (3, limits.jerk, given.jerk),
        (4, limits.snap, given.snap),
        (5, limits.crackle, given.crackle),
    ):
        limit = own if asked is None else np.minimum(own, asked)
        if not np.isposinf(limit).all():
            yield _tightest(DERIVATIVES[order], np.abs(curves[order]).max(axis=1), limit, order)
    for order, norms in ((1, given.velocity_norms), (2, given.acceleration_norms)):
        for name, sizes, most in norms.readings(curves[order]) if norms else ():
            if order == 1:
                yield _greatest(f"{name} velocity with its error", sizes + errors, most, order)
            else:
                yield _greatest(f"{name} acceleration", sizes, most, order)
    for order, most in enumerate(limits.horizontal.tolist(), start=1):
        for _, sizes, _ in Norms(horizontal=most).readings(curves[order]):
            yield _greatest(f"certified horizontal {DERIVATIVES[order]}", sizes, most, order)
    for order, most, wanted in (
        (1, limits.yaw_rate, given.yaw_rate),
        (2, limits.yaw_acceleration, given.yaw_acceleration),
    ):
        peak = float(np.abs(np.concatenate(yaws[order])).max())
        most = most if wanted is None else min(most, wanted)
        if peak != 0:
            yield Condition(YAW_DERIVATIVES[order], peak, most, YAW_UNITS[order])


def _yaw_derivative(plan: Plan, durations: Array, order: int) -> list[Array]:
    still = np.zeros((1, 1))
    return [
        still if order and len(s.yaw) == 1 else bezier.derivative(s.yaw[:, None], duration, order)
        for s, duration in zip(plan.segments, durations, strict=True)
    ]


def _start_reference(plan: Plan, curves: list[Array], yaws: list[list[Array]]) -> Reference:
    """The snap and the yaw's acceleration may begin anywhere."""
    start = plan.scenario.start
    return Reference(
        start.position,
        start.velocity,
        snap=curves[4][0, 0],
        yaw=start.yaw,
        yaw_acceleration=yaws[2][0][0, 0],
    )


def _jumps(heads: Array, tails: Array, first: Array, order: int) -> Array:
    """Return the jump at each boundary, from the start to the hover after the end."""
    hover = tails[-1] if order == 0 else np.zeros_like(first)
    jumps: Array = np.linalg.norm(np.vstack([heads, hover]) - np.vstack([first, tails]), axis=1)
    return jumps


def _continuity(
    plan: Plan, name: str, jumps: Array, tolerance: float, unit: str, where: str
) -> Condition:
    _, second = np.unique(np.floor(plan.times), return_inverse=True)
    worst = int(jumps.argmax())
    places = {0: f"at the {where}", len(plan.segments): "at the end, which must be at rest"}
    detail = places.get(worst, f"between segments {worst} and {worst + 1}")
    total = float(np.bincount(second, weights=jumps).max())
    return Condition(f"jump in {name}", total, tolerance, unit, detail=detail)


def _greatest(name: str, sizes: Array, limit: float, order: int) -> Condition:
    """`sizes` has a row for each segment. A norm is convex, so control points bound it too."""
    segment = int(sizes.max(axis=1).argmax())
    return Condition(name, float(sizes.max()), limit, UNITS[order], detail=f"segment {segment + 1}")


def _tightest(name: str, values: Array, limit: Array, order: int) -> Condition:
    """Return the tightest of `values` ≤ `limit`, over segments (rows) and axes (columns)."""
    values = np.where(np.isfinite(values), values, np.nan)  # an overflow fails even with no limit
    segment, axis = divmod(int((limit - values).argmin()), 3)
    value, detail = float(values[segment, axis]), f"segment {segment + 1}, {'xyz'[axis]}"
    return Condition(name, value, float(limit[axis]), UNITS[order], detail=detail)
