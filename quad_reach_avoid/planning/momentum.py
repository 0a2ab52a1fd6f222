"""Where a plan begins, and where the vehicle is already headed there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Start
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex

_SAMPLES = 8  # along a stopping distance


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
        return cls(np.column_stack([reference[:5], [*reference[5:], 0.0, 0.0]]), time, plan)

    def lead_in(
        self, length: float, index: ObstacleIndex, allowance: Allowance, until: Box | None
    ) -> Array:
        """Return points ahead, for `length` stopping distances, while clear and short of `until`.

        They follow the earlier plan, or else a straight line.
        """
        position, velocity = self.state[:2, :3]
        lowest, highest = (limits[1, :3] for limits in allowance.limits_at(self.time))
        braking = np.maximum(-velocity / lowest, -velocity / highest).max()
        seconds = length * (braking + allowance.ramp_time) / 2
        times = self.time + np.linspace(0.0, seconds, int(_SAMPLES * length) + 1)
        if self.earlier is None:
            points = position + np.outer(times - self.time, velocity)
        else:
            knots = self.earlier.times
            times = np.union1d(times, knots[(knots > times[0]) & (knots < times[-1])])
            points = self.earlier.trajectory.sample(times).position.T
            points[0] = position
        errors = allowance.error_at(times)
        for step in range(1, len(points)):
            arrived = until is not None and until.depth(points[step - 1]) >= errors[step - 1]
            edge = Box.around(points[step - 1 : step + 1])
            if arrived or not index.is_clear(edge, errors[step] + allowance.radius):
                return points[:step]
        return points
