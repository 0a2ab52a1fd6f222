"""Flying a plan many times, to test what it claims."""

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.sim.campaigns import campaign_for
from quad_reach_avoid.sim.dynamics import state_of
from quad_reach_avoid.sim.search import Effort, Simulation

MOST_STARTS, MOST_ROUNDS = 1_000_000, 100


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
    return campaign_for(plan).attack(plan, Effort(starts, rounds), seed)


def sample_flights(plan: Plan, count: int = 20, seed: int = 0) -> tuple[Array, State, Wrench]:
    """Return times (t,), and the true states and the commands of random flights in the budget.

    Each component is an array of shape (t, count).
    """
    _require_start(plan)
    flights = campaign_for(plan).fly(plan, count, np.random.default_rng(seed))
    moments = [moment for moment in flights if moment.is_tick]
    ticks = np.array([moment.time for moment in moments])
    motion = np.stack([moment.motion for moment in moments], axis=1)
    thrust, *torque = np.stack([moment.command for moment in moments], axis=1)
    return ticks, state_of(list(motion)), Wrench(thrust, tuple(torque))


def _require_start(plan: Plan) -> None:
    if plan.join is not None:
        raise BadInput("a replan has no start of its own. Simulate the flight's first plan.")
