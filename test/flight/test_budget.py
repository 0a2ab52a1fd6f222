import math
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.flight.budget import FORCE, LATENCY, PERIOD, TORQUE, BudgetWatch
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.sim.disturbances import Disturbances
from support.simulation import BUDGET, LEE, LEE_GAINS, closed_loop, open_air

IDEAL = open_air(LEE, LEE_GAINS, Uncertainty())
STILL, HOVER = State((0.0, 0.0, 0.0)), Wrench(open_air().vehicle.weight)
MILLISECOND = 1_000_000


def first_alarm(scenario, disturbances, period=0.01, seconds=6.0, **others):
    watch, judged = BudgetWatch(scenario), set()
    for vehicle, state, wrench in closed_loop(scenario, disturbances, period, seconds, **others):
        for condition in watch.update(vehicle.time_ns, state, wrench, disturbances.latency):
            judged.add(condition.name)
            if not condition.holds:
                return vehicle.time_ns / 1e9, condition
    assert judged == {FORCE, TORQUE, PERIOD, LATENCY}
    return None


@pytest.mark.parametrize("seed", range(4))
def test_the_whole_budget_raises_no_alarm(seed):
    assert first_alarm(open_air(), Disturbances.within(BUDGET, 1.0, seed), seed=seed) is None


@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    "term",
    ["force", "torque", "drag", "mass", "thrust", "velocity", "attitude", "rate", "latency",
     "motor_lag"],
)  # fmt: skip
def test_each_term_alone_raises_no_alarm(term, sign):
    """With no other budget, no other allowance can hide a missing one."""
    size = {"mass": 0.1, "thrust": 0.1, "drag": 1.0}.get(term, getattr(BUDGET, term))
    actual = {"force": (0, 0, sign * size), "torque": (sign * size, 0, 0)}
    actual |= {"mass": sign * size, "thrust": sign * size}
    scenario = open_air(uncertainty=Uncertainty(period=0.01, **{term: size}))
    start = State((0.1 * sign, 0, 0.2), rotation=from_rotation_vector([0.05, 0, 0]))
    disturbances = Disturbances(**{term: actual.get(term, size)})
    assert first_alarm(scenario, disturbances, seconds=2.5, start=start, seed=sign + 1) is None


def test_an_estimate_that_jumps_between_its_bounds_raises_no_alarm():
    watch = BudgetWatch(open_air(uncertainty=Uncertainty(velocity=0.05, rate=0.02, period=0.01)))
    for index in range(400):
        side = 1 if index < 300 else -1
        state = State((0, 0, 0), (0.05 * side, 0, 0), rate=(0, 0, 0.02 * side))
        assert all(c.holds for c in watch.update(index * 10 * MILLISECOND, state, HOVER))


def test_an_ideal_scenario_is_quiet_at_4_ms():
    start = State((0.15, -0.1, 0.1), (0.2, 0, 0), from_rotation_vector([0.05, 0.1, 0]), (1, 0, 0))
    assert first_alarm(IDEAL, Disturbances(), 0.004, start=start) is None


@pytest.mark.parametrize("scenario", [IDEAL, open_air()], ids=["ideal", "budget"])
@pytest.mark.parametrize(("error", "word"), [(0.1, "heavier"), (-0.1, "lighter")])
def test_a_mass_ten_percent_off_is_named(scenario, error, word):
    disturbances = replace(Disturbances.within(scenario.uncertainty, 0.5), mass=error)
    time, condition = first_alarm(scenario, disturbances, 0.004)
    assert time < 1.5
    assert condition.name == FORCE and word in condition.detail


@pytest.mark.parametrize(
    ("excess", "name", "cause"),
    [({"force": (2.0, 0, 0)}, FORCE, "wind"), ({"torque": (0.2, 0, 0)}, TORQUE, "torque")],
)
def test_wind_well_over_budget_is_named(excess, name, cause):
    time, condition = first_alarm(open_air(), replace(Disturbances.within(BUDGET, 0.5), **excess))
    assert time < 1.5
    assert condition.name == name and cause in condition.detail


def test_the_estimates_are_the_force_and_torque_that_act():
    disturbances, watch = Disturbances((0.3, -0.2, 0.1), (0.01, 0, -0.005)), BudgetWatch(open_air())
    for vehicle, state, wrench in closed_loop(open_air(), disturbances, 0.01, 3.0):
        watch.update(vehicle.time_ns, state, wrench)
    assert watch.force == pytest.approx(disturbances.force, abs=1e-3)
    assert watch.torque == pytest.approx(disturbances.torque, abs=1e-4)


def test_a_late_sample_and_a_late_command_are_named():
    watch = BudgetWatch(open_air())
    watch.update(0, STILL, HOVER)
    assert all(c.holds for c in watch.update(10 * MILLISECOND, STILL, HOVER, 0.015))
    conditions = watch.update(21 * MILLISECOND, STILL, HOVER, 0.016)
    assert {c.name for c in conditions if not c.holds} == {PERIOD, LATENCY}


def test_it_recovers_from_nan_and_from_stamps_that_go_back():
    watch, lost = BudgetWatch(open_air()), State((0, 0, 0), (math.nan, 0, 0))
    for index in np.r_[0:100, 50:200].tolist():
        conditions = watch.update(index * 10 * MILLISECOND, lost if index == 120 else STILL, HOVER)
        assert all(c.holds for c in conditions) == (index != 120)
    assert len(conditions) == 3
