"""The position loop, which is linear and alike on each axis: m ë + (kv + drag) ė + kp e = input."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import matrix_balance, solve_continuous_lyapunov

from quad_reach_avoid.certify.robust.grid import TIMES, Convolution
from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.certify.robust.response import decay_rate, respond, sample
from quad_reach_avoid.certify.robust.split import Bound
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ErrorBounds
from quad_reach_avoid.model.scenario import Uncertainty

SLOWEST = 1e-3  # 1/s: a loop that settles more slowly is refused
POSITION, VELOCITY, FEEDBACK, DRIFT, SLEW = range(5)


class Displacement(NamedTuple):
    """Where (e_p, e_v) starts: a point of an ellipsoid, plus errors of these two sizes."""

    ellipsoid: Array  # (2, 2): takes the unit ball to it, alike on each axis
    position: float
    velocity: float


def output_rows(model: Model) -> Array:
    """Return the rows that take (e_p, e_v) to each output, as if the thrust were exactly F."""
    kp, a = model.gains.kp, model.damping
    position, velocity = np.eye(2)
    feedback = -kp * position - model.gains.kv * velocity
    slew = -kp * velocity - a * feedback
    drift = a * feedback / 2 + kp * velocity
    return np.array([position, velocity, feedback, drift, slew])


class Translation:
    def __init__(self, model: Model, drag: float, start: Displacement) -> None:
        system = np.array([[0.0, 1.0], [-model.stiffness, -model.damping - drag / model.mass]])
        self.decay = decay_rate(system)
        if not self.decay > SLOWEST:
            raise NotCertified("the position loop is all but undamped, or all but unsprung")
        system, (scale, _) = matrix_balance(system, permute=False, separate=True)
        errors = np.diag([start.position, start.velocity])
        columns = np.hstack([start.ellipsoid, errors, [[0.0], [1 / model.mass]]])
        columns /= scale[:, None]
        self.system, self.rows = system, output_rows(model) * scale
        self.starts, self.input = columns[:, :4], columns[:, 4]
        peak, area = respond(system, self.rows, columns)
        self.free = np.hypot(peak[..., 0], peak[..., 1]) + peak[..., 2] + peak[..., 3]
        self._convolution = Convolution(peak[..., 4], area[..., 4])
        self.gains = area[..., 4].sum(axis=1)  # of each output, per newton held for ever

    def __call__(self, force: Array) -> Array:
        """Take a bound on the input to bounds on the outputs, shape (outputs, steps).

        It may be the input's norm, its horizontal part or its vertical part.
        """
        return np.asarray(self.free + self._convolution(force))

    def energy_gains(self, rate: float) -> Array:
        """Bound each output over the input's fading energy, for a rate below `decay`.

        The shape is (outputs, steps): by the end of a step, only so much of the response has acted.
        """
        shifted = self.system + rate * np.eye(2)
        gramian = solve_continuous_lyapunov(shifted, -np.outer(self.input, self.input))
        rows = self.rows @ sample(shifted, np.eye(2))
        to_come = (rows @ gramian * rows).sum(axis=2).T
        so_far = to_come[:, :1] - np.pad(to_come[:, 1:], ((0, 0), (0, 1)))
        doubt = 1e-9 * np.abs(gramian).sum() * (rows**2).sum(axis=2).max(axis=0)
        return np.asarray(np.sqrt(so_far + doubt[:, None]))


def error_bounds(outputs: Array) -> ErrorBounds:
    return ErrorBounds(TIMES, outputs[POSITION], outputs[VELOCITY], outputs[FEEDBACK])


def central_drag(budget: Uncertainty) -> float:
    """Return the middle of the drag's range, as it acts on the nominal mass."""
    return budget.drag / (1 - budget.mass) / 2


def scale_error(budget: Uncertainty) -> float:
    """Bound the relative error in the acceleration that a newton of commanded thrust gives."""
    return (1 + budget.thrust) / (1 - budget.mass) - 1


def wind(budget: Uncertainty, speed: float, velocity_error: Bound) -> Bound:
    """Bound the outside force, but for the drag that is inside the position loop."""
    force = budget.force / (1 - budget.mass)
    return force + central_drag(budget) * (2 * speed + velocity_error) if budget.drag else force
