"""How much more delay the loop, linearised at hover, can take before it is unstable."""

import itertools
import math

import numpy as np
from numpy.polynomial import polynomial

from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.vehicle import Vehicle


def delay_margin(vehicle: Vehicle, gains: Gains, budget: Uncertainty) -> float:
    """Return the seconds of constant delay to spare; negative if the loop is already unstable.

    Holding a command counts as half a period of delay. The motors have the whole lag, or none,
    and the errors of thrust and mass make the loop's gain its greatest or its least.
    """
    if not (budget.mass < 1 and budget.thrust < 1):
        return -math.inf
    model = Model(vehicle, gains)
    position = np.array([model.stiffness, model.damping, 1.0])
    *tilting, yaw_term = (np.array([gains.kr / j, gains.kw / j, 1.0]) for j in model.moments)
    loops = [position, yaw_term, *(polynomial.polymul(axis, position) for axis in tilting)]
    scales = {(1 + sign * budget.thrust) / (1 - sign * budget.mass) for sign in (-1, 1)}
    bearable = min(
        _bearable_delay(scale * loop[:-1], lag)
        for loop, lag, scale in itertools.product(loops, {0.0, budget.motor_lag}, scales)
    )
    return bearable - budget.period / 2 - budget.latency


def _bearable_delay(feedback: Array, lag: float) -> float:
    """The loop's characteristic function is sⁿ (1 + lag s) + exp(-delay s) feedback(s)."""
    plant = np.append(np.zeros_like(feedback), [1.0, lag])
    if polynomial.polyroots(polynomial.polyadd(plant, feedback)).real.max() >= 0:
        return -math.ulp(0.0)
    squares = polynomial.polyroots(polynomial.polysub(_power(plant), _power(feedback)))
    crossings = np.sqrt(
        squares.real[(squares.real > 0) & (abs(squares.imag) < 1e-6 * abs(squares))]
    )
    points = 1j * crossings
    margins = np.angle(-polynomial.polyval(points, feedback) / polynomial.polyval(points, plant))
    return float((margins % (2 * math.pi) / crossings).min())


def _power(coefficients: Array) -> Array:
    """Return |p(jω)|² as a polynomial in ω²."""
    signs = (-1.0) ** np.arange(len(coefficients))
    return np.asarray(np.convolve(coefficients, coefficients * signs)[::2] * signs)
