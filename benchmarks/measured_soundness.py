"""The measured route's part of `soundness`: does the alarm come in time, and what is left then?"""

import itertools
import math
import time
from dataclasses import replace

import numpy as np

from benchmarks.corridor import long_plan
from quad_reach_avoid.control.force_estimate import MEMORY
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.model.measured import RESERVE
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.rehearsal import Rehearsal
from quad_reach_avoid.sim.simulation import simulate

RIDERS = 0.2  # of the flights, beside those among the random ones
CUT = 0.7
RISES = 1.0, 3.0, 10.0  # s in which the force residual grows by one budget
PUSHES = (1, 0, 0), (0, -1, 0), (0, 0, -1)
ONSET = 1.0  # s into the flight
LONGEST = 60.0  # s


def cut(plan, share):
    """Return the plan with a tube that is narrower than what was proved."""
    segments = (replace(s, position_error=share * s.position_error) for s in plan.segments)
    return replace(plan, segments=tuple(segments))


def attack(plan, flights, seed):
    """Print the figures, and return whether every claim held."""
    began, rounds = time.process_time(), round(RIDERS * flights / 200)
    found = simulate(plan, flights - 200 * rounds, rounds, seed)
    alarms, seconds = found.alarms, time.process_time() - began
    caught = simulate(cut(plan, CUT), 8, 1, seed + 1).alarms.escapes
    print(
        f"{found.flights} adversarial flights in {seconds:.0f} s; {found.uncovered} alarmed\n"
        f"left the tube while covered: {alarms.escapes}; most of it used: {alarms.share:.1%}\n"
        f"left it in a last gap that passed the reserve: {alarms.late}; "
        f"most of it used there: {alarms.late_share:.1%}\n"
        f"the truth from the interpolated estimate: {alarms.position_estimate:.4f} m and "
        f"{alarms.velocity_estimate:.4f} m/s, where {plan.scenario.uncertainty.position:g} and "
        f"{plan.scenario.uncertainty.velocity:g} are assumed\n"
        f"a tube cut to {CUT:.0%} was left by {caught} of 208 flights"
    )
    for condition in alarms.late_conditions:
        if not condition.holds:
            print(f"     in a last gap: {condition}")
    for failure in found.failures:
        print(f"     BREACH: {failure}")
    return found.held


def rising_force(plan, command, rise, push, seed):
    """Return the true error over the tube at the alarm, and its most until the stop has ended.

    The force residual grows evenly, and goes on growing through the stop.
    """
    scenario = plan.scenario
    weather = Disturbances.for_scenario(scenario, 0.3, seed)
    flight = Rehearsal(plan, weather, seed=seed, command=command)
    budget = scenario.vehicle.mass * np.array(scenario.measured.force)[[0, 0, 1]] * push
    shares = []
    while flight.stamp < LONGEST * 1e9:
        truth, status = flight.vehicle.state, flight.step()
        if status.phase is Phase.LEFT and not flight.pilot.stopping:
            break
        if status.start is None:
            continue
        now = (status.stamp - status.start) / 1e9
        if flight.monitor.coverage.alarm:
            error = math.dist(truth.position, flight.pilot.reference.position)
            shares.append(error / plan.segment_at(now).position_error)
        since = max(now - ONSET, 0.0)
        # The trim takes up a steady force, so the force must run ahead of it.
        more = budget * (since + since**2 / (2 * MEMORY)) / rise
        flight.vehicle.disturbances = replace(weather, force=weather.force + more)
    return shares[0], max(shares), len(shares) * flight.period


def reserve(scenario, seed):
    plan = long_plan(scenario, 2 * max(RISES))
    print(f"a force that keeps rising, with a reserve of {RESERVE:g}; true error over the tube:")
    for rise in RISES:
        cases = itertools.product(plan.scenario.measured.commands, PUSHES)
        flights = [rising_force(plan, command, rise, push, seed) for command, push in cases]
        at_alarm, in_stop, seconds = np.max(flights, axis=0)
        print(
            f"  one budget in {rise:g} s, {len(flights)} flights: {at_alarm:.0%} at the alarm, "
            f"{in_stop:.0%} through a stop of up to {seconds:.1f} s"
        )
