"""The position loop bounded by energy, for an input that grows with the loop's own outputs.

    |input| ≤ size + √((leak |A|)² + (stale * |Ȧ|)²) + drag |e_v|

Sizes alone take each of these at its worst at once. Energies see that they cannot be.
"""

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.energy import Systems, proves, search
from quad_reach_avoid.certify.robust.grid import TIMES, FadingEnergy
from quad_reach_avoid.certify.robust.translation import FEEDBACK, VELOCITY, Translation
from quad_reach_avoid.geometry.arrays import Array

FADING = np.array([0.1, 0.2, 0.35, 0.5, 0.65])  # the rates λ, as fractions of the loop's decay
SHARES = np.geomspace(0.02, 0.9, 14)  # of the input's weight, given to what is fed back


class DissipativityBound:
    def __init__(self, loop: Translation, actuators: Actuators, leak: float, drag: float) -> None:
        rates = FADING * min(loop.decay, actuators.fastest_rate)
        feedback, velocity, pushed = loop.rows[FEEDBACK], loop.rows[VELOCITY], loop.input[:, None]
        # A guess of how the two terms divide the loop's gain.
        of_thrust = np.hypot(leak, actuators.mean_age * (feedback @ loop.input)) + 1e-9
        of_drag = 0.7 * drag * loop.gains[VELOCITY] + 1e-9
        first, second = np.outer([of_thrust, of_drag], SHARES) / (of_thrust + of_drag)
        weights = np.stack(
            np.broadcast_arrays(
                leak / np.sqrt(first),
                actuators.memory(rates)[:, None] / np.sqrt(first),
                drag / np.sqrt(second),
            ),
            axis=-1,
        )[..., None]
        family = weights.shape[:2]
        stack = Systems(
            np.broadcast_to(loop.system + rates[:, None, None, None] * np.eye(2), (*family, 2, 2)),
            np.broadcast_to(pushed, (*family, 2, 1)),
            weights * np.array([feedback, feedback @ loop.system, velocity]),
            weights * np.array([[0.0], feedback @ pushed, [0.0]]),
        )
        shapes = search(stack)
        proved = proves(shapes, stack)
        shapes[~proved] = np.eye(2)
        squares = ((loop.rows @ shapes) * loop.rows).sum(axis=-1)
        self._squares = np.where(proved[..., None], squares, np.inf)[..., None]
        forms = ((np.linalg.inv(shapes) @ loop.starts) * loop.starts).sum(axis=-2)
        ellipsoid = loop.starts[:, :2].T @ np.linalg.inv(shapes) @ loop.starts[:, :2]
        reach = np.sqrt(np.abs(np.linalg.eigvalsh(ellipsoid)[..., -1]))
        reach += np.sqrt(forms[..., 2:]).sum(axis=-1)
        self._initial = reach[..., None] ** 2 * np.exp(-2 * rates[:, None, None] * TIMES)
        self._energy, self._rates = FadingEnergy(rates), len(rates)

    def __call__(self, size: Array) -> Array:
        """Return bounds on the outputs, shape (outputs, steps); inf if none could be proved."""
        energy = self._energy(np.broadcast_to(size**2, (self._rates, 1, len(size))))
        levels = self._initial + energy / (1 - SHARES[:, None])
        return np.asarray(np.sqrt((self._squares * levels[:, :, None]).min(axis=(0, 1))))
