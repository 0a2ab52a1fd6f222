"""One simulated vehicle, on plain floats, for whoever closes the loop around it."""

import math
import random
from collections import deque
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.rotation import to_quaternion, yaw_of
from quad_reach_avoid.model.state import NANOSECONDS, ZERO, State, Wrench
from quad_reach_avoid.model.vehicle import Rotors, Vehicle
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.dynamics import (
    Drive,
    Motion,
    RigidBody,
    estimated,
    runge_kutta,
    state_of,
)

_LONGEST_STEP = 0.005  # s
_SHORTEST_STEP = 0.0005  # s: a lag far below this is as good as none
_NOISE_TIME = 0.3  # s for the estimate's errors to forget their past
_NOISE_SPREAD = 0.4  # of the bound, per axis


class SimulatedVehicle:
    """Commands are clipped to the rotors' limits, delayed, lagged, and held until the next.

    Until the first command arrives the motors carry the nominal weight, or are off if the
    vehicle stands on `floor`, the height below which its centre cannot go. `state` and
    `disturbances` may be set at any time. The same seed and calls give the same flight.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        state: State,
        disturbances: Disturbances | None = None,
        seed: int = 0,
        floor: float = -math.inf,
    ) -> None:
        self.vehicle, self.floor = vehicle, floor
        self.state = state
        self.disturbances = disturbances or Disturbances()
        self.time_ns = 0
        self.saturated = False  # whether the last command was clipped
        self._held: Drive = (0.0 if self.on_floor else vehicle.weight, *ZERO)
        self._motors: Drive = self._held
        self._on_the_way: deque[tuple[int, Drive]] = deque()
        self._random = random.Random(seed)
        self._noise = [self._random.gauss(0.0, _NOISE_SPREAD) for _ in range(12)]
        self._noise_time_ns = 0

    @property
    def state(self) -> State:
        """The truth."""
        return state_of(self._motion)

    @state.setter
    def state(self, state: State) -> None:
        parts = state.position, state.velocity, to_quaternion(state.rotation), state.rate
        self._motion: Motion = [float(x) for part in parts for x in part]

    @property
    def disturbances(self) -> Disturbances:
        return self._disturbances

    @disturbances.setter
    def disturbances(self, value: Disturbances) -> None:
        self._disturbances, vehicle = value, self.vehicle
        drag = vehicle.drag if value.drag is None else value.drag
        self._body = RigidBody(vehicle.mass * (1 + value.mass), vehicle.inertia, drag)

    @property
    def on_floor(self) -> bool:
        return bool(self._motion[2] <= self.floor)

    def measure(self) -> State:
        """Return the estimate: the truth, with errors that wander within their bounds."""
        d = self._disturbances
        bounds = d.position, d.velocity, d.attitude, d.rate
        if not any(bounds):
            return self.state
        if self.time_ns != self._noise_time_ns:
            kept = math.exp((self._noise_time_ns - self.time_ns) / NANOSECONDS / _NOISE_TIME)
            spread, gauss = _NOISE_SPREAD * math.sqrt(1 - kept * kept), self._random.gauss
            self._noise = [kept * x + gauss(0.0, spread) for x in self._noise]
            self._noise_time_ns = self.time_ns
        errors: list[float] = []
        for index, bound in enumerate(bounds):
            x, y, z = self._noise[3 * index : 3 * index + 3]
            scale = bound / max(1.0, math.hypot(x, y, z) * (1 + 1e-9))
            errors += x * scale, y * scale, z * scale
        return state_of([float(x) for x in estimated(self._motion, errors)])

    def command(self, wrench: Wrench) -> None:
        drive = (float(wrench.thrust), *map(float, wrench.torque))
        if self.vehicle.rotors is None:
            self._send(drive)
        else:
            self.command_rotors((self.vehicle.rotors.mixer @ drive).tolist())

    def command_rotors(self, forces: Sequence[float]) -> None:
        """Command each rotor's force in N, in the order of the vehicle's rotors."""
        rotors = self._rotors()
        clipped = [min(max(force, rotors.min_thrust), rotors.max_thrust) for force in forces]
        self._send(np.dot(rotors.wrench_matrix, clipped).tolist())
        self.saturated = clipped != list(forces)

    def stop_motors(self) -> None:
        """Switch the motors off, as when disarmed: below even the rotors' least thrust."""
        self._send((0.0, *ZERO))

    def advance(self, seconds: float) -> None:
        if not 0 <= seconds < math.inf:
            raise BadInput(f"the simulation cannot advance by {seconds} s")
        end, waiting = self.time_ns + round(seconds * NANOSECONDS), self._on_the_way
        lag = self._disturbances.motor_lag
        longest = min(_LONGEST_STEP, max(lag / 2, _SHORTEST_STEP)) if lag else _LONGEST_STEP
        while self.time_ns < end:
            while waiting and waiting[0][0] <= self.time_ns:
                self._held = waiting.popleft()[1]
            stop = min(end, self.time_ns + round(longest * NANOSECONDS))
            if waiting:
                stop = min(stop, waiting[0][0])
            self._integrate((stop - self.time_ns) / NANOSECONDS)
            self.time_ns = stop

    def _rotors(self) -> Rotors:
        if self.vehicle.rotors is None:
            raise BadInput(f"the vehicle {self.vehicle.name} has no rotors to command")
        return self.vehicle.rotors

    def _send(self, drive: Drive) -> None:
        if not all(map(math.isfinite, drive)):
            raise BadInput(f"the simulated vehicle got a command that is not finite: {drive}")
        arrival = self.time_ns + int(self._disturbances.latency * NANOSECONDS)
        self._on_the_way.append((arrival, drive))

    def _integrate(self, step: float) -> None:
        d, held, body = self._disturbances, self._held, self._body
        kept = math.exp(-step / 2 / d.motor_lag) if d.motor_lag else 0.0
        gaps = [(goal, now - goal) for goal, now in zip(held, self._motors, strict=True)]
        gain = 1 + d.thrust
        shares = (1.0 if d.motor_lag else 0.0, kept, kept * kept)
        drives = [[gain * (goal + share * gap) for goal, gap in gaps] for share in shares]
        force, torque = d.wind(self.time_ns / NANOSECONDS + step / 2)
        before = self._motion
        self._motion = runge_kutta(
            lambda half, motion: body.rates(motion, drives[half], force, torque), before, step
        )
        self._motors = [goal + shares[2] * gap for goal, gap in gaps]
        if self._motion[2] < self.floor:
            half_yaw = yaw_of(state_of(before).rotation) / 2
            level = math.cos(half_yaw), 0.0, 0.0, math.sin(half_yaw)
            self._motion = [*before[:2], self.floor, *ZERO, *level, *ZERO]
