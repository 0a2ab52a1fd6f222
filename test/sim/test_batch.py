"""The batch against other integrators, and the attacks against the budget."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from quad_reach_avoid.certify.published.initial_set import start_conditions
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.budget import BudgetWatch
from quad_reach_avoid.geometry.rotation import hat
from quad_reach_avoid.model.certificate import ReferenceLimits
from quad_reach_avoid.model.scenario import LyapunovSet, Tolerances, Uncertainty
from quad_reach_avoid.model.state import Reference, State, Wrench
from quad_reach_avoid.sim.attacks import Attacker, Attacks
from quad_reach_avoid.sim.batch import Plant, Timing, fly_batch
from quad_reach_avoid.sim.curves import riding_curve
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.dynamics import estimated, state_of
from quad_reach_avoid.sim.response import input_sizes, measure_response
from quad_reach_avoid.sim.starts import draw_starts, start_motions
from support.simulation import BUDGET, LEE, LEE_GAINS, closed_loop, open_air, there_and_back

START = np.array([0.1, -0.1, 0.05, 0.2, 0.0, 0.1, 0.9, 0.1, -0.1, 0.1, 0.3, -0.2, 0.1])
START[6:10] /= np.linalg.norm(START[6:10])


class Steady:
    """One flight, with the fixed disturbances of a SimulatedVehicle."""

    starts, primed = START[:, None], np.array([False])

    def __init__(self, disturbances):
        self.d = disturbances

    def inputs(self, time, yaw):
        return np.hstack([self.d.force, self.d.torque, np.zeros(12)])[:, None]

    def plant(self, *seen):
        sizes = np.array([[self.d.mass], [self.d.thrust], [self.d.drag or 0.0]])
        return Plant(*sizes, np.zeros((3, 1)), ~self.primed, self.primed)


def flat(state):
    return np.hstack([np.ravel(part) for part in state])


@pytest.mark.parametrize("lag", [0.0, 0.02])
def test_continuous_control_agrees_with_solve_ivp(lag):
    scenario, curve = open_air(LEE, LEE_GAINS, Uncertainty(motor_lag=lag)), there_and_back()
    law = GeometricLaw.of(LEE, LEE_GAINS)

    def rates(time, x):
        rotation, rate = x[6:15].reshape(3, 3), x[15:18]
        command = np.hstack(law.wrench(State(x[:3], x[3:6], rotation, rate), curve.at(time)))
        motors = x[18:] if lag else command
        acceleration = motors[0] / LEE.mass * rotation[:, 2] - [0, 0, 9.81]
        spin = np.linalg.solve(LEE.inertia, motors[1:] - np.cross(rate, LEE.inertia @ rate))
        turn = (rotation @ hat(rate)).ravel()
        return np.hstack([x[3:6], acceleration, turn, spin, (command - motors) / (lag or 1)])

    first = np.hstack([flat(state_of(START)), LEE.weight, 0, 0, 0])
    exact = solve_ivp(rates, (0, 2), first, rtol=1e-9, atol=1e-11, dense_output=True).sol
    ticks = np.arange(0, 2, Timing.of(scenario).tick)
    moments = list(fly_batch(scenario, curve, Steady(Disturbances()), ticks))
    errors = np.array([flat(state_of(m.motion[:, 0])) - exact(m.time)[:18] for m in moments])
    assert len(moments) >= 100
    assert np.abs(errors[:, :3]).max() < 2e-5
    assert np.abs(errors[:, 3:6]).max() < 2e-4


def test_sampled_control_agrees_with_the_single_vehicle():
    d = Disturbances((0.3, 0, -0.2), (0.01, -0.01, 0.005), drag=0.2, mass=0.02, thrust=-0.03)
    d = replace(d, latency=BUDGET.latency, motor_lag=BUDGET.motor_lag)
    scenario = open_air(replace(open_air().vehicle, rotors=None))
    flight = closed_loop(scenario, d, 0.01, 2.0, start=state_of(START))
    single = [flat(vehicle.state) for vehicle, _, _ in flight]
    moments = fly_batch(scenario, there_and_back(), Steady(d), np.arange(200) * 0.01)
    batch = [flat(state_of(m.motion[:, 0])) for m in moments if m.is_tick]
    assert np.array(batch) == pytest.approx(np.array(single), abs=1e-6)


@pytest.mark.parametrize("starts", [Tolerances(), LyapunovSet(0.005, 0.4, 0.4)])
def test_starts_fill_the_initial_set_to_its_edge(starts):
    law = GeometricLaw.of(LEE, LEE_GAINS)
    first = Reference((1.0, 2.0, 3.0), (0.5, 0.0, -0.2), yaw=2.5)
    motions = start_motions(starts, law, first, draw_starts(starts, 400, np.random.default_rng(0)))
    for condition in start_conditions(starts, law, state_of(motions), first):
        used = condition.value / condition.limit
        assert used.max() <= 1
        assert used[::2].min() > 1 - 1e-6
        assert used[1::2].min() < 0.5


def test_attacks_use_the_whole_budget_and_no_more_and_the_watch_stays_quiet():
    scenario, curve, random = open_air(), there_and_back(), np.random.default_rng(0)
    starts, count = scenario.initial_set, 12
    aimed = Attacks.at_random(starts, count, random).aimed_at(
        np.arange(count) % 4, random.normal(size=(4, count)), random.uniform(0.5, 3, count)
    )
    attacks = aimed + Attacks.at_random(starts, 4, random)
    inputs = []

    class Checked(Attacker):
        def inputs(self, time, yaw):
            inputs.append(super().inputs(time, yaw))
            return inputs[-1]

        def plant(self, *seen):
            plant = super().plant(*seen)
            assert np.abs([plant.mass / BUDGET.mass, plant.thrust / BUDGET.thrust]).max() <= 1
            assert np.max(plant.drag + (plant.drag_axis**2).sum(axis=0)) <= BUDGET.drag + 1e-12
            return plant

    attacker = Checked(scenario, starts, curve, measure_response(scenario, starts), attacks, random)
    watches, law = [BudgetWatch(scenario) for _ in range(16)], GeometricLaw.of(LEE, LEE_GAINS)
    for moment in fly_batch(scenario, curve, attacker, np.arange(300) * 0.01):
        if not moment.is_tick:
            continue
        seen = np.array(estimated(moment.motion, inputs[-1][6:]))
        if moment.time == 0:
            gate = start_conditions(starts, law, state_of(seen), moment.reference)
            assert all(np.all(condition.value <= condition.limit) for condition in gate)
        for watch, motion, (thrust, *torque) in zip(watches, seen.T, moment.command.T, strict=True):
            stamp, state = round(moment.time * 1e9), state_of(motion.tolist())
            assert all(c.holds for c in watch.update(stamp, state, Wrench(thrust, torque)))
    used = np.linalg.norm((inputs / input_sizes(BUDGET)).reshape(300, 6, 3, -1), axis=2)
    assert used == pytest.approx(1.0, abs=1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_riding_curve_reaches_its_limits_and_keeps_them(seed):
    most = np.array([[2.0, 2.0, 1.0], [1.5, 1.5, 0.5], [4.0, 4.0, 2.0], [20.0, 20.0, 10.0]])
    limits = ReferenceLimits(-most[1], most[1], most[0], most[2], most[3], 0.5, 1.0)
    limits = replace(limits, crackle=np.full(3, 150.0))
    curve, knots = riding_curve(limits, 6.0, seed)
    samples = curve.sample(np.linspace(0, 6, 4801))
    used = np.abs(samples[1:5]) / most[..., None]
    turned = np.abs([samples.yaw_rate / 0.5, samples.yaw_acceleration / 1.0])
    crackle = np.abs(np.diff(samples.snap)) * 800 / 150
    assert crackle.max() <= 1
    assert 0.99 < turned.max() <= 1 and used.max() <= 1
    assert np.median(np.maximum(used.max(axis=0)[:, 1:], crackle), axis=1).min() > 0.95
    assert np.abs(np.hstack(curve.at(0.0)[1:4] + curve.at(0.0)[6:])).max() < 1e-6
    jumps = np.subtract(curve.sample(knots[1:] - 1e-10)[:5], curve.sample(knots[1:])[:5])
    assert np.abs(jumps).max() < 1e-4
