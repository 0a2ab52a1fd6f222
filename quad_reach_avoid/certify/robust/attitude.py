"""Lyapunov functions for the attitude loop, with the rotors' timing inside it.

Many are proved, each with a rate λ and weights on the outputs. At each time the best of them
gives the bound. Arrays begin with two axes for that family: rates, then weights.
"""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust import attitude_system as linear
from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.energy import Systems, proves, search
from quad_reach_avoid.certify.robust.grid import TIMES, FadingEnergy
from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.certify.robust.split import Bound, Split
from quad_reach_avoid.certify.robust.start import Start
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array

LEAST_LEFT = 1e-4  # of an input's weight; with less, a Lyapunov function is not used
TINY = 1e-200  # keeps 0/0 out of a choice that nothing rests on


class AttitudeInputs(NamedTuple):
    """Bounds on the inputs. A star is the convolution with `Actuators.stale`.

    |τ| ≤ torque + stale * (by_rate |e_ω| + by_acceleration |ė_ω|) + what the timing makes of u
    |r| ≤ rate + kinematic |e_ω|
    """

    torque: Bound
    by_rate: Bound
    by_acceleration: Bound
    rate: Bound
    kinematic: Bound
    rate_error: Bound  # |e_ω|, as assumed


class AttitudeLoop:
    """Raises NotCertified unless the linear loop is stable for every timing within the budget."""

    def __init__(self, model: Model, actuators: Actuators, start: Start, slow: float) -> None:
        """`slow` is the greatest rate at which the tilt's fading energy is of use."""
        self.model, self.actuators = model, actuators
        stack, rows = linear.attitude_system(model, actuators)
        rates, weights = linear.candidates(stack, actuators, slow)
        family, identity = weights.shape[:2], np.eye(rows.shape[-1])
        shifted = stack.system + rates[:, None, None, None, None] * identity
        weighted = Systems(
            np.broadcast_to(shifted, (*family, *stack.system.shape)),
            np.broadcast_to(stack.inputs, (*family, *stack.inputs.shape)),
            weights[..., None, :, None] * stack.outputs,
            weights[..., None, :, None] * stack.direct,
        )
        shapes = search(weighted)
        spread = actuators.spread_so_far(rates)[:, None]
        self._untimed = 1 - spread * spread[..., -1:] / weights[..., linear.SLOPE, None] ** 2
        self._proved = proves(shapes, weighted).all(axis=-1) & (self._untimed[..., -1] > 0)
        if not self._proved.any():
            raise NotCertified("the attitude loop is not provably stable under this timing")
        shapes[~self._proved] = identity
        self.tilt_rate, self._tilt_weights = float(rates[-1]), weights[-1, :, linear.TILT, None]
        self._energy, memory = FadingEnergy(rates), actuators.memory(2 * rates)[:, None, None]
        self._rate_cost = memory / weights[..., linear.RATE, None] ** 2
        self._acceleration_cost = memory / weights[..., linear.ACCELERATION, None] ** 2
        self._rate_weight = linear.RATE_WEIGHT * model.gains.kw
        self._kinematic_cost = (self._rate_weight / weights[..., linear.KINEMATIC, None]) ** 2
        # The squares of e_R, e_ω and u on each axis, for V = 1: shape (*family, 3, axes).
        self._squares = ((rows @ shapes) * rows).sum(axis=-1).swapaxes(-1, -2)
        initial, command, stages = _from_start(shapes, rows, start)
        self._initial = initial[..., None] * np.exp(-2 * rates[:, None, None] * TIMES)
        self._jump = command * actuators.mismatch(TIMES) + actuators.draining(stages)

    def levels(self, inputs: AttitudeInputs) -> Array:
        """Bound √V for each Lyapunov function and step of time; inf where its loop is open."""
        convolved = self.actuators.convolved
        power = input_power(
            outside=inputs.torque + self._jump,
            feedback_term=convolved(inputs.by_rate * inputs.rate_error),
            share=self._rate_cost * convolved(inputs.by_rate**2),
            room=self._untimed - self._acceleration_cost * convolved(inputs.by_acceleration**2),
        ) + self._rate_weight**2 * input_power(
            outside=inputs.rate,
            feedback_term=inputs.kinematic * inputs.rate_error,
            share=self._kinematic_cost * inputs.kinematic**2,
            room=1.0,
        )
        closes = self._proved & np.isfinite(power).all(axis=-1)
        return np.sqrt(np.where(closes[..., None], self._initial + self._energy(power), np.inf))

    def errors(self, levels: Array) -> tuple[Split, Split, Split]:
        """Bound e_R, e_ω and u in the body."""
        squares, model = self._squares, self.model
        sizes = [
            squares[..., :2].max(axis=-1) + model.skew**2 * squares[..., 2],
            squares @ model.axes[2] ** 2,
            squares.max(axis=-1),
        ]
        bounds = _best(np.stack(sizes, axis=-1).reshape(*levels.shape[:2], -1), levels)
        return Split(*bounds[:3]), Split(*bounds[3:6]), Split(*bounds[6:])

    def mixed(self, levels: Array, mixer: Array) -> Array:
        """Bound |row · u| for each row of `mixer`: shape (rows, steps)."""
        return _best(self._squares[..., 2, :] @ (mixer @ self.model.axes).T ** 2, levels)

    def tilt_energy(self, levels: Array) -> Array:
        """Bound the fading energy of e_R's x and y parts, at the rate `tilt_rate`."""
        return np.asarray((levels[-1] / self._tilt_weights).min(axis=0))


def input_power(outside: Bound, feedback_term: Bound, share: Array, room: Bound) -> Array:
    """Bound what the outputs do not pay for of an input's square; inf if there is no room.

    One term of the input is within `feedback_term`, and would take `share` of `room` to pay for.
    The outputs pay for a part of it, and the rest counts as from `outside`. Any part is sound.
    """
    best = room * feedback_term / (share * (outside + feedback_term) + TINY)
    most = np.sqrt(np.maximum(room - 2 * LEAST_LEFT, 0.0) / (share + TINY))
    part = np.clip(np.minimum(best, most), 0.0, 1.0)
    left = room - part**2 * share
    unpaid = (outside + (1 - part) * feedback_term) ** 2
    return np.where(left > LEAST_LEFT, unpaid / np.maximum(left, LEAST_LEFT), np.inf)


def _best(squares: Array, levels: Array) -> Array:
    return np.asarray((np.sqrt(squares)[..., None] * levels[:, :, None]).min(axis=(0, 1)))


def _from_start(shapes: Array, rows: Array, start: Start) -> tuple[Array, float, Array]:
    """Bound V(0), |u(0)| and each stage, with the stages set to make V(0) least."""
    to_states = np.zeros((3, 2, 2))
    to_states[:, 0, 0] = start.attitude.norm / rows[:, 0, 0]
    to_states[:, 1, 1] = start.rate_axes / rows[:, 1, 1]
    solved = np.linalg.inv(shapes[..., :2, :2]) @ to_states
    form = np.abs(to_states @ solved).max(axis=-3).sum(axis=(-1, -2))
    command = np.abs(rows[:, 2:, :2] @ to_states).max(axis=0).sum()
    stages = np.abs(shapes[..., 2:, :2] @ solved).max(axis=-3).sum(axis=-1)
    return form, float(command), stages
