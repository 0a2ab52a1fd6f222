"""Where a plan begins, and where the vehicle is already headed there."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Start
from quad_reach_avoid.planning.allowance import Allowance

PINNED = 4  # spans whose knots, with the state at the start, fix the first five coefficients
_FIRST_SPAN = 0.08  # s, about, of those


@dataclass(frozen=True, eq=False)
class Lead:
    """The first knots of a curve, and the points that its momentum takes it through."""

    times: Array
    points: Array
    velocity: Array  # at the last of them

    @classmethod
    def at_rest(cls, position: Array, time: float) -> Lead:
        return cls(np.array([time]), position[None], np.zeros(3))


@dataclass(frozen=True, eq=False)
class Momentum:
    state: Array  # (5, 4): position to snap, of x, y, z and yaw
    time: float = 0.0  # on the flight's clock
    earlier: Plan | None = None  # the plan that is being flown

    @classmethod
    def at_start(cls, start: Start) -> Momentum:
        state = np.zeros((5, 4))
        state[0], state[1, :3] = [*start.position, start.yaw], start.velocity
        return cls(state)

    @classmethod
    def at_join(cls, plan: Plan, time: float) -> Momentum:
        reference = plan.trajectory.at(time)
        yaw = np.append(reference[5:], [0.0, 0.0])
        if time < plan.end_time:  # C2 would do for the yaw, but C4 lets the spline repeat it
            number = plan.trajectory.index_at(time)
            segment = plan.segments[number]
            phase = (time - plan.times[number]) / segment.duration
            for order in (3, 4):
                rates = bezier.derivative(segment.yaw[:, None], segment.duration, order)
                yaw[order] = bezier.evaluate(rates, phase)[0]
        return cls(np.column_stack([reference[:5], yaw]), time, plan)

    def lead(
        self, length: float, is_clear: Callable[[Array, float], bool], allowance: Allowance
    ) -> Lead:
        """Follow the earlier plan, or else coast on each axis, for so many stopping distances.

        The lead ends early where it is blocked. It keeps the earlier plan's knots: on those, the
        new spline can repeat the old one, so it is feasible even where that one rides its limits.
        """
        position, velocity = self.state[:2, :3]
        lowest, highest = (limits[1, :3] for limits in allowance.limits_at(self.time))
        braking = np.maximum(-velocity / lowest, -velocity / highest)
        braking *= allowance.usage(2, -velocity, self.time) / max(braking.max(), 1e-12)
        longest = length * (braking.max() + 2 * allowance.ramp_time) / 2
        times = self._knots(longest, allowance)
        if self.earlier is None:
            # An axis that stops early must not run the lead into a wall before the others do.
            elapsed = (times - self.time)[:, None]
            stopping = braking + 2 * allowance.ramp_times
            coasting = np.maximum(elapsed[-1] * (stopping / stopping.max()), elapsed[PINNED])
            points = position + np.minimum(elapsed, coasting) * velocity
            velocities = (elapsed <= coasting) * velocity
        else:
            points, velocities = (rows.T for rows in self.earlier.trajectory.sample(times)[:2])
            points[0] = position
        margins, count = allowance.error_at(times) + allowance.radius, 1
        while count < len(points) and is_clear(points[count - 1 : count + 1], margins[count]):
            count += 1
        return Lead(times[:count], points[:count], velocities[count - 1])

    def _knots(self, seconds: float, allowance: Allowance) -> Array:
        old = [] if self.earlier is None else self.earlier.times.tolist()
        sliver = allowance.sliver(self.state[0, :3])
        knots, skipped = [self.time], False
        # At a start, the pinned spans must not hold a nimble axis to a sluggish one's pace.
        ramp = allowance.ramp_times.min() if self.earlier is None else allowance.ramp_time
        while len(knots) <= PINNED or knots[-1] < self.time + seconds:
            step = max(_FIRST_SPAN, 2 * sliver, ramp / 8)
            if len(knots) > PINNED:
                step = max(2 * step, seconds / 4)
            after = bisect_right(old, knots[-1] + sliver)
            # A span that takes in an old knot cannot repeat the old curve. Short ones stay near it.
            skipped = skipped or (after > 0 and old[after - 1] > knots[-1])
            if skipped and len(knots) <= PINNED:
                step = 1.2 * sliver
            near = after < len(old) and old[after] < knots[-1] + 1.5 * step
            knots.append(old[after] if near else knots[-1] + step)
        return np.array(knots)
