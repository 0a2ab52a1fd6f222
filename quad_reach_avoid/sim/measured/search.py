"""The search for a flight that leaves a measured plan's tube with no alarm."""

from bisect import bisect_right
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.model.certificate import Certificate, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.judge import RESOLUTION
from quad_reach_avoid.sim.measured.attacks import CALM, RIDER, ROUGH, Attacks
from quad_reach_avoid.sim.measured.batch import Step, fly_batch
from quad_reach_avoid.sim.search import LARGEST_BATCH, Alarms, Effort, Simulation
from quad_reach_avoid.sim.task_judge import TaskJudge, true_errors

HOVER = 2.0  # s flown after the plan's end
_MIX = CALM, ROUGH, RIDER, ROUGH, ROUGH, ROUGH, RIDER, ROUGH
_ERRORS = ("position error", "m"), ("velocity error", "m/s"), ("feedback force", "N")


def mixed(effort: Effort) -> NDArray[np.int64]:
    """Return the kind of each flight. Those of the rounds are all riders."""
    return np.append(np.resize(_MIX, effort.starts), np.full(effort.rounds * effort.attacks, RIDER))


def steps_of(plan: Plan, kinds: NDArray[np.int64], random: np.random.Generator) -> Iterator[Step]:
    end = plan.end_time + HOVER
    attacks = Attacks.at_random(plan.scenario, kinds, end, random)
    return fly_batch(plan.scenario, plan.trajectory, attacks, end, random)


def search(
    plan: Plan,
    kinds: NDArray[np.int64],
    seed: int = 0,
    observe: Callable[[Moment], None] = lambda moment: None,
) -> Simulation:
    """Fly one flight of each of the `kinds`. `observe` gets the flights that are still covered."""
    random, claims = (
        np.random.default_rng(seed),
        _Claims(plan.certificate, plan.scenario.vehicle.mass),
    )
    task, beyond = TaskJudge(plan), TaskJudge(plan)
    alarms = escapes = late = 0
    share, late_share, estimate = 0.0, 0.0, np.zeros(2)
    for done in range(0, len(kinds), LARGEST_BATCH):
        batch = kinds[done : done + LARGEST_BATCH]
        shares = np.zeros((2, len(batch)))  # of the tube: while covered, and then until the alarm
        with np.errstate(all="ignore"):  # a flight may diverge after its alarm
            for step in steps_of(plan, batch, random):
                moment = step.moment
                covered, unproved = moment.covered, step.unwarned & ~moment.covered
                if not step.unwarned.any():
                    break
                tube = plan.segment_at(moment.time).position_error + RESOLUTION
                used = true_errors(moment)[0] / tube
                shares = np.maximum(shares, np.where([covered, unproved], used, 0.0))
                if covered.any():
                    claims.observe(step)
                    task.observe(moment.of(covered))
                    observe(moment.of(covered))
                    estimate = np.maximum(estimate, step.estimate_error[:, covered].max(axis=1))
                if unproved.any():
                    beyond.observe(moment.of(unproved))
        outside = ~(shares <= 1)
        alarms += int(step.alarmed.sum())
        escapes, late = (
            escapes + int(outside[0].sum()),
            late + int((outside[1] & ~outside[0]).sum()),
        )
        share, late_share = np.maximum([share, late_share], shares.max(axis=1)).tolist()
    name, advice = "number of flights covered to the end", "with no alarm"
    finished = Condition(name, len(kinds) - alarms, 1, at_least=True, detail=advice)
    return Simulation(
        len(kinds),
        alarms,
        (*claims.conditions(), finished, *task.conditions()),
        np.array(claims.history),
        Alarms(escapes, share, late, late_share, tuple(beyond.conditions()), *estimate.tolist()),
    )


class _Claims:
    """Holds the covered flights against the certificate."""

    def __init__(self, certificate: Certificate, mass: float) -> None:
        self._certificate, self._mass = certificate, mass
        self._times: list[float] = certificate.errors.times.tolist()
        self._closest: dict[str, Condition] = {}
        self.history: list[list[float]] = []

    def observe(self, step: Step) -> None:
        moment, bounds = step.moment, self._certificate.errors
        errors = np.vstack([true_errors(moment), self._mass * step.force_error])
        worst = errors[:, moment.covered].max(axis=1).tolist()
        self.history.append([moment.time, *worst])
        index, when = bisect_right(self._times, moment.time) - 1, f"closest at {moment.time:.2f} s"
        limits = bounds.position[index], bounds.velocity[index], bounds.force[index]
        thrust, (least, most) = moment.command[0, moment.covered], self._certificate.thrust
        found = [
            *(
                Condition(name, value, float(limit) + RESOLUTION, unit, detail=when)
                for (name, unit), value, limit in zip(_ERRORS, worst, limits, strict=True)
            ),
            Condition("most thrust", float(thrust.max()), most, "N", detail=when),
            Condition("least thrust", float(thrust.min()), least, "N", True, when),
        ]
        for condition in found:
            before = self._closest.setdefault(condition.name, condition)
            if not (condition.margin >= before.margin or np.isnan(before.margin)):
                self._closest[condition.name] = condition

    def conditions(self) -> list[Condition]:
        return list(self._closest.values())
