"""The route for the paper's ideal vehicle, whose attitude error dies out whatever the curve."""

from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.published.lyapunov import enclosing_set, lyapunov_bounds
from quad_reach_avoid.certify.robust.bootstrap import ROUNDING, Closed, bootstrap
from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.model import Curve, Model
from quad_reach_avoid.certify.robust.start import start_displacement
from quad_reach_avoid.certify.robust.translation import FEEDBACK, Translation, error_bounds
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import Scenario

CROSS_WEIGHTS = (0.3, 0.45, 0.6, 0.75, 0.9)  # each gives a Lyapunov function V2 of the paper's
LEAST_LIFT = 0.05  # of the weight: what is kept of F's upward part


class Ideal:
    assumptions: tuple[str, ...] = (
        "The vehicle is the model exactly: no wind, drag or mass error, and no limit on torque.",
        "The state is known exactly, and control is continuous, with no latency and no motor lag.",
    )

    def __init__(self, scenario: Scenario) -> None:
        model = Model(scenario.vehicle, scenario.given_gains)
        start = start_displacement(model, scenario.initial_set, scenario.uncertainty)
        self.translation = Translation(model, 0.0, start)
        self.psi, self.weight = attitude_decay(scenario), model.weight

    def least_lift(self, feedback: float) -> float:
        """Return the least m (g + p̈_z) that the curve may have, so that F points upward."""
        return min(feedback + LEAST_LIFT * self.weight, self.weight)

    def close(self, curve: Curve) -> Closed:
        """The caller must keep the curve above `least_lift` too."""
        misalignment = np.sqrt(np.where(self.psi < 1, self.psi * (2 - self.psi), 1.0))

        def analyse(guess: Array) -> tuple[Array, None]:
            return self.translation((curve.greatest_force + guess[FEEDBACK]) * misalignment), None

        bounds, _ = bootstrap(analyse, self.translation.free)
        feedback = float(bounds[FEEDBACK].max())
        greatest, aligned = curve.greatest_force + feedback, 1 - float(self.psi[0])
        lift = max(curve.lift_min, self.least_lift(feedback))
        least = aligned * (lift - feedback if aligned > 0 else greatest)
        thrust = least - ROUNDING * greatest, greatest * (1 + ROUNDING)
        return Closed(error_bounds(bounds), thrust, None, {"tilt_error": float(np.arccos(aligned))})


def attitude_decay(scenario: Scenario) -> Array:
    """Bound Ψ on each step: it stays below psi_max, and (kr - c2²/J) Ψ ≤ V2 ≤ V2(0) exp(-2βt)."""
    vehicle, gains = scenario.vehicle, scenario.given_gains
    starts = enclosing_set(scenario.initial_set, vehicle, gains)
    least_moment = np.linalg.eigvalsh(vehicle.inertia)[0]
    psi = np.full_like(TIMES, starts.psi_max)
    for weight in CROSS_WEIGHTS:
        paper = lyapunov_bounds(vehicle, replace(gains, gamma2=weight), starts, 0.0)
        first = paper.v2_max / (gains.kr - paper.c2**2 / least_moment)
        psi = np.minimum(psi, first * np.exp(-2 * paper.beta * TIMES))
    return psi
