"""The delay and the lag between a command and the body's answer.

The torque that the motors gave, by the model, should explain each change of angular momentum.
But the controller feeds sensor noise back into its commands, which biases a plain least-squares
fit towards no delay. So this is a prediction-error fit: it also learns the noise's own dynamics,
as an autoregression, and minimises what neither the commands nor the past noise predict.
"""

import math
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import minimize, minimize_scalar
from scipy.signal import lfilter

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.uncertainty.stretch import Stretch

LONGEST = 0.4  # s: a longer delay or lag is a failed fit
WARM_UP = 0.4  # s at a stretch's start, while commands from before it still act
_GRID = 0.001  # s
_ORDER = 12
_LEAK = 0.9
_GUESSES = 0.002, 0.015, 0.05  # s
_QUIETEST = 1e-5  # rad/s: noise below this is taken as this, so that rounding decides nothing
_PROBE = 0.004  # s: the least step up the likelihood's profile
# How well the inertia and the rotors are taken to be known. In a calm flight, a stronger motor
# with a longer lag would otherwise fit as well.
_EFFECT_SPREAD = 0.05


class MotorFit(NamedTuple):
    delay: float  # s
    lag: float  # s
    delay_spread: float  # s: standard errors; inf if the flight does not show the figure
    lag_spread: float
    effect: Array  # (3,): the angular acceleration seen, over what the command should give


def impulses(stretch: Stretch, delay: float, lag: float) -> Array:
    """Return the integral of the motors' wrench over each gap between samples, (n - 1, 4)."""
    times, given = stretch.command_times, stretch.commands - stretch.commands[0]
    grid = np.arange(times[0], stretch.times[-1] + 2 * _GRID, _GRID)
    edges = np.append(times, grid[-1])
    held = np.vstack([np.zeros(4), np.cumsum(given * np.diff(edges)[:, None], axis=0)])
    total = np.array([np.interp(grid, edges, column) for column in held.T])
    if lag > 0:
        # As lag · ẋ = u - x, the integral of x is that of u, less lag · x.
        kept = math.exp(-_GRID / lag)
        total[:, 1:] -= lag * lfilter([1 - kept], [1, -kept], np.diff(total) / _GRID)
    sampled = np.array([np.interp(stretch.times - delay, grid, row) for row in total]).T
    result: Array = np.diff(sampled, axis=0) + np.diff(stretch.times)[:, None] * stretch.commands[0]
    return result


def momentum_changes(stretch: Stretch, inertia: Array) -> Array:
    """Return the integral of the whole torque on the body over each gap, (n - 1, 3)."""
    momentum = stretch.rate @ inertia
    gyroscopic = np.cross(stretch.rate, momentum)
    gaps = np.diff(stretch.times)[:, None]
    changes: Array = np.diff(momentum, axis=0) + gaps * (gyroscopic[1:] + gyroscopic[:-1]) / 2
    return changes


def fit_motors(stretches: Sequence[Stretch], inertia: Array) -> MotorFit:
    def cost(point: Array) -> float:
        return _misfit(stretches, inertia, float(point[0]), float(point[1]))[0]

    guess = min((np.array(point) for point in product(_GUESSES, repeat=2)), key=cost)
    simplex = guess + 0.008 * np.array([[0, 0], [1, 0], [0, 1]])
    options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": math.inf, "maxfev": 150}
    # Folding at zero, unlike a bound, cannot flatten the simplex.
    found = minimize(lambda x: cost(np.abs(x)), guess, method="Nelder-Mead", options=options)
    best = np.abs(found.x)

    delay, lag = best.tolist()
    least, effect = _misfit(stretches, inertia, delay, lag)
    if best.max() > LONGEST:
        return MotorFit(delay, lag, math.inf, math.inf, effect)
    step = max(_PROBE, (delay + lag) / 10)

    def spread(along: Array) -> float:
        """Raise one figure by a step, let the other adapt, and see how much worse the fit is."""
        other = float(best @ along[::-1])
        profile = minimize_scalar(
            lambda x: cost((best + step) * along + x * along[::-1]),
            bounds=(max(other - 3 * step, 0.0), other + 3 * step),
            method="bounded",
            options={"xatol": step / 40},
        )
        return step / math.sqrt(2 * (profile.fun - least)) if profile.fun > least else math.inf

    return MotorFit(delay, lag, spread(np.eye(2)[0]), spread(np.eye(2)[1]), effect)


def _misfit(
    stretches: Sequence[Stretch], inertia: Array, delay: float, lag: float
) -> tuple[float, Array]:
    """Return the negative log-likelihood, and the commands' effect on each axis."""
    size = 4 * (_ORDER + 1)
    products, count = np.zeros((3, size, size)), 0
    for stretch in stretches:
        gaps = np.diff(stretch.times)
        seen, given = momentum_changes(stretch, inertia), impulses(stretch, delay, lag)[:, 1:]
        first = max(int(stretch.times.searchsorted(stretch.times[0] + WARM_UP)) - _ORDER, 0)
        for axis in range(3):
            # The last two absorb the air's damping and a steady torque.
            columns = [seen[:, axis], given[:, axis], gaps * stretch.rate[:-1, axis], gaps]
            # Summed, a gyro's white noise stays white, which a short filter can describe.
            summed = lfilter([1], [1, -_LEAK], np.array(columns))[:, first:]
            windows = sliding_window_view(summed, _ORDER + 1, axis=1)
            rows = windows.transpose(0, 2, 1).reshape(size, -1)
            products[axis] += rows @ rows.T
        count += rows.shape[1]
    fits = [
        _whiten(block.reshape(4, _ORDER + 1, 4, -1) / count, (_QUIETEST * moment) ** 2, count)
        for block, moment in zip(products, np.diag(inertia), strict=True)
    ]
    variances, effects = np.array(fits).T
    cost = count * np.log(variances) + ((effects - 1) / _EFFECT_SPREAD) ** 2
    return float(cost.sum() / 2), effects


def _whiten(products: Array, floor: float, count: int) -> tuple[float, float]:
    """Fit the regressors' weights and the noise's filter in turn. Return variance and effect."""
    weights, variance = np.array([1.0, -1.0, 0.0, 0.0]), math.inf
    for _ in range(20):
        noise = np.einsum("i,iajb,j->ab", weights, products, weights) + floor * np.eye(_ORDER + 1)
        taps = np.linalg.solve(noise, np.eye(_ORDER + 1)[-1])
        before, variance = variance, 1 / abs(taps[-1])
        if abs(before - variance) < 1e-7 * variance:
            break
        filtered = np.einsum("a,iajb,b->ij", taps * variance, products, taps * variance)
        prior = np.array([variance / count / _EFFECT_SPREAD**2, 0.0, 0.0])
        ridge = np.diag(np.diag(filtered)[1:] * 1e-9 + 1e-30 + prior)
        weights[1:] = -np.linalg.solve(filtered[1:, 1:] + ridge, filtered[1:, 0] + prior)
    return variance, float(-weights[1])
