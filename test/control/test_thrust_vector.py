"""The measured route's law, on the rigid body."""

import math

import numpy as np
import pytest

from quad_reach_avoid import load_scenario
from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance
from quad_reach_avoid.control.thrust_vector import ThrustVectorLaw, thrust_range
from quad_reach_avoid.geometry.rotation import from_rotation_vector, from_yaw
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from support.measured import measured_scenario

HOVER = Reference((0.0, 0.0, 0.0))


def weave(time):
    """From rest, with an acceleration of up to 5.4 m/s² and a jerk of 14 m/s³, while turning."""
    sizes, paces = np.array([0.75, 0.25, 0.1]), np.array([1.5, 2.0, 1.5])
    # (1 - cos)², whose first three derivatives begin at zero.
    terms = [
        1.5 * (order == 0)
        - 2 * paces**order * np.cos(paces * time + order * math.pi / 2)
        + (2 * paces) ** order * np.cos(2 * paces * time + order * math.pi / 2) / 2
        for order in range(5)
    ]
    yaw = 0.3 * (1 - math.cos(time)), 0.3 * math.sin(time), 0.3 * math.cos(time)
    return Reference(*((sizes * term).tolist() for term in terms), *yaw)


def fly(scenario, disturbances, start, curve, seconds, period):
    """Return the worst residuals, the last error and the last memory."""
    law, vehicle = (
        ThrustVectorLaw(scenario),
        SimulatedVehicle(scenario.vehicle, start, disturbances),
    )
    before, filters, last, worst = vehicle.state, Filters(), None, np.zeros((3, 2))
    memory = law.begin(before, curve(0.0))
    for index in range(round(seconds / period)):
        state, reference = vehicle.state, curve(index * period)
        memory, command = law.step(memory, period * bool(index), before, state, reference)
        signals = Signals.in_flight(law.model, state, command.force, reference)
        if last:
            filters, peaks = advance(law.model, filters, period, last, signals)
            worst = np.maximum(worst, peaks)
        before, last = state, signals
        vehicle.command(command.wrench)
        vehicle.advance(period)
    return worst, math.hypot(*last.position), memory


@pytest.mark.parametrize("gains", [[70, 48, 11.5], [15, 18, 7]])
@pytest.mark.parametrize(("offset", "curve"), [(0.0, weave), (0.1, lambda _: HOVER)])
def test_a_vehicle_that_is_the_model_has_next_to_no_residuals(gains, offset, curve):
    """So the budget describes the vehicle, and not the curve, the start or the gains."""
    given = {"horizontal_gains": gains, "vertical_gains": gains, "thrust_lag": 0.001}
    scenario, start = measured_scenario(given), State((offset, 0.0, -offset))
    worst, error, _ = fly(scenario, Disturbances(), start, curve, 3.0, 0.002)
    model = scenario.measured
    assert np.all(worst < 0.25 * np.array([model.drift, model.force, model.steering]))
    assert error < 0.01


def test_the_trim_finds_the_mass_and_the_wind():
    scenario, wind = measured_scenario(), (1.0, -0.5, 0.0)
    heavy = Disturbances(force=wind, mass=0.1, motor_lag=0.025)
    _, error, memory = fly(scenario, heavy, State((0.0, 0.0, 0.0)), lambda _: HOVER, 8.0, 0.01)
    force, mass = memory.force, 1.1 * scenario.vehicle.mass
    assert force.scale == pytest.approx(1 / 1.1, abs=1e-3) and error < 0.002
    assert (force.push_x, force.push_y) == pytest.approx(np.divide(wind[:2], mass), abs=2e-3)


def test_far_from_its_reference_it_stays_upright_and_within_its_thrust():
    scenario = measured_scenario()
    law, vehicle = ThrustVectorLaw(scenario), SimulatedVehicle(scenario.vehicle, State((6, 0, 3)))
    vehicle.disturbances, before = Disturbances(motor_lag=0.025), vehicle.state
    memory, (least, most) = law.begin(before, HOVER), thrust_range(scenario)
    for index in range(700):
        state = vehicle.state
        memory, command = law.step(memory, 0.01 * bool(index), before, state, HOVER)
        assert least <= command.wrench.thrust <= most and state.rotation[2][2] > 0.3
        before = state
        vehicle.command(command.wrench)
        vehicle.advance(0.01)
    assert math.hypot(*vehicle.state.position) < 0.1


def test_a_batch_is_flown_as_its_members_are():
    law, random = ThrustVectorLaw(measured_scenario()), np.random.default_rng(0)
    states = [
        State(*random.normal(size=(2, 3)), from_yaw(yaw) @ from_rotation_vector(tilt), tilt)
        for yaw, tilt in zip((-3.0, 0.2, 3.0), 0.3 * random.normal(size=(3, 3)), strict=True)
    ]
    batch = State(*(np.stack(parts, axis=-1) for parts in zip(*states, strict=True)))

    def second_command(state):
        memory, _ = law.step(law.begin(state, HOVER), 0.0, state, state, weave(1.0))
        return np.vstack(law.step(memory, 0.01, state, state, weave(1.01))[1].wrench.torque)

    singly = np.hstack([second_command(state) for state in states])
    assert second_command(batch) == pytest.approx(singly)


@pytest.mark.parametrize("latency", [0.0, 0.022])
def test_the_x500s_torque_loop_settles_at_the_latencies_of_gazebo(latency):
    """Their mean is from 6 to 17 ms, by the phase of PX4's DDS client."""
    late = Disturbances(latency=latency, motor_lag=0.019)
    tipped = State((0.0, 0.0, 0.0), rate=(0.3, -0.2, 0.0))
    *_, memory = fly(load_scenario("x500_room"), late, tipped, lambda _: HOVER, 4.0, 0.01)
    assert math.hypot(*memory.spin_up) < 0.05
