"""Gains for the measured route: the narrowest tube among loops that would fly calmly.

The budget alone would ask for endless gain. But real residuals grow with the gains, through the
delay and the noise that the model leaves out, so each loop must keep classical margins too.
"""

from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.measured.loop import system
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.measured import RESIDUALS, SMOOTHING, Feedback, Measured

MOST_GAIN_TIMES_LAG = 0.55  # k3 · lag
MOST_GAIN = 14.0  # 1/s: k3, however short the lag
LEAST_PHASE_MARGIN = 0.77  # rad
LEAST_DELAY_MARGIN = 0.06  # s
LEAST_DAMPING = 0.6  # of every pole

# The candidates: k2 / k3² and k1 / k3³, at the greatest k3.
_VELOCITY, _POSITION = np.geomspace(0.12, 0.4, 16), np.geomspace(0.004, 0.06, 24)
_FREQUENCIES = np.geomspace(0.3, 3.0, 200)  # over k3
_STEP, _DOUBLINGS = 0.25, 9  # over k3, for the impulse response


def tune_measured(measured: Measured) -> Measured:
    """Return it with both sets of gains chosen afresh."""
    budgets = np.array([getattr(measured, name) for name in RESIDUALS]).T
    level, upright = (
        _best(budget, drag, measured.lag)
        for budget, drag in zip(budgets, measured.drag, strict=True)
    )
    return replace(measured, horizontal_gains=level, vertical_gains=upright)


def _best(budget: Array, drag: float, lag: float) -> Feedback:
    k3 = min(MOST_GAIN_TIMES_LAG / lag, MOST_GAIN)
    gains = np.array([(a * k3**3, b * k3**2, k3) for a in _POSITION for b in _VELOCITY])
    gains = gains[_keeps_margins(gains, drag, lag)]
    matrices = np.array([system(Feedback(*row), drag, lag) for row in gains])
    poles = np.linalg.eigvals(matrices)
    calm = (-poles.real >= LEAST_DAMPING * abs(poles)).all(axis=1)
    widths = _areas(matrices[calm], _STEP / k3) @ budget
    return Feedback(*(float(f"{gain:.3g}") for gain in gains[calm][widths.argmin()]))


def _keeps_margins(gains: Array, drag: float, lag: float) -> Array:
    """The loop is broken at the commanded rate of the thrust vector."""
    k1, k2, k3 = gains.T[..., None]
    s = 1j * k3[0] * _FREQUENCIES
    loop = (k3 + (k2 + k1 / s) / (s + drag)) / (s * (lag * s + 1))
    crossing = (abs(loop) < 1).argmax(axis=1)
    phase = np.angle(-loop[np.arange(len(gains)), crossing])
    kept: Array = phase >= np.maximum(LEAST_PHASE_MARGIN, LEAST_DELAY_MARGIN * s.imag[crossing])
    return kept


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
