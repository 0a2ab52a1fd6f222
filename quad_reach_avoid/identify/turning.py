"""How the vehicle turns: its rate loop's lag, and what a torque setpoint does.

PX4's setpoints answer the gusts and the noise that they are compared with, which biases a plain
fit, and the lag towards zero. So each fit keeps only what follows the attitude setpoint, which
comes from the pilot: that is its instrumental variable.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import butter, sosfiltfilt

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.filters import lagged, rate_of
from quad_reach_avoid.identify.flight import STEP, Leg, as_sent

_LAG_BAND, _TORQUE_BAND = (1.0, 25.0), (3.0, 25.0)  # rad/s
_ECHOES = 0.05, 0.15, 0.5  # s: lagged copies of the instrument, so that any phase can be matched
_EDGE = round(1.0 / STEP)  # rows that the band-pass spoils at each end
_INDEPENDENT = 0.2  # s between misfits that tell something new
_YAW = 2


class Fitted(NamedTuple):
    value: float
    error: float  # one standard error


def fit_lag(legs: Sequence[Leg]) -> list[Fitted]:
    """Return the seconds by which the roll and the pitch rate would follow our law's command."""

    def columns(leg: Leg, axis: int) -> list[Array]:
        rate = leg.rate[:, axis]
        return [as_sent(leg.rate_setpoint)[:, axis] - rate, rate_of(rate)]

    return [_fit(legs, axis, columns, _LAG_BAND) for axis in range(2)]


def fit_effort(legs: Sequence[Leg]) -> list[Fitted]:
    """Return the torque setpoint for 1 rad/s² about each axis."""

    def columns(leg: Leg, axis: int) -> list[Array]:
        rate = leg.rate[:, axis]
        # The last three take up the motors' lag, the damping, and the torque of the drag.
        others = [rate_of(rate_of(rate)), rate, *_airflow(leg, axis)]
        return [leg.torque_setpoint[:, axis], rate_of(rate), *others]

    return [_fit(legs, axis, columns, _TORQUE_BAND) for axis in range(3)]


def _airflow(leg: Leg, axis: int) -> list[Array]:
    return [] if axis == _YAW else [leg.in_body(leg.velocity)[:, 1 - axis]]


def _instruments(leg: Leg, axis: int) -> list[Array]:
    asked = leg.rate_setpoint if axis == _YAW else leg.in_body(rate_of(leg.aim))[:, [1, 0]]
    turn = asked[:, axis]
    return [turn, rate_of(turn), *(lagged(turn, echo) for echo in _ECHOES), *_airflow(leg, axis)]


def _fit(
    legs: Sequence[Leg],
    axis: int,
    columns: Callable[[Leg, int], list[Array]],
    band: tuple[float, float],
) -> Fitted:
    """Explain the first column by the others, and return the coefficient of the second."""
    sections = butter(2, band, "bandpass", fs=2 * np.pi / STEP, output="sos")

    def table(make: Callable[[Leg, int], list[Array]]) -> Array:
        passed = [sosfiltfilt(sections, np.column_stack(make(leg, axis)), axis=0) for leg in legs]
        return np.vstack([rows[_EDGE:-_EDGE] for rows in passed])

    given, instruments = table(columns), table(_instruments)
    wanted, causes = given[:, 0], given[:, 1:]
    followed = instruments @ np.linalg.lstsq(instruments, causes, rcond=None)[0]
    if np.linalg.matrix_rank(followed, tol=1e-6) < followed.shape[1]:
        return Fitted(0.0, np.inf)
    solver = np.linalg.pinv(followed)
    coefficients = solver @ wanted
    misfit = np.std(wanted - causes @ coefficients) * np.sqrt(_INDEPENDENT / STEP)
    return Fitted(float(coefficients[0]), float(misfit * np.linalg.norm(solver[0])))
