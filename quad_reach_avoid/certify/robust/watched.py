"""The route that assumes the attitude loop's accuracy, `uncertainty.tilt`, and proves the rest."""

import math

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.bootstrap import ROUNDING, Closed, bootstrap
from quad_reach_avoid.certify.robust.dissipativity import DissipativityBound
from quad_reach_avoid.certify.robust.model import Curve, Model
from quad_reach_avoid.certify.robust.split import Bound
from quad_reach_avoid.certify.robust.start import start_displacement
from quad_reach_avoid.certify.robust.translation import (
    FEEDBACK,
    SLEW,
    VELOCITY,
    Translation,
    central_drag,
    error_bounds,
    scale_error,
    wind,
)
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.vehicle import Rotors


class Watched:
    assumptions: tuple[str, ...] = (
        "The attitude loop is not proved. It is assumed, from the start on and between samples "
        "too, that the demanded force is neither zero nor straight down, that the estimated thrust "
        "axis is within uncertainty.tilt of it, and that the law's command is within the rotors' "
        "range. A flight within the budget can break this. The monitor checks the tilt and the "
        "rotors at each sample.",
    )

    def __init__(self, scenario: Scenario) -> None:
        self.model = model = Model(scenario.vehicle, scenario.given_gains)
        self.budget = budget = scenario.uncertainty
        if not budget.tilt + budget.attitude < math.pi / 2:
            raise NotCertified("the thrust may be 90 degrees from the demanded force")
        self.actuators = Actuators(budget)
        start = start_displacement(model, scenario.initial_set, budget)
        self.translation = Translation(model, central_drag(budget), start)
        self.angle = budget.tilt + budget.attitude  # between the true thrust axis and F's estimate
        self.dissipativity = DissipativityBound(
            self.translation, self.actuators, math.sin(self.angle), central_drag(budget)
        )
        self.pull = model.gains.kp * budget.position + model.gains.kv * budget.velocity
        rotors = scenario.vehicle.rotors
        self.strongest = len(rotors.spins) * rotors.max_thrust if rotors else math.inf
        self.widest_gap = self._widest_gap(rotors) if rotors else math.inf

    def close(self, curve: Curve) -> Closed:
        def analyse(guess: Array) -> tuple[Array, None]:
            force, unfed, lateness = self.remainders(curve, guess[:-1], guess[-1])
            outputs = np.minimum(self.translation(force), self.dissipativity(unfed))
            return np.vstack([outputs, lateness]), None

        free = self.translation.free
        bounds, _ = bootstrap(analyse, np.vstack([free, np.zeros_like(free[0])]))
        least, greatest = self._demanded(curve, float(bounds[FEEDBACK].max()))
        thrust = (
            float(least) * math.cos(self.budget.tilt) * (1 - ROUNDING),
            min(float(greatest) * (1 + ROUNDING), self.strongest),
        )
        return Closed(error_bounds(bounds), thrust, None, {})

    def remainders(self, curve: Curve, bounds: Array, lateness: Bound) -> tuple[Bound, ...]:
        """Bound the position loop's input, its part that is not fed back, and the lateness.

        That is how far |F| of the last moments is from |F| now.
        """
        budget, actuators, feedback = self.budget, self.actuators, bounds[FEEDBACK]
        angle, scale = self.angle, scale_error(budget)
        _, seen = self._demanded(curve, feedback)
        # The rotors' force less F has a part across the body's axis b, and a part along it.
        across = seen * math.sin(angle) + self.pull
        short = 2 * self.pull + seen * (1 - math.cos(angle))  # |F| - F·b
        least = curve.lift_min - feedback
        upright = least * math.cos(angle) > self.pull  # then F·b > 0
        cosine = np.sqrt(np.maximum(1 - (across / least) ** 2, 0))
        short = np.where(upright, np.minimum(short, across**2 / (least * (1 + cosine))), short)
        slack = seen * (1 - math.cos(budget.tilt))  # |F| less the thrust, at the estimate
        # Commands from before the start come from other estimates, whose tilt is not assumed.
        leaning = seen[0] * (1 - math.cos(angle + budget.attitude))
        first = np.maximum(feedback[0], 2 * self.pull + leaning) + budget.force
        first += scale * (2 * self.pull + budget.force)
        along = (
            self.pull
            + np.maximum(short, actuators.average(slack))
            + scale * actuators.average(seen)
            + first * actuators.before_start
        )
        force = np.minimum(np.hypot(across, along + lateness), self.widest_gap + self.pull)
        force += wind(budget, curve.speed, bounds[VELOCITY])
        pushed = force + central_drag(budget) * bounds[VELOCITY]
        slope = bounds[SLEW] + self.model.damping * pushed + curve.jerk.norm
        unfed = wind(budget, curve.speed, 0.0) + np.hypot(
            (curve.greatest_force + self.pull) * math.sin(angle) + self.pull,
            along + actuators.mean_age * curve.jerk.norm,
        )
        return force, unfed, actuators.mean_age * actuators.average(slope)

    def _widest_gap(self, rotors: Rotors) -> float:
        """Bound the rotors' force less F's estimate, from the rotors' range alone.

        The distance is greatest at the ends of the ranges of the two lengths and of their angle.
        """
        scale, weakest = scale_error(self.budget), len(rotors.spins) * rotors.min_thrust
        given = np.array([weakest - scale * abs(weakest), (1 + scale) * self.strongest])
        asked = np.array([max(weakest, 0.0), self.strongest / math.cos(self.budget.tilt)])
        leaning = np.outer(asked, [1, np.exp(1j * self.angle)]).reshape(-1, 1)
        return float(np.abs(given - leaning).max())

    def _demanded(self, curve: Curve, feedback: Bound) -> tuple[Bound, Bound]:
        """Bound |F| at the estimate from below and above."""
        greatest = curve.greatest_force + feedback + self.pull
        return (
            np.maximum(curve.lift_min - feedback - self.pull, 0.0),
            np.minimum(greatest, self.strongest / math.cos(self.budget.tilt)),
        )
