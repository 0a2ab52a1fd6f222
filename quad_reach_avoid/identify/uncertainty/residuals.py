"""What the model leaves unexplained in a flight.

Slow misfit is read as a force or a torque. What is faster than `WINDOW` is read as jitter of the
estimate. Together they account for all of the recorded motion.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import fftconvolve

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.uncertainty.motors import WARM_UP, impulses, momentum_changes
from quad_reach_avoid.identify.uncertainty.stretch import Stretch
from quad_reach_avoid.model.vehicle import Vehicle

WINDOW = 1.0  # s: the width of the Hann window that tells slow from fast
_GRID = 0.01  # s
_SIGNIFICANT = 4.0  # standard errors
_USEFUL_DRAG_SPREAD = 0.05  # 1/s, of drag over mass
_LEAST_NOISE = 1e-4  # of the weight


class AirModel(NamedTuple):
    """None where the flight does not show the figure."""

    effect: float | None  # the acceleration that thrust gave, over the nominal, less 1
    drag: float | None  # N/(m/s)


class Residuals(NamedTuple):
    """Rows through one stretch, of three components each."""

    force: Array  # N, world
    torque: Array  # N·m, body
    position: Array  # m: jitter, as are the rest
    velocity: Array
    attitude: Array
    rate: Array


def fit_air(stretches: Sequence[Stretch], vehicle: Vehicle, delay: float, lag: float) -> AirModel:
    """Regress the unexplained force on the thrust, the velocity and a steady wind."""
    parts = [
        [_split(stretch.times, part)[0] for part in _force_terms(stretch, vehicle, delay, lag)]
        for stretch in stretches
    ]
    unexplained, thrust, travel = (np.vstack(rows) for rows in zip(*parts, strict=True))
    target, *columns = (
        (rows - rows.mean(axis=0)).ravel() for rows in (unexplained, thrust, -travel)
    )

    def regress(design: Array) -> tuple[Array, Array]:
        inverse = np.linalg.inv(design @ design.T + 1e-9 * np.eye(len(design)))
        weights = inverse @ design @ target
        variance = np.mean((target - weights @ design) ** 2) + (_LEAST_NOISE * vehicle.weight) ** 2
        # Rows less than a window apart are not independent.
        return weights, np.sqrt(np.diag(inverse) * variance * WINDOW / _GRID)

    weights, spreads = regress(np.array(columns))
    effect: float | None = float(weights[0])
    # A real error in mass or thrust also shows as a steady force. Noise in the commands does not.
    steady, lift = unexplained[:, 2].mean(), thrust[:, 2].mean()
    real = abs(steady - weights[0] * lift) < abs(steady)
    if not (real and abs(weights[0]) > _SIGNIFICANT * spreads[0]):
        effect = None
        weights, spreads = regress(np.array(columns[1:]))
    drag, spread = float(weights[-1]), spreads[-1]
    shown = spread < max(_USEFUL_DRAG_SPREAD * vehicle.mass, drag / _SIGNIFICANT)
    return AirModel(effect, max(drag, 0.0) if shown else None)


def residuals(
    stretch: Stretch, vehicle: Vehicle, delay: float, lag: float, air: AirModel
) -> Residuals:
    times, gaps = stretch.times, np.diff(stretch.times)[:, None]
    unexplained, thrust, travel = _force_terms(stretch, vehicle, delay, lag)
    drag = vehicle.drag if air.drag is None else air.drag
    force, momentum = _split(times, unexplained - (air.effect or 0.0) * thrust + drag * travel)
    given = impulses(stretch, delay, lag)[:, 1:]
    torque, spin = _split(times, momentum_changes(stretch, vehicle.inertia) - given)
    step = stretch.rotation[:-1].swapaxes(1, 2) @ stretch.rotation[1:]
    turn = (step - step.swapaxes(1, 2))[:, [2, 0, 1], [1, 2, 0]] / 2
    return Residuals(
        force,
        torque,
        position=_split(times, np.diff(stretch.position, axis=0) - travel)[1],
        velocity=momentum / vehicle.mass,
        attitude=_split(times, turn - gaps * _middles(stretch.rate))[1],
        rate=spin @ np.linalg.inv(vehicle.inertia),
    )


def _force_terms(
    stretch: Stretch, vehicle: Vehicle, delay: float, lag: float
) -> tuple[Array, Array, Array]:
    """Return the integrals over each gap of the unexplained force, the thrust and the velocity."""
    gaps = np.diff(stretch.times)[:, None]
    thrust = impulses(stretch, delay, lag)[:, :1] * _middles(stretch.rotation[:, :, 2])
    felt = vehicle.mass * np.diff(stretch.velocity, axis=0) + gaps * [0.0, 0.0, vehicle.weight]
    return felt - thrust, thrust, gaps * _middles(stretch.velocity)


def _middles(rows: Array) -> Array:
    return (rows[1:] + rows[:-1]) / 2


def _split(times: Array, increments: Array) -> tuple[Array, Array]:
    """Return the slow rate of change of the increments' sum, and the fast rest of that sum."""
    total = np.vstack([np.zeros(3), np.cumsum(increments, axis=0)])
    grid = np.arange(times[0] + WARM_UP, times[-1], _GRID)
    window = np.hanning(round(WINDOW / _GRID) + 1)
    slow = fftconvolve(_resampled(grid, times, total), window[:, None] / window.sum(), "valid", 0)
    inner = grid[len(window) // 2 :][: len(slow)]
    covered = (times >= inner[0]) & (times <= inner[-1])
    return np.diff(slow, axis=0) / _GRID, total[covered] - _resampled(times[covered], inner, slow)


def _resampled(wanted: Array, times: Array, rows: Array) -> Array:
    return np.array([np.interp(wanted, times, column) for column in rows.T]).T
