"""Many flights at once under the real law, each watched by the monitor's own residuals."""

import math
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance, sizes
from quad_reach_avoid.certify.measured.start import start_conditions, start_sizes
from quad_reach_avoid.control.geometric import to_body
from quad_reach_avoid.control.thrust_vector import ThrustVectorLaw, needed_force
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.measured import RESERVE
from quad_reach_avoid.model.scenario import Scenario, Tolerances
from quad_reach_avoid.model.state import Reference
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.disturbances import measured_period
from quad_reach_avoid.sim.dynamics import rotation_of, state_of, turned
from quad_reach_avoid.sim.measured.adversary import Adversary
from quad_reach_avoid.sim.measured.attacks import LONGEST_STALL, Attacks, Mask
from quad_reach_avoid.sim.measured.plant import Plant
from quad_reach_avoid.sim.starts import unit

HOLD = 1.5  # s before the start, in which the trim settles
_STEPS_PER_TICK = 2


class Step(NamedTuple):
    moment: Moment  # `covered`: the residuals are so far within what was proved
    unwarned: Mask  # no alarm came before this time
    alarmed: Mask  # the alarm has come, or comes at the end of this gap
    force_error: Array  # m/s²: the norm of y, as the monitor interpolates it
    estimate_error: Array  # (2, n): the truth's distance from that estimate, in m and m/s


def fly_batch(
    scenario: Scenario, curve: Trajectory, attacks: Attacks, end: float, random: np.random.Generator
) -> Iterator[Step]:
    """Yield the flights at each step from time 0 to `end`. They fly on after an alarm."""
    loop = _Loop(scenario, curve.at(0.0), attacks, random)
    tick, step = loop.tick, loop.tick / _STEPS_PER_TICK
    # What a step is worth is known only at the monitor's next sample, so each waits for that.
    waiting: deque[tuple[Moment, Array]] = deque()
    for index in range(-round(HOLD / tick), math.ceil(end / tick) + loop.longest_gap + 1):
        time = index * tick
        loop.sample(index, curve.at(time) if index >= 0 else loop.hover)
        if index == 0:
            loop.start(curve.at(0.0))
        for moment, errors in waiting:
            loop.monitor.interpolate(moment.time, errors)
        while len(waiting) > _STEPS_PER_TICK * (loop.longest_gap - 1):
            yield loop.monitor.judged(*waiting.popleft())
        upset = loop.adversary.upset(time, rotation_of(loop.plant.motion[6:10]))
        for part in range(_STEPS_PER_TICK):
            if index >= 0:
                now, motion = time + part * step, np.array(loop.plant.motion)
                moment = Moment(now, curve.at(now), motion, loop.wrench, not part, loop.everyone)
                waiting.append((moment, loop.monitor.errors.copy()))
            loop.plant.advance(upset)


class _Monitor:
    def __init__(self, scenario: Scenario, first: Signals, time: float) -> None:
        self._model, count = scenario.given_measured, len(first.position[0])
        self._budgets = np.array([self._model.drift, self._model.force, self._model.steering])
        self.filters = Filters(*np.zeros((4, 3, count)))
        self.begin(first, time)

    def begin(self, first: Signals, time: float) -> None:
        self._signals, count = first, len(first.position[0])
        self.heard_at = self._before_at = np.full(count, time)
        self.errors = np.vstack(first[:3])  # e, w and y
        self._alarm_at, self._last_good = np.full((2, count), math.inf)
        self._proved_until = self._alarm_at

    def admit(self, lagged: Array) -> None:
        """The proof lets the filters begin anywhere within the budget. Put them there."""
        kept = []
        for residual, budget in zip(self.filters, self._budgets, strict=False):
            shares = np.array(sizes(residual)) / budget[:, None]
            kept.append(np.array(residual) / np.maximum(shares / 0.99, 1.0)[[0, 0, 1]])
        self.filters = Filters._make([*kept, lagged])

    def hear(self, time: float, signals: Signals, heard: Mask) -> None:
        filters, peaks = advance(
            self._model, self.filters, time - self.heard_at, self._signals, signals
        )
        share = (np.array(peaks) / self._budgets[..., None]).max(axis=(0, 1))
        alarm = heard & ~(share <= 1) & (self._alarm_at == math.inf)
        self._alarm_at = np.where(alarm, time, self._alarm_at)
        self._last_good = np.where(alarm, self.heard_at, self._last_good)
        proved = np.where(share <= RESERVE, time, self.heard_at)
        self._proved_until = np.where(alarm, proved, self._proved_until)
        self.filters = Filters(*np.where(heard, filters, self.filters))
        self._signals = Signals(*np.where(heard, signals, self._signals))
        self.errors = np.vstack(self._signals[:3])
        self._before_at, self.heard_at = self.heard_at, np.where(heard, time, self.heard_at)

    def interpolate(self, time: float, errors: Array) -> None:
        """Fill in e, w and y at a time, for the flights whose gap round it has just ended."""
        first, last = self._before_at, self.heard_at
        if (ended := np.flatnonzero((first < time) & (time < last))).size:
            share = (time - first[ended]) / (last - first)[ended]
            errors[:, ended] += share * (self.errors[:, ended] - errors[:, ended])

    def judged(self, moment: Moment, errors: Array) -> Step:
        time, on = moment.time, moment.reference
        apart = moment.motion[:6] - np.hstack([on.position, on.velocity])[:, None] - errors[:6]
        return Step(
            moment._replace(covered=time <= self._proved_until),
            time <= self._alarm_at,
            time > self._last_good,
            np.linalg.norm(errors[6:], axis=0),
            np.linalg.norm(apart.reshape(2, 3, -1), axis=1),
        )


class _Loop:
    def __init__(
        self, scenario: Scenario, first: Reference, attacks: Attacks, random: np.random.Generator
    ) -> None:
        self._scenario, self._law = scenario, ThrustVectorLaw(scenario)
        self.tick = tick = measured_period(self._law.model)
        self.longest_gap, count = round(LONGEST_STALL / tick), len(attacks.time)
        self.adversary = Adversary(scenario, attacks, tick, random)
        self.hover = Reference(first.position, yaw=first.yaw)
        self.everyone = np.ones(count, dtype=bool)
        self._level = math.cos(first.yaw / 2), 0.0, 0.0, math.sin(first.yaw / 2)
        motion = np.outer([*first.position, 0, 0, 0, *self._level, 0, 0, 0], np.ones(count))
        motion[:6] -= self.adversary.errors
        self.plant = Plant(scenario, attacks, list(motion), tick / _STEPS_PER_TICK)
        self._seen, began = self._estimate(), -(round(HOLD / tick) + 1) * tick
        self._seen_at = np.full(count, began)
        hover = self.hover._replace(acceleration=np.zeros((3, count)))
        self._memory = self._law.begin(state_of(list(self._seen)), hover)
        self.wrench = np.zeros((4, count))
        self.monitor = _Monitor(scenario, Signals(*np.zeros((4, 3, count))), began)

    def sample(self, index: int, reference: Reference) -> None:
        time, monitor = index * self.tick, self.monitor
        gap = time - monitor.heard_at
        seen, heard = self.adversary.samples(time)
        due = gap > (self.longest_gap - 0.5) * self.tick
        seen, heard = seen | due, seen & heard | due
        monitor.hear(time, self._control(time, reference if index else self.hover, seen), heard)
        self.adversary.watch(monitor.filters, gap, heard)

    def start(self, first: Reference) -> None:
        """Move each vehicle from its hold to its start, with the trim that it has found."""
        starts, memory = self._scenario.initial_set, self._memory
        assert isinstance(starts, Tolerances)
        e, w, y, m = self.adversary.starts() * np.array(start_sizes(starts))[:, None, None]
        force = memory.force
        lift = np.array(needed_force(self._law.model, first))[:, None] + y
        lift[:2] -= force.push_x, force.push_y
        size = np.linalg.norm(lift, axis=0)
        ahead, aside, up = to_body(rotation_of(self._level), lift / size)
        attitude = turned(self._level, np.arccos(up) * unit(np.array([-aside, ahead, 0 * up])))
        ahead, aside, swell = to_body(rotation_of(attitude), m)
        moving = -aside / size, ahead / size, swell
        errors = np.vstack([e, w]) - self.adversary.errors
        linear = np.hstack([first.position, first.velocity])[:, None] + errors
        thrust = size / force.scale
        self.plant.place([*linear, *attitude, *moving[:2], 0 * up], thrust / force.thrust)
        self._memory = memory._replace(
            force=force._replace(thrust=thrust), thrust=thrust, steering=moving, expected=moving
        )
        self._seen = self._estimate()
        signals = self._control(0.0, first, self.everyone)
        for condition in start_conditions(starts, signals):
            assert not np.any(condition.value > condition.limit + 1e-9), condition.name
        self.monitor.admit(m)
        self.monitor.begin(signals, 0.0)
        self.adversary.watch(self.monitor.filters, np.array(self.tick), ~self.everyone)

    def _estimate(self) -> Array:
        motion = np.array(self.plant.motion)
        motion[:6] += self.adversary.errors
        return motion

    def _control(self, time: float, reference: Reference, seen: Mask) -> Signals:
        estimate = self._estimate()
        before, state = state_of(list(self._seen)), state_of(list(estimate))
        memory, command = self._law.step(
            self._memory, time - self._seen_at, before, state, reference
        )
        self._memory = _where(seen, memory, self._memory)
        self._seen = np.where(seen, estimate, self._seen)
        self._seen_at = np.where(seen, time, self._seen_at)
        self.wrench = np.where(seen, np.vstack(command.wrench), self.wrench)
        self.plant.command(command, seen)
        return Signals.in_flight(self._law.model, state, command.force, reference)


def _where(mask: Mask, new: Any, old: Any) -> Any:
    """Choose by flight, all through nested tuples."""
    if not isinstance(new, tuple):
        return np.where(mask, new, old)
    parts = [_where(mask, *pair) for pair in zip(new, old, strict=True)]
    return new._make(parts) if hasattr(new, "_make") else tuple(parts)
