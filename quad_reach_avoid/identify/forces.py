"""The thrust and the drag that leave the least force residual."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from quad_reach_avoid.control.force_estimate import MEMORY
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.filters import lagged, rate_of
from quad_reach_avoid.identify.flight import SETTLED, STEP, Leg, as_sent
from quad_reach_avoid.model.measured import SMOOTHING, Split
from quad_reach_avoid.model.vehicle import GRAVITY

# For the exponent, the thrust's lag and the two drags. Level flight says little of all but the
# horizontal drag, so each is drawn towards a usual value, unless the log shows better.
_SPREADS = np.array([0.15, 0.02, 0.5, 0.15])
_LEAST, _MOST = (0.4, 0.02, 0.0, 0.0), (1.25, 0.2, 3.0, 3.0)
_INDEPENDENT = 1.0  # s between residuals that tell something new
_UP = np.array([0.0, 0.0, GRAVITY])


class Forces(NamedTuple):
    hover_thrust: float
    exponent: float
    thrust_lag: float  # s, with the link's latency
    drag: Split

    def commanded(self, leg: Leg) -> Array:
        """Return the thrust, in m/s², that our law would have sent at each sample."""
        share = np.maximum(as_sent(leg.thrust_setpoint), 0.0) / self.hover_thrust
        return np.asarray(GRAVITY * share ** (1 / self.exponent))


def fit_forces(legs: Sequence[Leg], thrust_model_factor: float) -> Forces:
    """A propeller's thrust goes as its speed squared, unless THR_MDL_FAC undoes that."""
    usual = np.array([0.6 + 0.4 * thrust_model_factor, 0.05, 0.15, 0.1])
    accelerations = [rate_of(leg.velocity) + _UP for leg in legs]

    def balance(values: Array) -> tuple[Forces, Array]:
        exponent, lag, *drag = map(float, values)
        unit = Forces(1.0, exponent, lag, Split(*drag))
        thrusts = [
            lagged(unit.commanded(leg), lag, held=True)[:, None] * leg.rotation[:, :, 2]
            for leg in legs
        ]
        needs = [
            felt + leg.velocity * np.array(drag)[[0, 0, 1]]
            for leg, felt in zip(legs, accelerations, strict=True)
        ]
        scale = float(np.vstack(needs)[:, 2].sum() / np.vstack(thrusts)[:, 2].sum())
        left = [_untrimmed(need - scale * had) for need, had in zip(needs, thrusts, strict=True)]
        return unit._replace(hover_thrust=scale**-exponent), np.vstack(left)

    def misfit(values: Array, noise: Array) -> Array:
        weighted = balance(values)[1] / noise * np.sqrt(STEP / _INDEPENDENT)
        return np.append(weighted, (values - usual) / _SPREADS)

    values = usual
    for _ in range(3):
        noise = balance(values)[1].std(axis=0) + 0.005
        noise[:2] = noise[:2].mean()
        values = least_squares(
            misfit, values, bounds=(_LEAST, _MOST), x_scale=_SPREADS, ftol=1e-4, args=(noise,)
        ).x
    return balance(values)[0]


def _untrimmed(force: Array) -> Array:
    """Return what the running trim would leave of a force, as the monitor would smooth it."""
    first = force[: SETTLED.start].mean(axis=0, keepdims=True)
    force = np.vstack([first, force])
    return lagged(force - lagged(force, MEMORY), SMOOTHING)[1:][SETTLED]
