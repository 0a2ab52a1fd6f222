"""How well `identify` recovers what was simulated, and how soon the budget watch objects."""

import math
import time
import tracemalloc
from dataclasses import replace

import numpy as np

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.budget import BudgetWatch
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.identify.uncertainty.budget import identify_budget
from quad_reach_avoid.identify.uncertainty.stretch import EventCutter
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import State
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.replay.recording import Command, Sample
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle

SEEDS = range(20)
BUDGET = Uncertainty(
    force=0.5, torque=0.02, drag=0.25, position=0.03, velocity=0.05, attitude=0.01, rate=0.02,
    period=0.01, latency=0.015, motor_lag=0.025,
)  # fmt: skip
SCENARIO = replace(
    load_scenario("x500_room"), gains=Gains(12.0, 7.0, 2.0, 0.35), uncertainty=BUDGET
)
LEG = np.repeat([0.0, 1.0], 5)[:, None] * [2.0, -1.5, 0.5]
CURVE = Trajectory(np.array([0.0, 4.0, 8.0]), np.array([LEG, LEG[::-1]]), [np.zeros(1)] * 2)


def fly(truth, seconds, seed, later=None):
    """Fly to and fro. `later` replaces the disturbances from 3 s on."""
    law = GeometricLaw.of(SCENARIO.vehicle, SCENARIO.gains)
    vehicle, rows = SimulatedVehicle(SCENARIO.vehicle, State((0, 0, 0)), truth, seed), []
    for index in range(round(seconds / BUDGET.period)):
        if later and index * BUDGET.period >= 3:
            vehicle.disturbances, later = later, None
        state = vehicle.measure()
        wrench = law.wrench(state, CURVE.at(index * BUDGET.period % 8))
        rows.append((vehicle.time_ns, state, wrench))
        vehicle.command(wrench)
        vehicle.advance(BUDGET.period)
    return rows


def identified(rows):
    def read():
        events = (event for t, x, u in rows for event in (Sample(t, x), Command(t, u)))
        return EventCutter().stretches(events)

    return identify_budget(read, SCENARIO.vehicle, Uncertainty(), 0.25)


def first_alarm(rows):
    watch = BudgetWatch(SCENARIO)
    alarms = (row[0] for row in rows if not all(c.holds for c in watch.update(*row)))
    return next(alarms, math.inf) / 1e9


def main():
    misses, alarms = [], 0
    for seed in SEEDS:
        truth = Disturbances.within(BUDGET, 1.0, seed)
        rows = fly(truth, 20.0, seed)
        found, alarms = identified(rows), alarms + (first_alarm(rows) < math.inf)
        wind = math.dist(found.wind, truth.force) / math.hypot(*truth.force)
        delay, lag = found.motors.delay / truth.latency, found.motors.lag / truth.motor_lag
        misses.append(np.abs([wind, delay - 1, lag - 1]))
    for name, column in zip(("wind", "delay", "lag"), np.transpose(misses), strict=True):
        print(f"identify, {name}: median miss {np.median(column):.1%}, worst {column.max():.1%}")

    for seconds in (60, 600):
        rows, began = fly(truth, seconds, 0), time.process_time()
        identified(rows)
        spent = time.process_time() - began
        tracemalloc.start()
        identified(rows)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        print(f"identify, {seconds} s of flight: {spent:.1f} s, {megabytes:.1f} MB")

    began = time.process_time()
    alarms += first_alarm(rows) < math.inf
    each = (time.process_time() - began) / len(rows) * 1e6
    print(f"watch: {each:.0f} µs a sample; false alarms in {alarms} of {len(SEEDS) + 1} flights")
    excesses = {"mass +10%": {"mass": 0.1}, "mass -10%": {"mass": -0.1}}
    excesses |= {f"{size} N": {"force": (size, 0, 0), "gust": 0.0} for size in (1.0, 1.5, 2.5)}
    excesses |= {f"{size} N·m": {"torque": (size, 0, 0), "gust": 0.0} for size in (0.04, 0.1, 0.2)}
    for name, excess in excesses.items():
        before = [Disturbances.within(BUDGET, 1.0, seed) for seed in range(5)]
        flights = (fly(d, 9.0, seed, replace(d, **excess)) for seed, d in enumerate(before))
        delays = [first_alarm(rows) - 3 for rows in flights]
        print(f"watch, {name}: first alarm after {min(delays):.2f} to {max(delays):.2f} s")


if __name__ == "__main__":
    main()
