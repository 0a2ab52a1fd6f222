"""Batches of simulated flights. Each law has its own, since an attack is aimed at one loop."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.control.controller import Controller
from quad_reach_avoid.control.geometric import GeometricController
from quad_reach_avoid.control.thrust_vector_controller import ThrustVectorController
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.sim.attacks import Attacker, Attacks
from quad_reach_avoid.sim.batch import Moment, Timing, fly_batch
from quad_reach_avoid.sim.measured import search as measured
from quad_reach_avoid.sim.measured.attacks import CALM
from quad_reach_avoid.sim.response import Response
from quad_reach_avoid.sim.search import Effort, Simulation, search
from quad_reach_avoid.sim.task_judge import TaskJudge

_SHORT_SEGMENT_STEPS = 128

Observer = Callable[[Moment], None]


class Campaign(Protocol):
    def attack(self, plan: Plan, effort: Effort, seed: int) -> Simulation:
        """Search for a flight that breaks one of the plan's claims."""

    def sample(self, plan: Plan, count: int, seed: int, observe: Observer) -> Simulation:
        """Hold random flights within the budget against the certificate."""

    def fly(self, plan: Plan, count: int, random: np.random.Generator) -> Iterator[Moment]:
        """Yield random flights within the budget, unjudged."""


class _GeometricCampaign:
    def attack(self, plan: Plan, effort: Effort, seed: int) -> Simulation:
        task, flight = TaskJudge(plan), (plan.certificate, plan.trajectory, plan.end_time)
        found = search(plan.scenario, *flight, effort, seed, _stops(plan), task.observe)
        return replace(found, conditions=(*found.conditions, *task.conditions()))

    def sample(self, plan: Plan, count: int, seed: int, observe: Observer) -> Simulation:
        flight = plan.certificate, plan.trajectory, plan.end_time
        return search(plan.scenario, *flight, Effort(count, 0), seed, observe=observe)

    def fly(self, plan: Plan, count: int, random: np.random.Generator) -> Iterator[Moment]:
        scenario, starts, curve = plan.scenario, plan.certificate.initial_set, plan.trajectory
        tick = Timing.of(scenario).tick
        no_aim = Response(np.zeros((4, 1, 4, 18)), np.zeros((4, 1, 4, 12)), tick)
        attacks = Attacks.at_random(starts, count, random)
        attacker = Attacker(scenario, starts, curve, no_aim, attacks, random)
        return fly_batch(scenario, curve, attacker, np.arange(0.0, plan.end_time + tick, tick))


class _ThrustVectorCampaign:
    def attack(self, plan: Plan, effort: Effort, seed: int) -> Simulation:
        return measured.search(plan, measured.mixed(effort), seed)

    def sample(self, plan: Plan, count: int, seed: int, observe: Observer) -> Simulation:
        return measured.search(plan, np.full(count, CALM), seed, observe)

    def fly(self, plan: Plan, count: int, random: np.random.Generator) -> Iterator[Moment]:
        return (step.moment for step in measured.steps_of(plan, np.full(count, CALM), random))


_CAMPAIGNS: dict[type[Controller], Campaign] = {
    GeometricController: _GeometricCampaign(),
    ThrustVectorController: _ThrustVectorCampaign(),
}


def campaign_for(plan: Plan) -> Campaign:
    route = route_for(plan.scenario)
    if route.controller not in _CAMPAIGNS:
        raise BadInput(f"the {route.name} route's law has no batch simulation. Use `fly`.")
    return _CAMPAIGNS[route.controller]


def _stops(plan: Plan) -> list[float]:
    """Return where steps must end. Continuous control follows even a very short segment."""
    timing, stops = Timing.of(plan.scenario), plan.times.tolist()
    for start, end in pairwise(plan.times):
        if timing.continuous and end - start < 1.5 * timing.step:
            stops += np.linspace(start, end, _SHORT_SEGMENT_STEPS + 1).tolist()
    return stops
