from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quad_reach_avoid.control.allocation import Allocation, px4_mixer
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.scenario.vehicle_file import load_vehicle
from quad_reach_avoid.model.state import Wrench

X500, SIH = load_vehicle("x500"), load_vehicle("sih")
TORQUE = (0.2, 0.1, -0.05)  # (0.2, -0.1, 0.05) in PX4's body frame


def with_px4(vehicle, **changes):
    return replace(vehicle, px4=replace(vehicle.px4, **changes))


SQUARE_X500 = with_px4(X500, allocator_positions=0.174 * SIH.px4.allocator_positions)


@pytest.mark.parametrize(("vehicle", "r", "w"), [(X500, 0.43773, 0.90909), (SIH, 0.70711, 1)])
def test_the_mixer_is_px4s(vehicle, r, w):
    p = 0.70711
    expected = [(-r, p, w, -1), (r, -p, 1, -1), (r, p, -w, -1), (-r, -p, -1, -1)]
    assert px4_mixer(vehicle.px4) == pytest.approx(np.array(expected), abs=1e-5)


@pytest.mark.parametrize(
    ("vehicle", "thrust", "expected"),
    [
        (X500, 20, (0.04966, -0.01557, 0.07358, -0.72011)),
        (SQUARE_X500, 20, (0.03547, -0.01557, 0.07023, -0.72011)),
        (SIH, 10, (0.07071, -0.03536, 0.125, -0.5)),
    ],
)
def test_worked_examples(vehicle, thrust, expected):
    assert Allocation(vehicle).setpoint(Wrench(thrust, TORQUE)) == pytest.approx(expected, abs=1e-5)


@given(
    st.lists(st.floats(0.3, 7.5), min_size=4, max_size=4),
    st.sampled_from([0.0, 0.3, 1.0]),
    st.floats(0.9, 1.1),
)
def test_the_rotors_give_the_wrench_that_was_asked_for(forces, factor, trim):
    vehicle = with_px4(X500, thrust_model_factor=factor)
    thrust, *torque = vehicle.rotors.wrench_matrix @ forces
    allocation = Allocation(vehicle, trim)
    setpoint = allocation.setpoint(Wrench(thrust, torque))

    signals = [max(np.roots([factor, 1 - factor, -u])) for u in px4_mixer(vehicle.px4) @ setpoint]
    given_forces = trim * 8.54858e-6 * (150 + 850 * np.array(signals)) ** 2
    assert given_forces == pytest.approx(forces, abs=1e-5)
    back = allocation.wrench(setpoint)
    assert (back.thrust, *back.torque) == pytest.approx((thrust, *torque), abs=1e-9)


@given(st.floats(-1e3, 1e3), st.tuples(*[st.floats(-1e3, 1e3)] * 3))
def test_any_wrench_gives_a_setpoint_in_range(thrust, torque):
    concave = with_px4(SIH, thrust_curve=(0, 10, -5))
    for vehicle in X500, concave:
        setpoint = Allocation(vehicle).setpoint(Wrench(thrust, torque))
        assert max(map(abs, setpoint)) <= 1 and setpoint.thrust_z <= 0


def test_a_vehicle_without_a_px4_block_is_refused():
    with pytest.raises(BadInput, match="lee2010 cannot fly on PX4"):
        Allocation(load_vehicle("lee2010"))


def test_an_allocator_that_cannot_yaw_is_refused():
    with pytest.raises(BadInput, match="CA_ROTORn_KM"):
        Allocation(with_px4(SIH, allocator_moments=[0.05] * 4))
