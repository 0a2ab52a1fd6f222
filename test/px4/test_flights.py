"""Whole flights from the ground: the real controller and monitor, DDS, and the test autopilot."""

import math

import pytest
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.ros import qos
from support.intake import marker, markers
from support.px4_autopilot import HOLD, LAND, Autopilot, Settings
from support.px4_plans import START, short_plan
from support.px4_rig import AutopilotNode, Px4Rig

pytestmark = pytest.mark.usefixtures("ros_domain")
BENEATH = (*START[:2], 0.0)


def assert_flew_in_the_tube(rig, plan):
    left = rig.when("own control")
    flown = [
        ((stamp - rig.status.start) / 1e9, position)
        for stamp, position in rig.track
        if rig.status.start <= stamp <= rig.wire.stamp_at(left) * 1000
    ]
    assert flown[-1][0] > plan.duration
    for time, position in flown:
        error = math.dist(position, plan.trajectory.at(time).position)
        assert error <= plan.segment_at(time).position_error
    assert plan.scenario.targets[-1].box.contains(flown[-1][1])
    assert rig.reached and not rig.summary.violation and not rig.link["cause"]


def test_an_x500_flies_from_the_ground_and_no_other_vehicle_is_commanded(tmp_path):
    plan, ground = short_plan("x500"), (0.5, -1.2, 0.1)
    real = {"thrust": -0.06, "force": (0.1, 0.1, 0), "position": 0.01, "rate": 0.01}
    settings = Settings(system_id=3, ground=ground, heading=2.5, disturbances=real)
    parameters = {"system_id": 3, "after": "land"}
    with Px4Rig(tmp_path, plan, settings, namespace="px4_2", **parameters) as rig:
        other = AutopilotNode(rig.node, Autopilot(plan.scenario.vehicle), "/", clock=False)
        rig.wait_for(lambda: other.step() or rig.stage == "released")

        assert_flew_in_the_tube(rig, plan)
        assert rig.link["trim"] == pytest.approx(0.94, abs=0.005)
        assert rig.px4.mode == LAND and rig.px4.fights <= 1
        assert other.last_heard == {}


def test_unasked_it_never_arms_but_flies_once_the_pilot_has(tmp_path):
    """This is PX4 1.15, which offers no acknowledgements yet. With no GPS it refuses to hold."""
    plan, settings = short_plan("sih"), Settings(release="1.15", ground=BENEATH, has_gps=False)
    with Px4Rig(tmp_path, plan, settings, arm=None, autostart=None) as rig:
        rig.wait_for(lambda: "not armed" in rig.status.link)
        refusal = rig.call("start")
        assert not refusal.success and "arm:=true" in refusal.message

        rig.px4.arm_by_hand()
        obstacles = rig.node.create_publisher(MarkerArray, "obstacles", qos.LATCHED)
        obstacles.publish(markers(marker(at=(*START[:2], 1.0), scale=(1, 1, 0.1))))
        rig.wait_for(lambda: "the way up" in rig.status.link)
        assert "from obstacle 1" in rig.call("start").message
        obstacles.publish(markers(marker(action=Marker.DELETE)))
        rig.wait_for(lambda: "ready" in rig.status.link)
        rig.fly_for(0.5)
        assert set(rig.wire.last_heard) == {"message_format_request"}

        assert rig.call("start").success
        rig.wait_for(lambda: rig.stage == "released")
        assert_flew_in_the_tube(rig, plan)
        assert rig.when("asked to arm") == math.inf
        assert rig.when(f"asked for {HOLD}") <= rig.when(f"mode {LAND}") < math.inf


@pytest.mark.parametrize(
    ("wire", "parameters", "expected"),
    [
        (
            {"versions": {"vehicle_status": 9}},
            {},
            "PX4 has fmu/out/vehicle_status_v9, but px4_msgs",
        ),
        ({"other_layouts": ["vehicle_odometry"]}, {}, "px4_msgs differ on VehicleOdometry"),
        ({}, {"system_id": 3}, "has system id 1, not 3"),
        ({"boot": 1_700_000_000 * 10**6}, {}, "UXRCE_DDS_SYNCT=1"),
    ],
    ids=["another version", "another layout", "another system id", "the agent's clock"],
)
def test_a_mismatch_is_named_and_nothing_is_commanded(tmp_path, wire, parameters, expected):
    settings = Settings(ground=BENEATH)
    with Px4Rig(tmp_path, short_plan(), settings, wire=wire, **parameters) as rig:
        rig.wait_for(lambda: expected in rig.status.link and rig.status.plan)
        rig.fly_for(0.3)
        assert expected in rig.call("start").message
        assert set(rig.wire.last_heard) <= {"message_format_request"}


@pytest.mark.parametrize(
    ("answers", "expected"),
    [
        ({400: 2}, "PX4 refused the command to arm (denied)"),
        ({176: None}, "PX4 never acknowledged the command to enter offboard mode"),
    ],
    ids=["denied", "never acknowledged"],
)
def test_a_command_that_fails_is_reported(tmp_path, answers, expected):
    with Px4Rig(tmp_path, short_plan(), Settings(ground=BENEATH, answers=answers)) as rig:
        rig.wait_for(lambda: expected in rig.status.cause)
        assert not rig.px4.armed


def test_a_hover_thrust_far_from_the_models_is_refused(tmp_path):
    settings = Settings(ground=BENEATH, disturbances={"mass": 0.3})
    with Px4Rig(tmp_path, short_plan(), settings, airborne=START) as rig:
        rig.wait_for(lambda: rig.stage == "released" and rig.px4.mode == HOLD)
        assert "the rotors lift 7" in rig.link["cause"] and rig.status.start is None
        assert rig.px4.plant.state.position[2] > START[2] - 0.4
