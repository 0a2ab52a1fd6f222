"""A first spline along a tube: the knots in each leg, and a shape that follows the route."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.curve.spline import Spline, clamped
from quad_reach_avoid.planning.momentum import Lead
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.search.escape import DIRECTIONS
from quad_reach_avoid.planning.tube.leg import Leg

_SPAN = 0.5  # s: a leg gets about one span for each of these, up to the most
_MOST_SPANS = 6
_FLIGHT_SPANS = 12  # but a short flight, or one of few legs, gets about so many in all
_RAMP = 3  # short spans at each end, in which the acceleration builds up or dies away
_PROBES = np.vstack([step * DIRECTIONS for step in (0.0, 0.1, 0.25, 0.6)])  # m from a junction
_CLIMB = (1.0, 0.1, 0.03)  # of those, in turn: a narrow opening lies between the coarse ones


def passing_times(route: Array, allowance: Allowance, velocity: Array) -> Array:
    """Estimate the seconds to each point of a route that begins at a velocity and ends at rest."""
    steps = np.diff(route, axis=0)
    # Lengths are in seconds at top speed, and speeds are fractions of it.
    lengths = allowance.usage(1, steps) + 1e-6
    cruise = steps / lengths[:, None]
    speeding, slowing = 1 / (allowance.usage(2, np.array([cruise, -cruise])) + 1e-3)
    sharpness = allowance.usage(1, np.diff(cruise, axis=0))
    entry = np.clip(velocity @ cruise[0] / (cruise[0] @ cruise[0] + 1e-12), 0.0, 1.0)
    squares = np.concatenate([[entry], np.maximum(1 - sharpness / 2, 0.1), [0.0]]) ** 2
    gained = np.concatenate([[0.0], np.cumsum(2 * speeding * lengths)])
    lost = np.concatenate([[0.0], np.cumsum(2 * slowing * lengths)])
    squares = np.minimum.accumulate(squares - gained) + gained
    squares = (np.minimum.accumulate((squares + lost)[::-1])[::-1] - lost).clip(0.0)
    enter, leave = squares[:-1], squares[1:]
    peak = (2 * lengths + enter / speeding + leave / slowing) / (1 / speeding + 1 / slowing)
    peak = np.clip(peak, np.maximum(enter, leave), 1.0)
    level = lengths - (peak - enter) / (2 * speeding) - (peak - leave) / (2 * slowing)
    enter, leave, peak = np.sqrt([enter, leave, peak])
    seconds = (peak - enter) / speeding + (peak - leave) / slowing + level.clip(0.0) / peak
    seconds[0] += allowance.usage(2, enter[0] * cruise[0] - velocity)
    return np.concatenate([[0.0], np.cumsum(seconds)])


def first_guess(
    legs: list[Leg], state: Array, lead: Lead, allowance: Allowance, fewest: int, shortest: float
) -> tuple[Spline, np.ndarray]:
    """Return a spline, and the leg of each of its spans.

    The route begins with the lead, whose edges become spans. Later legs get `fewest` or more.
    """
    route = np.vstack([legs[0].points[:1], *(leg.points[1:] for leg in legs)])
    ends = np.cumsum([0, *(len(leg.points) - 1 for leg in legs)])
    led = len(lead.times) - 1
    onward = passing_times(route[led:], allowance, lead.velocity)
    passed = np.concatenate([lead.times[:-1], lead.times[-1] + onward])
    leading = int(ends[1:].searchsorted(led, side="right"))  # legs that lie wholly in the lead
    marks = passed[np.append(led, ends[leading + 1 :])]
    durations = np.maximum(np.diff(marks), 1.5 * shortest * fewest)
    _allow_waits(legs[leading:], durations, marks[0], allowance)
    turning = allowance.limits_at(np.inf)[1][:2, 3]
    yaws = _allow_turns(legs[leading:], durations, state[0, -1], turning)

    usual = max(min(_SPAN, (passed[-1] - passed[0]) / _FLIGHT_SPANS), allowance.ramp_time / 2)
    most = max(_MOST_SPANS, _FLIGHT_SPANS // len(legs))
    spans = [_spans(duration, fewest, most, usual).clip(shortest) for duration in durations]
    easing = np.full(_RAMP, max(allowance.ramp_time / _RAMP, 1.5 * shortest))
    spans[0] = np.concatenate([easing[led:], spans[0]])
    spans[-1] = np.concatenate([spans[-1], easing])
    counts = [len(part) for part in spans]
    later = marks[0] + np.concatenate([[0.0], np.cumsum(np.concatenate(spans))])
    times, edges = np.concatenate([lead.times[:-1], later]), later[np.cumsum([0, *counts])]
    leg_of = np.append(
        ends[1:].searchsorted(np.arange(led), side="right"),
        np.repeat(np.arange(leading, len(legs)), counts),
    )

    centres = np.convolve(clamped(times), np.full(5, 0.2), "valid")[6:-5]
    along = np.minimum(
        np.interp(centres, edges, marks), np.where(centres < marks[0], centres, np.inf)
    )
    free = [np.interp(along, passed, axis) for axis in route.T]
    free.append(np.interp(centres, edges, yaws))
    return Spline(state, times, np.array(free[: state.shape[1]]).T), leg_of


def _spans(duration: float, fewest: int, most: int, usual: float) -> Array:
    """Divide a leg. In a long one the curve bends near the ends, so the knots crowd there."""
    count = int(np.clip(np.ceil(duration / usual), fewest, most))
    inward = np.minimum(np.arange(count), np.arange(count)[::-1])
    sizes: Array = (1 + duration / count / _SPAN) ** (inward / 2)
    return sizes * (duration / sizes.sum())


def _allow_waits(legs: list[Leg], durations: Array, time: float, allowance: Allowance) -> None:
    """Lengthen each leg whose way out is too tight until the error has decayed."""
    for number, leg in enumerate(legs):
        if time >= allowance.settled_time:
            return
        after = legs[min(number + 1, len(legs) - 1)]
        passable = allowance.time_when(_opening(leg, after, allowance.radius) - SLACK)
        durations[number] = max(durations[number], passable - time)
        time += durations[number]


def _opening(leg: Leg, after: Leg, radius: float) -> float:
    """Return about the largest error with which the vehicle gets from one leg into the next."""
    box = leg.walls.intersection(after.walls).grown(-radius)
    if leg.target is not None:
        box = box.intersection(leg.target)
    room = float(box.size.min()) / 2
    if len(leg.planes) or len(after.planes):
        deepest = leg.points[-1]
        for scale in _CLIMB:
            points = deepest + scale * _PROBES
            depths = np.minimum(leg.depths(points), after.depths(points))
            deepest = points[depths.argmax()]
        room = min(room, depths.max() - radius)
    return room


def _allow_turns(legs: list[Leg], durations: Array, yaw: float, limits: Array) -> Array:
    """Lengthen the legs before each target's yaw to fit the turn. Return the yaw at each edge."""
    yaws, first = np.full(len(legs) + 1, yaw), 0
    for last, leg in enumerate(legs, start=1):
        if leg.yaw is None:
            continue
        if turn := leg.yaw - yaws[first]:
            needed = abs(turn) / limits[0] + min(
                limits[0] / limits[1], 2 * (abs(turn) / limits[1]) ** 0.5
            )
            durations[first:last] *= max(needed / durations[first:last].sum(), 1.0)
        shares = np.cumsum(durations[first:last]) / durations[first:last].sum()
        yaws[first + 1 : last + 1], yaws[last:], first = yaws[first] + turn * shares, leg.yaw, last
    return yaws
