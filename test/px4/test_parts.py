"""The trim, message layouts, odometry and parameter files."""

import math
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from quad_reach_avoid.control.allocation import Allocation
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.model.state import Reference, State, Wrench
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.px4.approach import approach_problem
from quad_reach_avoid.px4.odometry import read_px4_odometry
from quad_reach_avoid.px4.protocol import layout_hash
from quad_reach_avoid.px4.trim import HoverTrim
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from quad_reach_avoid.sitl.parameter_files import read_parameters
from support.px4_plans import START, open_scenario

CONFIG = Path(__file__).parents[2] / "config"


def trimmed(vehicle, **real):
    """Hover under the law, on rotors that differ from the model; return the outcome."""
    scenario = open_scenario(vehicle)
    allocation, law = (
        Allocation(scenario.vehicle),
        GeometricLaw.of(scenario.vehicle, scenario.gains),
    )
    trim = HoverTrim(scenario.vehicle, allocation, 0.15)
    plant = SimulatedVehicle(scenario.vehicle, State(START), Disturbances(motor_lag=0.02, **real))
    while not (trim.done or trim.refusal):
        wrench = law.wrench(state := plant.measure(), Reference(START))
        trim.add(plant.time_ns, state, wrench.thrust)
        plant.command(Wrench(wrench.thrust / allocation.trim, wrench.torque))
        plant.advance(0.01)
    return allocation.trim, trim.refusal, plant.time_ns / 1e9


@pytest.mark.parametrize("vehicle", ["x500", "sih"])
@pytest.mark.parametrize(
    ("real", "expected"),
    [({"thrust": 0.08}, 1.08), ({"mass": 0.04}, 1 / 1.04), ({"velocity": 0.1}, 1.0)],
)
def test_the_trim_finds_the_real_hover_thrust(vehicle, real, expected):
    trim, refusal, _ = trimmed(vehicle, **real)
    assert refusal is None and trim == pytest.approx(expected, abs=0.006)


def test_a_gross_error_is_refused_at_the_first_estimate():
    _, refusal, seconds = trimmed("x500", thrust=-0.3)
    assert re.search("the rotors lift (69|70|71)%", refusal) and seconds < 0.5


def test_a_trim_that_leaves_less_thrust_than_the_plan_counts_on_is_refused():
    assert "the plan counts on" in trimmed("x500", thrust=-0.13)[1]


def test_the_layout_hash_is_the_one_that_px4_gives():
    vectors = "velocity angular_velocity position_variance orientation_variance velocity_variance"
    fields = {"timestamp": "uint64", "timestamp_sample": "uint64", "pose_frame": "uint8"}
    fields |= {"position": "float[3]", "q": "float[4]", "velocity_frame": "uint8"}
    fields |= dict.fromkeys(vectors.split(), "float[3]")
    assert layout_hash(fields | {"reset_counter": "uint8", "quality": "int8"}) == 988836982


def odometry(pose_frame, velocity_frame):
    """Facing east, and moving along the first axis of the velocity's frame."""
    message = SimpleNamespace(pose_frame=pose_frame, velocity_frame=velocity_frame)
    message.timestamp_sample, message.q = 7, np.array([1, 0, 0, 1]) / math.sqrt(2)
    message.position = message.angular_velocity = np.array([1.0, 2.0, 3.0])
    message.velocity = np.array([1.0, 0.0, 0.0])
    return read_px4_odometry(message, LocalFrame())


def test_odometry_is_read_in_the_frames_that_it_names():
    stamp, state = odometry(1, 1)
    assert (stamp, state.position, state.rate) == (7000, (2, 1, -3), (1, -2, -3))
    assert state.velocity == (0, 1, 0) and np.allclose(state.rotation, np.eye(3))
    assert odometry(1, 3)[1].velocity == pytest.approx((1, 0, 0))
    assert math.isnan(odometry(1, 2)[1].velocity[0]) and math.isnan(odometry(0, 1)[1].position[0])


def test_each_releases_parameters_end_offboard_mode_quickly_and_let_a_stick_take_over():
    older, newer = (read_parameters([CONFIG / name]) for name in ("px4.params", "px4_1.18.params"))
    assert older.pop("COM_RC_OVERRIDE") == "3" and float(newer.pop("MAN_OVERRIDE_SPD")) > 0
    assert older == newer and (older["COM_OF_LOSS_T"], older["COM_OBL_RC_ACT"]) == ("0.2", "5")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_parameter_file_as_people_save_it(tmp_path, encoding):
    file = tmp_path / "my.params"
    file.write_text(
        "# für später\r\n\r\n1 1 COM_OF_LOSS_T 3e-1 9\r\n1\t1\tIP\t2130706433\t6", encoding
    )
    parameters = read_parameters([CONFIG / "px4.params", file])
    assert (parameters["COM_OF_LOSS_T"], parameters["IP"]) == ("0.3", "2130706433")


@pytest.mark.parametrize("line", ["COM_OF_LOSS_T=0.3", "1 1 COM_OF_LOSS_T 0,3 9", "1 1 A nan 9"])
def test_a_bad_parameter_line_is_named(tmp_path, line):
    (file := tmp_path / "my.params").write_text(f"# mine\n{line}\n")
    with pytest.raises(BadInput, match=r"my\.params, line 2"):
        read_parameters([file])


def test_an_empty_parameter_file_is_refused(tmp_path):
    (file := tmp_path / "my.params").write_text("# mine\n")
    with pytest.raises(BadInput, match="holds no parameter"):
        read_parameters([file])


@pytest.mark.parametrize("name", ["x500_room", "x500_field", "sih_room", "sih_field"])
def test_each_bundled_scenario_is_certified_and_can_be_reached_from_the_ground(name):
    flown = plan(load_scenario(name))
    assert flown.certificate.method == "robust" and flown.duration < 40
    assert approach_problem(flown.scenario, State((0, 0, 0))) is None
