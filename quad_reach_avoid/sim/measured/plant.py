"""A batch of vehicles like `SimulatedVehicle`, each with its own command, latency and faults."""

import numpy as np

from quad_reach_avoid.control.thrust_vector import Command
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import ZERO, Scalar
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.dynamics import Motion, RigidBody, air_loads, rotors_of, runge_kutta
from quad_reach_avoid.sim.measured.adversary import Upset
from quad_reach_avoid.sim.measured.attacks import Attacks, Mask
from quad_reach_avoid.sim.rate_loop import RateLoop

_SHORTEST_LAG = 1e-9  # s


class Plant:
    def __init__(self, scenario: Scenario, attacks: Attacks, motion: Motion, step: float) -> None:
        self.motion, self._step, self._as_rates = motion, step, attacks.as_rates
        vehicle, count = scenario.vehicle, len(attacks.time)
        self._real = Disturbances.for_scenario(scenario, 0.5)
        self._drag, self._inertia = scenario.given_measured.drag, vehicle.inertia.tolist()
        self._body, self._rotors = RigidBody(vehicle.mass, vehicle.inertia, 0.0), rotors_of(vehicle)
        self._delays, self._flights = np.rint(attacks.latency / step).astype(int), np.arange(count)
        self._held = np.outer([vehicle.weight, 0.0, 0.0, 0.0], np.ones(count))
        self._on_the_way = np.repeat(self._held[None], self._delays.max() + 1, axis=0)
        self._steps, self._collective = 0, self._held[0]
        self._forces = self._rotors.mixer @ self._held
        self._rate_loop = RateLoop()

    def command(self, command: Command, where: Mask) -> None:
        turn = np.where(self._as_rates, command.rates, command.wrench.torque)
        self._held = np.where(where, np.vstack([command.wrench.thrust, turn]), self._held)

    def place(self, motion: Motion, more_thrust: Scalar) -> None:
        """Move the vehicles, and scale their thrust, as if they had flown there."""
        self.motion, self._rate_loop = motion, self._rate_loop._replace(expected=motion[10:13])
        self._collective, self._forces = more_thrust * self._collective, more_thrust * self._forces

    def advance(self, upset: Upset) -> None:
        real, rotors, step, waiting = self._real, self._rotors, self._step, self._on_the_way
        waiting[self._steps % len(waiting)] = self._held
        thrust, *turn = waiting[(self._steps - self._delays) % len(waiting), :, self._flights].T
        self._steps += 1
        self._rate_loop, inner = self._rate_loop.step(
            self._inertia, real.rate_lag, step, turn, self.motion[10:13]
        )
        self._collective, thrust = _lagged(self._collective, thrust, real.collective_lag, step)
        wanted = rotors.mixer @ np.vstack([thrust, np.where(self._as_rates, inner, turn)])
        wanted = np.clip(wanted, rotors.min_thrust, upset.ceiling)
        lags = np.where(wanted < self._forces, real.motor_fall_lag or 0.0, real.motor_lag)
        self._forces, forces = _lagged(self._forces, wanted, lags, step)

        drive = list(rotors.wrench_matrix @ (upset.health * forces))
        drag = upset.mass * self._drag[0], upset.mass * self._drag[1]
        force, torque = air_loads(self.motion, ZERO, drag, real.drag_height)
        force = list(upset.force + force)
        torque = [a + b for a, b in zip(upset.torque, torque, strict=True)]
        self._body.mass = upset.mass
        self.motion = runge_kutta(
            lambda _, motion: self._body.rates(motion, drive, force, torque), self.motion, step
        )


def _lagged(now: Scalar, goal: Scalar, lag: Scalar, step: float) -> tuple[Scalar, Scalar]:
    """Return a first-order lag's value after a step, and its mean over that step."""
    steps = step / np.maximum(lag, _SHORTEST_LAG)
    gone = -np.expm1(-steps)
    return now + (goal - now) * gone, goal + (now - goal) * gone / steps
