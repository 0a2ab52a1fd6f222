"""Gains for the measured route: the narrowest tube among loops that would fly calmly.

The budget alone would ask for endless gain. But real residuals grow with the gains, through the
delay and the noise that the model leaves out, so each loop must keep classical margins too.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from quad_reach_avoid.certify.measured.envelope import filled_limits
from quad_reach_avoid.certify.measured.loop import SLOWEST_DECAY, system
from quad_reach_avoid.certify.measured.proof import bound_errors
from quad_reach_avoid.certify.route import Tuned
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.measured import RESIDUALS, SMOOTHING, Feedback, Measured
from quad_reach_avoid.model.scenario import Scenario

MOST_GAIN_TIMES_LAG = 0.55  # k3 · lag
MOST_GAIN = 14.0  # 1/s: k3, however short the lag
LEAST_PHASE_MARGIN = 0.77  # rad
LEAST_DAMPING = 0.6  # of every pole
DELAY_MARGIN = 0.06  # s, unless another is asked for

# The candidates: k2 / k3² and k1 / k3³. k3 is the greatest at which any of them will do.
_VELOCITY, _POSITION = np.geomspace(0.12, 0.4, 16), np.geomspace(0.004, 0.06, 24)
_SOFTENINGS = 0.9 ** np.arange(30)
_HALVINGS = 20  # of the range in which the loop's gain crosses 1
_STEP, _DOUBLINGS = 0.25, 9  # over k3, for the impulse response


def complete(scenario: Scenario) -> Scenario:
    """Fill in the gains and the limits that the scenario leaves out."""
    given = scenario.given_measured
    if not (given.horizontal_gains and given.vertical_gains):
        tuned = tune_measured(given)
        measured = replace(
            given,
            horizontal_gains=given.horizontal_gains or tuned.horizontal_gains,
            vertical_gains=given.vertical_gains or tuned.vertical_gains,
        )
        scenario = replace(scenario, measured=measured)
    limits = scenario.limits
    needed = [limits.acceleration, limits.jerk, limits.snap]
    if scenario.turns or any(limit is None for limit in needed):
        return replace(scenario, limits=filled_limits(scenario, bound_errors(scenario).reference))
    return scenario


def retune(scenario: Scenario, margin: float | None) -> Tuned:
    asked = DELAY_MARGIN if margin is None else margin
    tuned = tune_measured(scenario.given_measured, asked)
    return Tuned(replace(scenario, gains=None, measured=tuned), delay_margin(tuned), asked)


def gentler_limits(scenario: Scenario, peak: float, settled: float) -> None:
    """This tube does not depend on the limits."""


def tune_measured(measured: Measured, margin: float = DELAY_MARGIN) -> Measured:
    """Return it with both sets of gains chosen afresh, to bear `margin` seconds more delay."""
    if not 0 <= margin < np.inf:
        raise BadInput(f"the delay margin must be finite and not negative, but is {margin}.")
    budgets = np.array([getattr(measured, name) for name in RESIDUALS]).T
    level, upright = (
        _best(budget, drag, measured.lag, margin)
        for budget, drag in zip(budgets, measured.drag, strict=True)
    )
    return replace(measured, horizontal_gains=level, vertical_gains=upright)


def delay_margin(measured: Measured) -> float:
    """Return the seconds of delay, beyond the lag, at which one of the loops turns unstable."""
    phase, frequency = _crossover(np.array(measured.gains), np.array(measured.drag), measured.lag)
    return float((phase / frequency).min())


def _best(budget: Array, drag: float, lag: float, margin: float) -> Feedback:
    for softening in _SOFTENINGS:
        (k3,) = _rounded(np.array([softening * min(MOST_GAIN_TIMES_LAG / lag, MOST_GAIN)]))
        choices = _rounded(_POSITION * k3**3), _rounded(_VELOCITY * k3**2), [k3]
        gains = np.array(list(product(*choices)))
        phase, frequency = _crossover(gains, drag, lag)
        gains = gains[phase >= np.maximum(LEAST_PHASE_MARGIN, margin * frequency)]
        matrices = np.array([system(Feedback(*row), drag, lag) for row in gains]).reshape(-1, 4, 4)
        poles = np.linalg.eigvals(matrices)
        calm = (-poles.real >= np.maximum(LEAST_DAMPING * abs(poles), SLOWEST_DECAY)).all(axis=1)
        if calm.any():
            widths = _areas(matrices[calm], _STEP / k3) @ budget
            return Feedback(*gains[calm][widths.argmin()].tolist())
    raise NotCertified(
        f"no gains keep a delay margin of {margin:g} s, with measured.lag at {lag:g} s and "
        f"measured.drag at {drag:g} /s. Check those, lower --delay-margin, or give the gains."
    )


def _crossover(gains: Array, drag: Array | float, lag: float) -> tuple[Array, Array]:
    """Return each loop's phase margin, and its frequency. It is broken at the commanded ν."""
    k1, k2, k3 = gains.T

    def loop(frequency: Array) -> Array:
        s = 1j * frequency
        return np.asarray((k3 + (k2 + k1 / s) / (s + drag)) / (s * (lag * s + 1)))

    low, high = k3 / 10, k3 * 10
    for _ in range(_HALVINGS):
        middle = np.sqrt(low * high)
        above = abs(loop(middle)) > 1
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return np.angle(-loop(high)), high


def _rounded(gains: Array) -> list[float]:
    return [float(f"{gain:.3g}") for gain in gains]


def _areas(matrices: Array, step: float) -> Array:
    """Estimate each loop's L1 norms, from the smoothed residuals to e. The proof bounds them."""
    identity = np.eye(4)
    stride = np.linalg.solve(identity - step / 2 * matrices, identity + step / 2 * matrices)
    rows = np.broadcast_to(identity[:1], (len(matrices), 1, 4))
    for _ in range(_DOUBLINGS):
        rows, stride = np.concatenate([rows, rows @ stride], axis=1), stride @ stride
    kernels = abs(rows @ (identity + SMOOTHING * matrices)[..., :3])
    areas: Array = step * (kernels.sum(axis=1) - kernels[:, 0] / 2)
    return areas
