"""Many closed-loop flights at once, along one curve. The last axis of an array counts flights."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.dynamics import Drive, Motion, RigidBody, estimated, runge_kutta, state_of

_SHORTEST = 0.001  # s: a period, latency or lag below this is flown as zero
_LONGEST_CONTINUOUS_STEP, _LONGEST_SAMPLED_STEP = 0.02, 0.01  # s
_TURN_PER_STEP = 0.4  # rad of the loop's fastest mode
_SAME_TIME = 1e-9  # s
_ARRIVAL, _TICK, _STOP = range(3)


class Timing(NamedTuple):
    tick: float  # s between samples, and between changes of the disturbances
    latency: float
    lag: float
    step: float  # s: the integrator's longest
    continuous: bool

    @classmethod
    def of(cls, scenario: Scenario) -> Timing:
        budget, gains, vehicle = scenario.uncertainty, scenario.given_gains, scenario.vehicle
        lag = budget.motor_lag if budget.motor_lag >= _SHORTEST else 0.0
        if budget.period + budget.latency >= _SHORTEST:
            tick = max(budget.period, _SHORTEST)
            latency = budget.latency - (tick - budget.period)
            return cls(tick, latency, lag, min(_LONGEST_SAMPLED_STEP, lag or math.inf), False)
        inertia = float(np.linalg.eigvalsh(vehicle.inertia)[0])
        fastest = max(
            *(gains.kw / inertia, math.sqrt(gains.kr / inertia)),
            *(gains.kv / vehicle.mass, math.sqrt(gains.kp / vehicle.mass)),
            1 / (lag or math.inf),
        )
        step = min(_LONGEST_CONTINUOUS_STEP, _TURN_PER_STEP / fastest)
        return cls(step, 0.0, lag, step, True)


class Plant(NamedTuple):
    """How the vehicles differ from the model, for one tick."""

    mass: Array  # fraction of the nominal, as in Disturbances
    thrust: Array
    drag: Array  # N/(m/s), in every direction
    drag_axis: Array  # (3, n): a, for a further drag of a aᵀ v
    lagged: NDArray[np.bool_]  # whether the motors have the whole lag, or none
    prompt: NDArray[np.bool_]  # whether this tick's command has no latency, or the whole


class Adversary(Protocol):
    starts: Array  # (13, n): the true motion at time 0
    primed: NDArray[np.bool_]  # whether the motors begin at the first command, or at hover

    def inputs(self, time: float, yaw: float) -> Array:
        """Return (18, n), held for a tick: force, torque and the estimate's 12 errors."""

    def plant(self, motion: Motion, command: Array, before: Array, motors: Array) -> Plant:
        """Choose, having seen this tick's command, the one before, and the motors' state."""


class Moment(NamedTuple):
    time: float
    reference: Reference
    motion: Array  # (13, n): the truth
    command: Array  # (4, n): the latest thrust and torques, before any rotor's limit
    is_tick: bool
    covered: NDArray[np.bool_]  # whether the flight has so far kept what is assumed of it

    def of(self, flights: NDArray[np.bool_]) -> Moment:
        """Return it with the motion and the command of these flights alone."""
        if flights.all():
            return self
        return self._replace(motion=self.motion[:, flights], command=self.command[:, flights])


def fly_batch(
    scenario: Scenario,
    curve: Trajectory,
    adversary: Adversary,
    ticks: Array,
    stops: Iterable[float] = (),
) -> Iterator[Moment]:
    """Yield the flights at each step from time 0 to the last tick. Steps also end at `stops`."""
    timing = Timing.of(scenario)
    loop = _Loop(scenario, adversary.starts, timing)
    events = [(time, _TICK, index) for index, time in enumerate(ticks.tolist())]
    events += [(time + timing.latency, _ARRIVAL, k) for time, _, k in events if timing.latency]
    events += [(float(time), _STOP, 0) for time in stops if time > 0]
    events = sorted(event for event in events if event[0] <= ticks[-1])
    on_the_way: dict[int, Array] = {}
    ticked = False
    for (time, kind, index), (then, _, _) in pairwise([*events, (math.inf, _STOP, 0)]):
        if kind == _TICK:
            reference = curve.at(time)
            loop.disturb(adversary.inputs(time, reference.yaw))
            before, ticked = loop.command, True
            loop.sample(reference)
            if index == 0:
                loop.prime(adversary.primed)
            plant = adversary.plant(loop.motion, loop.command, before, loop.motors)
            loop.become(plant)
            loop.deliver(index, loop.command, plant.prompt if timing.latency else True)
            if timing.latency:
                on_the_way[index] = loop.command
        elif kind == _ARRIVAL and index in on_the_way:
            loop.deliver(index, on_the_way.pop(index), True)
        if then - time < _SAME_TIME:
            continue
        steps = 1 if then == math.inf else max(math.ceil((then - time) / timing.step - 1e-6), 1)
        for number in range(steps):
            now = time + (then - time) * number / steps if number else time
            reference = curve.at(now)
            if timing.continuous and not ticked:
                loop.sample(reference)
            motion = np.array(loop.motion)
            yield Moment(now, reference, motion, loop.command, ticked, loop.covered)
            ticked = False
            if then < math.inf and timing.continuous:
                loop.step_continuous(curve, now, (then - time) / steps)
            elif then < math.inf:
                loop.step_held((then - time) / steps)


class _Loop:
    def __init__(self, scenario: Scenario, starts: Array, timing: Timing) -> None:
        self._vehicle, self._lag, count = scenario.vehicle, timing.lag, starts.shape[1]
        self._law = GeometricLaw.of(self._vehicle, scenario.given_gains)
        self._body = RigidBody(self._vehicle.mass, self._vehicle.inertia, 0.0)
        self.command = np.outer([self._vehicle.weight, 0.0, 0.0, 0.0], np.ones(count))
        self._held = self.motors = self.command
        self._held_index = np.full(count, -1)
        self.motion: Motion = list(starts)
        self._tilt, self.covered = scenario.uncertainty.tilt, np.ones(count, dtype=bool)

    def prime(self, where: NDArray[np.bool_]) -> None:
        self._held = self.motors = np.where(where, self.command, self.motors)

    def become(self, plant: Plant) -> None:
        self._body.mass, self._body.drag = self._vehicle.mass * (1 + plant.mass), plant.drag
        self._gain, self._lagged = 1 + plant.thrust, plant.lagged * float(self._lag > 0)
        self._drag_axis = list(plant.drag_axis) if plant.drag_axis.any() else None

    def disturb(self, inputs: Array) -> None:
        self._wind = list(inputs[:3]), list(inputs[3:6])
        self._errors = list(inputs[6:]) if inputs[6:].any() else None

    def sample(self, reference: Reference) -> None:
        self.command, rotors = self._control(self.motion, reference), self._vehicle.rotors
        if self._tilt > 0:
            demand = self._law.demand(self._seen(self.motion), reference)
            kept = demand.thrust >= math.cos(self._tilt) * np.linalg.norm(demand.force, axis=0)
            if rotors is not None:
                forces = rotors.mixer @ self.command
                kept &= np.all(
                    (forces >= rotors.min_thrust) & (forces <= rotors.max_thrust), axis=0
                )
            self.covered = self.covered & kept

    def _seen(self, motion: Motion) -> State:
        return state_of(motion if self._errors is None else estimated(motion, self._errors))

    def _control(self, motion: Motion, reference: Reference) -> Array:
        thrust, torque = self._law.wrench(self._seen(motion), reference)
        return np.array([thrust, *torque])

    def deliver(self, index: int, command: Array, where: NDArray[np.bool_] | bool) -> None:
        """A command never replaces a newer one."""
        newer = where & (self._held_index < index)
        self._held = np.where(newer, command, self._held)
        self._held_index = np.where(newer, index, self._held_index)

    def step_held(self, step: float) -> None:
        kept = math.exp(-step / 2 / self._lag) if self._lag else 0.0
        gap = (self.motors - self._held) * self._lagged
        drives = [list(self._gain * (self._held + gap * kept**half)) for half in range(3)]
        self.motors = self._held + gap * kept**2
        self.motion = runge_kutta(lambda half, x: self._rates(x, drives[half]), self.motion, step)

    def step_continuous(self, curve: Trajectory, time: float, step: float) -> None:
        # The snap may jump where the curve ends, so the step's end is taken from the left.
        references = {1: curve.at(time + step / 2), 2: curve.at(time + step - _SAME_TIME / 100)}

        def rates(half: int, x: Motion) -> Motion:
            command = self._control(x[:13], references[half]) if half else self.command
            gap = (x[13] - command) * self._lagged
            moving = self._rates(x[:13], list(self._gain * (command + gap)))
            return *moving, -gap / (self._lag or 1.0)

        *self.motion, self.motors = runge_kutta(rates, [*self.motion, self.motors], step)
        self.motors = np.where(self._lagged, self.motors, self.command)

    def _rates(self, motion: Motion, drive: Drive) -> Motion:
        force, torque = self._wind
        if self._drag_axis is not None:
            x, y, z = self._drag_axis
            along = x * motion[3] + y * motion[4] + z * motion[5]
            force = [force[0] - along * x, force[1] - along * y, force[2] - along * z]
        return self._body.rates(motion, drive, force, torque)
