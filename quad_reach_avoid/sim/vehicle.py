"""One simulated vehicle, on plain floats, for whoever closes the loop around it."""

import math
import random
from collections import deque
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.rotation import to_quaternion, yaw_of
from quad_reach_avoid.model.measured import Split
from quad_reach_avoid.model.state import NANOSECONDS, ZERO, State, Vector, Wrench
from quad_reach_avoid.model.vehicle import Vehicle
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.dynamics import (
    Drive,
    Motion,
    RigidBody,
    air_loads,
    estimated,
    rotors_of,
    runge_kutta,
    state_of,
)
from quad_reach_avoid.sim.rate_loop import RateLoop
from quad_reach_avoid.sim.smooth_noise import SmoothNoise

_LONGEST_STEP = 0.005  # s
_SHORTEST_STEP = 0.0005  # s: a lag far below this is as good as none
_NOISE_TIME = 0.3  # s for the estimate's errors to forget their past
_NOISE_SPREAD = 0.4  # of the bound, per axis
_GUST_PACE, _SLIP_PACE = Split(10.0, 10.0), Split(2.0, 2.0)  # 1/s: gusts have periods of 1 to 20 s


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
        self._on_the_way: deque[tuple[int, Drive, bool]] = deque()
        self._rate_loop: RateLoop | None = None  # while the held command is one of body rates
        self._collective = self._held[0]
        self._layout, self._inertia = rotors_of(vehicle), vehicle.inertia.tolist()
        self._gusts, self._offsets, self._slips = (SmoothNoise(f"{seed} {k}") for k in range(3))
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
        if d.drift is not None:
            errors[:6] = self._smooth_errors(d.drift)
        return state_of([float(x) for x in estimated(self._motion, errors)])

    def _smooth_errors(self, drift: Split) -> Sequence[float]:
        """Half of the drift moves the position's error, and half is the velocity's."""
        d, time = self._disturbances, self.time_ns / NANOSECONDS
        reach = d.position / math.sqrt(2)
        pace = Split(*(min(most / 2 / reach, _SLIP_PACE[0]) if reach else 0.0 for most in drift))
        slip = Split(*(min(most / 2, d.velocity / math.sqrt(2)) for most in drift))
        offset = self._offsets.at(time, Split(reach, reach), pace)
        return *offset, *self._slips.at(time, slip, _SLIP_PACE)

    def command(self, wrench: Wrench) -> None:
        drive = (float(wrench.thrust), *map(float, wrench.torque))
        if self.vehicle.rotors is None:
            self._send(drive)
        else:
            self.command_rotors((self.vehicle.rotors.mixer @ drive).tolist())

    def command_rotors(self, forces: Sequence[float]) -> None:
        """Command each rotor's force in N, in the order of the vehicle's rotors."""
        if self.vehicle.rotors is None:
            raise BadInput(f"the vehicle {self.vehicle.name} has no rotors to command")
        self._send(self._clipped(forces))

    def command_rates(self, thrust: float, rates: Vector) -> None:
        """Command a thrust in N, and body rates that an inner loop follows at every step."""
        self._send((float(thrust), *map(float, rates)), as_rates=True)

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
                _, self._held, as_rates = waiting.popleft()
                self._rate_loop = (
                    (self._rate_loop or RateLoop(self._motion[10:13])) if as_rates else None
                )
            stop = min(end, self.time_ns + round(longest * NANOSECONDS))
            if waiting:
                stop = min(stop, waiting[0][0])
            self._integrate((stop - self.time_ns) / NANOSECONDS)
            self.time_ns = stop

    def _clipped(self, forces: Sequence[float]) -> Drive:
        rotors = self._layout
        clipped = [min(max(force, rotors.min_thrust), rotors.max_thrust) for force in forces]
        self.saturated = clipped != list(forces)
        drive: Drive = np.dot(rotors.wrench_matrix, clipped).tolist()
        return drive

    def _send(self, drive: Drive, as_rates: bool = False) -> None:
        if not all(map(math.isfinite, drive)):
            raise BadInput(f"the simulated vehicle got a command that is not finite: {drive}")
        arrival = self.time_ns + int(self._disturbances.latency * NANOSECONDS)
        self._on_the_way.append((arrival, drive, as_rates))

    def _goal(self, step: float) -> Drive:
        """Return what the motors are asked for during this step."""
        d, (thrust, *turn) = self._disturbances, self._held
        if d.collective_lag:
            gap, kept = self._collective - thrust, math.exp(-step / d.collective_lag)
            self._collective = thrust + gap * kept
            thrust += gap * (1 - kept) * d.collective_lag / step
        if self._rate_loop is None:
            return thrust, *turn
        self._rate_loop, torque = self._rate_loop.step(
            self._inertia, d.rate_lag, step, turn, self._motion[10:13]
        )
        return self._clipped((self._layout.mixer @ (thrust, *torque)).tolist())

    def _spin(self, goal: Drive, step: float) -> list[Drive]:
        """Move the motors on. Return what they give at the step's start, middle and end."""
        d, layout = self._disturbances, self._layout
        gaps = [now - aim for aim, now in zip(goal, self._motors, strict=True)]
        if d.motor_fall_lag is None:
            left = [[share * gap for gap in gaps] for share in _fading(d.motor_lag, step)]
        else:
            each = layout.mixer @ gaps
            rising, falling = _fading(d.motor_lag, step), _fading(d.motor_fall_lag, step)
            shares = np.where(each[:, None] > 0, falling, rising)
            left = (layout.wrench_matrix @ (shares * each[:, None])).T.tolist()
        drives: list[Drive] = [[a + b for a, b in zip(goal, gap, strict=True)] for gap in left]
        self._motors = drives[2]
        return drives

    def _integrate(self, step: float) -> None:
        d, body, time = self._disturbances, self._body, self.time_ns / NANOSECONDS + step / 2
        gain = d.strength(time)
        drives = [[gain * x for x in drive] for drive in self._spin(self._goal(step), step)]
        force, torque = d.wind(time)
        before = self._motion
        if any(d.turbulence) or d.drag_height or d.vertical_drag is not None:
            gust = self._gusts.at(time, d.turbulence, _GUST_PACE)
            drag = body.drag, body.drag if d.vertical_drag is None else d.vertical_drag
            push, twist = air_loads(before, gust, drag, d.drag_height)
            # The body applies `drag` itself, inside the integrator.
            force = [
                f + p + body.drag * v for f, p, v in zip(force, push, before[3:6], strict=True)
            ]
            torque = [a + b for a, b in zip(torque, twist, strict=True)]
        self._motion = runge_kutta(
            lambda half, motion: body.rates(motion, drives[half], force, torque), before, step
        )
        if self._motion[2] < self.floor:
            half_yaw = yaw_of(state_of(before).rotation) / 2
            level = math.cos(half_yaw), 0.0, 0.0, math.sin(half_yaw)
            self._motion = [*before[:2], self.floor, *ZERO, *level, *ZERO]


def _fading(lag: float, step: float) -> tuple[float, float, float]:
    """Return how much of a gap a first-order lag leaves at a step's start, middle and end."""
    kept = math.exp(-step / 2 / lag) if lag else 0.0
    return 1.0 if lag else 0.0, kept, kept * kept
