import math
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance
from quad_reach_avoid.control.thrust_vector import ThrustVectorLaw
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.measured import Split
from quad_reach_avoid.model.state import Reference, State, Wrench
from quad_reach_avoid.model.vehicle import GRAVITY
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.failsafe import FailsafeVehicle
from quad_reach_avoid.sim.smooth_noise import SmoothNoise
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from support.measured import measured_scenario

SCENARIO = measured_scenario()
X500, ORIGIN = SCENARIO.vehicle, State((0.0, 0.0, 0.0))


def test_drag_above_the_centre_pitches_the_nose_up():
    d = Disturbances(drag=0.25, drag_height=0.058)
    simulated = SimulatedVehicle(X500, State((0, 0, 0), (4.0, 0, 0)), d)
    simulated.advance(0.01)
    assert simulated.state.rate == pytest.approx((0, -0.01 * 0.058 / X500.inertia[1, 1], 0), 0.01)
    assert simulated.state.velocity[0] == pytest.approx(4 - 0.01 / X500.mass, abs=1e-4)


@pytest.mark.parametrize("vehicle", [X500, replace(X500, rotors=None)])
def test_rotors_slow_down_slower_so_that_a_torque_lifts(vehicle):
    def after(wrench):
        d = Disturbances(drag=0.0, motor_lag=0.0125, motor_fall_lag=0.025)
        simulated = SimulatedVehicle(vehicle, ORIGIN, d)
        simulated.command(wrench)
        simulated.advance(0.2)
        return simulated.state.velocity[2] * vehicle.mass

    assert after(Wrench(vehicle.weight + 1)) == pytest.approx(0.2 - 0.0125, 1e-3)
    assert after(Wrench(vehicle.weight - 1)) == pytest.approx(-0.2 + 0.025, 1e-3)
    assert after(Wrench(vehicle.weight, (0, 0, 0.03))) > 0.01


def test_the_battery_sags():
    simulated = SimulatedVehicle(X500, ORIGIN, Disturbances(drag=0.0, sag=0.1))
    simulated.time_ns = 3600 * 10**9
    simulated.advance(1.0)
    assert simulated.state.velocity[2] == pytest.approx(-0.1 * GRAVITY, 1e-3)


def test_the_inner_loop_follows_rates_with_its_lag_against_a_steady_torque():
    simulated = SimulatedVehicle(X500, ORIGIN, Disturbances(torque=(0.05, 0, 0), rate_lag=0.05))
    simulated.command_rates(X500.weight, (0, 0, 0))
    simulated.advance(1.0)
    simulated.command_rates(X500.weight, (0, 1.0, 0))
    simulated.advance(0.05)
    assert simulated.state.rate == pytest.approx((0, 1 - 1 / math.e, 0), abs=0.03)


def test_a_wander_fills_three_dimensions_within_its_size_and_pace():
    wander, size, pace = SmoothNoise("seed"), Split(2.0, 0.5), Split(4.0, 3.0)
    path = np.array([wander.at(time, size, pace) for time in np.arange(0, 300, 0.05)])
    rates = np.diff(path, axis=0) / 0.05
    assert 1.8 < np.hypot(*path.T[:2]).max() < 2 and 0.45 < np.abs(path[:, 2]).max() < 0.5
    assert np.hypot(*rates.T[:2]).max() < 8 and np.abs(rates[:, 2]).max() < 1.5
    assert np.abs(np.corrcoef(path.T) - np.eye(3)).max() < 0.4


def shares_of_the_budget(fraction, as_rates):
    """Fly a curve that fills the envelope, and return the most that each residual used."""
    model, law = SCENARIO.measured, ThrustVectorLaw(SCENARIO)
    sizes, paces = np.array([6.0, 1.0, 0.5]), np.array([0.8, 1.7, 1.6])
    start = State((0, 0, 0), sizes * paces)
    vehicle = SimulatedVehicle(X500, start, Disturbances.for_scenario(SCENARIO, fraction))
    memory, before, filters, last, worst = (
        law.begin(start, Reference((0, 0, 0))),
        start,
        Filters(),
        None,
        0,
    )
    for time in np.arange(0, 10, 0.01):
        waves = (sizes * paces**k * np.sin(paces * time + k * math.pi / 2) for k in range(5))
        reference, state = Reference(*(wave.tolist() for wave in waves)), vehicle.measure()
        assert math.dist(state.position, vehicle.state.position) <= SCENARIO.uncertainty.position
        memory, (wrench, rates, force) = law.step(memory, 0.01, before, state, reference)
        signals = Signals.in_flight(model, state, force, reference)
        filters, peaks = advance(model, filters, 0.01, last or signals, signals)
        worst, before, last = np.maximum(worst, peaks) * (time > 3), state, signals
        vehicle.command_rates(wrench.thrust, rates) if as_rates else vehicle.command(wrench)
        vehicle.advance(0.01)
    return worst / [model.drift, model.force, model.steering]


@pytest.mark.parametrize("as_rates", [False, True])
def test_a_measured_scenarios_vehicle_uses_the_share_of_the_budget_that_is_asked(as_rates):
    half, whole = (shares_of_the_budget(fraction, as_rates) for fraction in (0.5, 1.0))
    assert half.max() < 0.6 and 0.7 < whole.max() < 1.1 and whole.min() > 0.2


def test_the_failsafe_stops_a_measured_vehicle():
    state = State((0, 0, 3), (4.0, 0, 0), from_rotation_vector([0, 0.3, 0]))
    vehicle = FailsafeVehicle(SCENARIO, state, Disturbances.for_scenario(SCENARIO, 0.5), 0)
    vehicle.command_rates(X500.weight, (0, 0, 0))
    vehicle.advance(6.0)
    assert math.hypot(*vehicle.body.state.velocity) < 0.1
    assert vehicle.body.state.position[2] == pytest.approx(3, abs=0.5)
