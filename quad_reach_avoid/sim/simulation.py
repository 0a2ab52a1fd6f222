"""Flying a plan many times, to test what it claims."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.sim.attacks import Attacker, Attacks
from quad_reach_avoid.sim.batch import Moment, Timing, fly_batch
from quad_reach_avoid.sim.dynamics import state_of
from quad_reach_avoid.sim.measured import search as measured
from quad_reach_avoid.sim.measured.attacks import CALM
from quad_reach_avoid.sim.response import Response
from quad_reach_avoid.sim.search import Effort, Simulation, search
from quad_reach_avoid.sim.task_judge import TaskJudge

MOST_STARTS, MOST_ROUNDS = 1_000_000, 100
_SHORT_SEGMENT_STEPS = 128


def simulate(plan: Plan, starts: int = 1000, rounds: int = 3, seed: int = 0) -> Simulation:
    """Fly `starts` random flights within the plan's budget, then search for the worst one.

    Half of the starts lie on the edge of the initial set. Each of the `rounds` adds 200 flights
    that are aimed at the plan's claims. The claims are taken as the plan states them.
    On the measured route most flights go beyond the budget, and each counts until its alarm.
    """
    if not 1 <= starts <= MOST_STARTS:
        raise BadInput(f"starts: must be from 1 to {MOST_STARTS}, not {starts}.")
    if not 0 <= rounds <= MOST_ROUNDS:
        raise BadInput(f"rounds: must be from 0 to {MOST_ROUNDS}, not {rounds}.")
    _require_start(plan)
    if plan.scenario.measured:
        return measured.search(plan, measured.mixed(Effort(starts, rounds)), seed)
    task = TaskJudge(plan)
    found = search(
        plan.scenario,
        plan.certificate,
        plan.trajectory,
        plan.end_time,
        Effort(starts, rounds),
        seed,
        stops=_stops(plan),
        observe=task.observe,
    )
    return replace(found, conditions=(*found.conditions, *task.conditions()))


def sample_flights(plan: Plan, count: int = 20, seed: int = 0) -> tuple[Array, State, Wrench]:
    """Return times (t,), and the true states and the commands of random flights in the budget.

    Each component is an array of shape (t, count).
    """
    _require_start(plan)
    moments = [m for m in _within_budget(plan, count, np.random.default_rng(seed)) if m.is_tick]
    ticks = np.array([moment.time for moment in moments])
    motion = np.stack([moment.motion for moment in moments], axis=1)
    thrust, *torque = np.stack([moment.command for moment in moments], axis=1)
    return ticks, state_of(list(motion)), Wrench(thrust, tuple(torque))


def _within_budget(plan: Plan, count: int, random: np.random.Generator) -> Iterator[Moment]:
    scenario, starts, curve = plan.scenario, plan.certificate.initial_set, plan.trajectory
    if scenario.measured:
        return (step.moment for step in measured.steps_of(plan, np.full(count, CALM), random))
    tick = Timing.of(scenario).tick
    no_aim = Response(np.zeros((4, 1, 4, 18)), np.zeros((4, 1, 4, 12)), tick)
    attacks = Attacks.at_random(starts, count, random)
    attacker = Attacker(scenario, starts, curve, no_aim, attacks, random)
    return fly_batch(scenario, curve, attacker, np.arange(0.0, plan.end_time + tick, tick))


def _stops(plan: Plan) -> list[float]:
    """Return where steps must end. Continuous control follows even a very short segment."""
    timing, stops = Timing.of(plan.scenario), plan.times.tolist()
    for start, end in pairwise(plan.times):
        if timing.continuous and end - start < 1.5 * timing.step:
            stops += np.linspace(start, end, _SHORT_SEGMENT_STEPS + 1).tolist()
    return stops


def _require_start(plan: Plan) -> None:
    if plan.join is not None:
        raise BadInput("a replan has no start of its own. Simulate the flight's first plan.")
