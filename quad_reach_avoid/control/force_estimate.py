"""The specific force that the vehicle is taken to feel: its modelled thrust, and a running trim.

    S = scale · thrust · b + push,      v̇ = S - g e3 - D v + (the force residual)

The trim follows that residual. Its vertical part scales the thrust, as a change of mass or a
sagging battery does, and the rest is a horizontal push, as wind is. Like the laws, it is written
by components, for floats or for a batch.
"""

import math
from typing import NamedTuple

from quad_reach_avoid.model.measured import Measured
from quad_reach_avoid.model.state import Scalar, State, Vector
from quad_reach_avoid.model.vehicle import GRAVITY

MEMORY = 3.0  # s: the trim's time constant
_FIRST_MEMORY = 0.25  # s. It grows by a third of the time flown, so a large first error goes soon
_LEAST_SCALE, _MOST_SCALE = 0.5, 2.0
_STEEPEST = 0.3  # the least vertical part of the thrust axis that is divided by


def clip(value: Scalar, least: Scalar, most: Scalar) -> Scalar:
    """For floats and for arrays alike, and quick on floats."""
    if isinstance(value, float):
        return least if value < least else most if value > most else value
    return value.clip(least, most)


class ForceEstimate(NamedTuple):
    """Per unit of nominal mass, so in m/s²."""

    thrust: Scalar  # what was commanded, through the motors' lag
    scale: Scalar
    push_x: Scalar
    push_y: Scalar
    memory: Scalar  # s

    @classmethod
    def balancing(cls, force: Vector, state: State) -> "ForceEstimate":
        """Return the estimate that explains `force` at this attitude, with no error of scale."""
        (_, _, bx), (_, _, by), (_, _, bz) = state.rotation
        thrust = force[2] / clip(1.0 * bz, _STEEPEST, 1.0)
        push_x, push_y, zero = force[0] - thrust * bx, force[1] - thrust * by, 0.0 * thrust
        return cls(thrust, 1.0 + zero, push_x, push_y, _FIRST_MEMORY + zero)

    def force(self, state: State) -> Vector:
        """Return S, in the world."""
        (_, _, bx), (_, _, by), (_, _, bz) = state.rotation
        lift = self.scale * self.thrust
        return lift * bx + self.push_x, lift * by + self.push_y, lift * bz

    def after(
        self, model: Measured, gap: Scalar, commanded: Scalar, before: State, state: State
    ) -> "ForceEstimate":
        """Return the estimate `gap` seconds on, with the thrust `commanded` held meanwhile."""
        thrust = commanded + (self.thrust - commanded) * math.e ** (-gap / model.thrust_lag)
        lagged = ForceEstimate(thrust, *self[1:])
        (ax, ay, az), (bx, by, bz) = self.force(before), lagged.force(state)
        (ux, uy, uz), (vx, vy, vz) = before.velocity, state.velocity
        (across, up), half, share = model.drag, gap / 2, 1 / (self.memory + gap)
        more_x = share * (vx - ux - half * (ax + bx - across * (ux + vx)))
        more_y = share * (vy - uy - half * (ay + by - across * (uy + vy)))
        more_z = share * (vz - uz - half * (az + bz - up * (uz + vz) - 2 * GRAVITY))

        (_, _, axis_x), (_, _, axis_y), (_, _, axis_z) = state.rotation
        leverage = clip(thrust * axis_z, _STEEPEST * GRAVITY, math.inf)
        scale = clip(self.scale + more_z / leverage, _LEAST_SCALE, _MOST_SCALE)
        lift = (scale - self.scale) * thrust
        return ForceEstimate(
            thrust,
            scale,
            self.push_x + more_x - lift * axis_x,
            self.push_y + more_y - lift * axis_y,
            clip(self.memory + gap / 3, 0.0, MEMORY),
        )
