"""The route that proves everything: disturbances, estimate errors, timing and the rotors."""

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.attitude import AttitudeLoop
from quad_reach_avoid.certify.robust.bootstrap import ROUNDING, Closed, bootstrap
from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.model import Curve, Model
from quad_reach_avoid.certify.robust.motion import Motion, Signals
from quad_reach_avoid.certify.robust.pose import Demanded, Pose
from quad_reach_avoid.certify.robust.remainders import Assumed, Remainders
from quad_reach_avoid.certify.robust.split import Split
from quad_reach_avoid.certify.robust.start import start_attitude, start_displacement
from quad_reach_avoid.certify.robust.translation import Translation, central_drag, error_bounds
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import Scenario

# The rows of the bounds that `settle` works on: three for each of these, and one for the lateness.
SIGNALS = "position", "velocity", "feedback", "drift", "slew", "attitude", "rate", "command"
TILT_FADING = 0.45  # the rate of the tilt's energy, as a fraction of the position loop's


class RealLoop:
    assumptions: tuple[str, ...] = ()

    def __init__(self, scenario: Scenario) -> None:
        self.model = model = Model(scenario.vehicle, scenario.given_gains)
        self.rotors, starts = scenario.vehicle.rotors, scenario.initial_set
        self.budget = budget = scenario.uncertainty
        self.actuators = Actuators(budget)
        displacement = start_displacement(model, starts, budget)
        self.translation = Translation(model, central_drag(budget), displacement)
        start, slow = start_attitude(model, starts, budget), TILT_FADING * self.translation.decay
        self._first_rate = Split.ball(start.rate_axes.max())
        self.attitude = AttitudeLoop(model, self.actuators, start, slow)
        self._energy_gains = self.translation.energy_gains(self.attitude.tilt_rate)

    def close(self, curve: Curve) -> Closed:
        bounds, (left, levels) = self.signal_bounds(curve)
        least, greatest = left.thrust
        figures = {
            "tilt_error": float(
                np.arcsin(self._assumed(curve, bounds).motion.pose.misalignment.max())
            ),
            "rate_error": float(named(bounds)["rate"].norm.max()),
            "torque": float((named(bounds)["command"] + left.torque).norm.max()),
        }
        thrust = float(least.min()) * (1 - ROUNDING), float(greatest.max()) * (1 + ROUNDING)
        return Closed(error_bounds(bounds[2::3]), thrust, self._rotors(left, levels), figures)

    def signal_bounds(self, curve: Curve) -> tuple[Array, tuple[Remainders, Array]]:
        def analyse(guess: Array) -> tuple[Array, tuple[Remainders, Array]]:
            left = Remainders(self._assumed(curve, guess), self.budget, self.actuators)
            levels = self.attitude.levels(left.attitude())
            moved = self._moved(left, levels)
            rows = [np.stack([moved.h, moved.z, moved.norm], axis=1).reshape(-1, len(TIMES))]
            rows += [np.array([one.h, one.z, one.norm]) for one in self.attitude.errors(levels)]
            return np.vstack([*rows, left.lateness()]), (left, levels)

        return bootstrap(analyse, np.zeros((3 * len(SIGNALS) + 1, len(TIMES))))

    def _moved(self, left: Remainders, levels: Array) -> Split:
        """Bound the position loop's outputs, taking the slip by its size or by its energy."""
        pose, (others, whole) = left.assumed.motion.pose, left.forces()
        newtons = np.maximum.accumulate(pose.force.greatest * pose.stretch)
        slipped = self._energy_gains * newtons * self.attitude.tilt_energy(levels)
        h, norm = (
            np.minimum(self.translation(all_of), self.translation(rest) + slipped)
            for rest, all_of in ((others.h, whole.h), (others.norm, whole.norm))
        )
        return Split(h, self.translation(whole.z)).within(norm)

    def _assumed(self, curve: Curve, bounds: Array) -> Assumed:
        of = named(bounds)
        pose = Pose(Demanded(curve, of["feedback"]), of["attitude"])
        signals = Signals(of["feedback"], of["drift"], of["feedback"], of["slew"])
        motion = Motion(self.model, curve, signals.pushed(self.model, pose.slip), pose)
        return Assumed(
            motion, of["velocity"].norm, of["rate"], self._first_rate, of["command"], bounds[-1]
        )

    def _rotors(self, left: Remainders, levels: Array) -> tuple[float, float] | None:
        if self.rotors is None:
            return None
        share, arms = self.rotors.mixer[:, :1], self.rotors.mixer[:, 1:]
        tilting, yaw_term = np.hypot(arms[:, :1], arms[:, 1:2]), np.abs(arms[:, 2:])
        torque = self.attitude.mixed(levels, arms) + np.minimum(
            tilting * left.torque.h + yaw_term * left.torque.z,
            np.hypot(tilting, yaw_term) * left.torque.norm,
        )
        ends = np.array([share * thrust for thrust in left.thrust])
        torque += ROUNDING * (torque + np.abs(ends).max(axis=0))
        return float((ends - torque).min()), float((ends + torque).max())


def named(bounds: Array) -> dict[str, Split]:
    return {name: Split(*bounds[3 * i : 3 * i + 3]) for i, name in enumerate(SIGNALS)}
