"""What goes wrong in mid-flight, with the real controller and monitor over DDS."""

import math
import signal
from contextlib import contextmanager
from dataclasses import replace

import pytest
from std_msgs.msg import String

from quad_reach_avoid.model.state import State
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.px4.clearance import brake_box, spare_room
from quad_reach_avoid.ros import qos
from support.px4_autopilot import DESCEND, HOLD, LAND, OFFBOARD, POSITION, Settings
from support.px4_plans import START, pillars, short_plan
from support.px4_rig import Px4Rig

pytestmark = pytest.mark.usefixtures("ros_domain")
NO_FAILSAFE = 1e3  # s of offboard timeout, so that only a request can end offboard mode
AT_ONCE = 0.1  # s


@contextmanager
def in_flight(folder, offboard_timeout=NO_FAILSAFE, release="1.16", **parameters):
    """Yield the rig and the time, half a second into the plan."""
    settings = Settings(release, ground=(*START[:2], 0.0), offboard_timeout=offboard_timeout)
    with Px4Rig(folder, short_plan(), settings, airborne=START, **parameters) as rig:
        rig.wait_for(lambda: rig.status.time > 0.5)
        # Topics overtake each other, and the fault must come after all of this sample's answer.
        rig.wait_frozen(lambda: rig.wire.last_answered == rig.wire.stamp)
        rig.drain()
        yield rig, rig.px4.time


def assert_lets_go(rig, mode):
    """PX4 ends in `mode`, hears nothing more, and the vehicle is upright."""
    rig.wait_for(lambda: rig.px4.mode == mode and rig.stage == "released")
    rig.drain()
    heard = dict(rig.wire.last_heard)
    rig.fly_for(0.6)
    assert rig.wire.last_heard == heard and rig.px4.mode == mode
    assert rig.px4.plant.state.rotation[2][2] > 0.8


def test_a_violation(tmp_path):
    with in_flight(tmp_path) as (rig, _):
        plant, calm = rig.px4.plant, rig.px4.plant.disturbances
        plant.disturbances = replace(calm, force=(0.0, 0.0, 15.0))
        rig.wait_for(lambda: rig.summary.violation or rig.px4.mode == HOLD)
        plant.disturbances, noticed = calm, rig.px4.time
        assert_lets_go(rig, HOLD)
        assert rig.when(f"mode {HOLD}") < noticed + AT_ONCE
        assert "disturbance force" in rig.link["cause"]


def test_an_abort(tmp_path):
    with in_flight(tmp_path) as (rig, _):
        assert rig.call("abort").success
        answered = rig.px4.time
        assert_lets_go(rig, HOLD)
        assert rig.when(f"mode {HOLD}") < answered + AT_ONCE
        assert rig.link["cause"] == "aborted on request"
        assert not rig.call("start").success


def test_an_abort_before_a_pillar_stops_along_the_path_first(tmp_path):
    flown = plan(pillars())

    def room_to_brake(position, velocity):
        return spare_room(flown.scenario, brake_box(State(position, velocity)), 1.0)

    path = {t / 10: flown.trajectory.at(t / 10) for t in range(int(flown.duration * 10))}
    tight = next(t for t, on in path.items() if room_to_brake(on.position, on.velocity) < -0.2)
    settings = Settings(offboard_timeout=NO_FAILSAFE)
    with Px4Rig(tmp_path, flown, settings, airborne=(0, 0, 2)) as rig:
        abort = rig.node.create_publisher(String, "hand_back", qos.LATCHED)
        rig.wait_for(lambda: rig.status.time >= tight and abort.get_subscription_count())
        abort.publish(String(data="enough"))
        rig.wait_frozen(lambda: "stopping first" in rig.status.link)
        rig.wait_for(lambda: rig.when(f"asked for {HOLD}") < math.inf)
        assert room_to_brake(*rig.px4.plant.state[:2]) > -0.05
        assert_lets_go(rig, HOLD)
        assert rig.link["cause"] == "enough"


def test_an_estimator_reset_with_no_lunge(tmp_path):
    with in_flight(tmp_path) as (rig, began):
        rig.px4.reset_estimate((1.0, 0.0, 0.0))
        rig.wait_for(lambda: rig.px4.mode == HOLD)
        assert rig.px4.time < began + AT_ONCE
        assert math.hypot(*rig.px4.plant.state.rate) < 0.5
        assert_lets_go(rig, HOLD)
        assert "estimator was reset" in rig.link["cause"]


def test_odometry_with_nan(tmp_path):
    def spoil(message):
        message.position[0] = math.nan
        return message

    with in_flight(tmp_path) as (rig, began):
        rig.lockstep, rig.wire.odometry_fault, rig.px4.estimate_valid = False, spoil, False
        assert_lets_go(rig, LAND)
        assert rig.wire.last_heard["vehicle_torque_setpoint"] <= began
        assert "NaN" in rig.link["cause"] or "no longer valid" in rig.link["cause"]


def test_with_no_position_px4_1_15_refuses_to_land_and_its_failsafe_descends(tmp_path):
    with in_flight(tmp_path, offboard_timeout=0.2, release="1.15") as (rig, began):
        rig.px4.estimate_valid = False
        assert_lets_go(rig, DESCEND)
        assert rig.when(f"asked for {LAND}") < rig.when(f"failsafe {DESCEND}") < began + 0.5


def test_time_on_the_wire_counts_against_the_latency(tmp_path):
    """In lockstep the controller itself takes no time at all."""
    with in_flight(tmp_path) as (rig, _):
        plant, calm = rig.px4.plant, rig.px4.plant.disturbances
        rig.fly_for(0.3)
        assert "control latency" not in [condition.name for condition in rig.summary.exceeded]
        plant.disturbances = replace(calm, latency=0.04)
        rig.fly_for(0.03)
        plant.disturbances = calm
        rig.wait_for(lambda: "control latency" in [c.name for c in rig.summary.exceeded])


def test_stale_odometry_that_later_comes_back(tmp_path):
    with in_flight(tmp_path) as (rig, began):
        rig.lockstep, rig.wire.odometry_fault = False, lambda message: None
        rig.wait_for(lambda: rig.px4.mode == HOLD)
        rig.wire.odometry_fault = None
        assert_lets_go(rig, HOLD)
        assert rig.wire.last_heard["offboard_control_mode"] <= began
        assert "odometry" in rig.link["cause"]


def test_the_pilot_takes_over_and_cannot_give_it_back(tmp_path):
    with in_flight(tmp_path, offboard_timeout=0.2) as (rig, began):
        rig.px4.choose_mode(POSITION)
        assert_lets_go(rig, POSITION)
        assert "the pilot or a PX4 failsafe took over" in rig.link["cause"]
        assert max(rig.wire.last_heard.values()) < began + AT_ONCE
        assert rig.wire.last_heard["vehicle_command"] < began
        assert not rig.px4.choose_mode(OFFBOARD)


def test_a_failsafe_is_not_undone_when_the_computer_wakes(tmp_path):
    """PX4 would go back to offboard mode on a single heartbeat."""
    with in_flight(tmp_path, offboard_timeout=0.2) as (rig, began):
        rig.lockstep = False
        rig.signal(signal.SIGSTOP, "controller", "monitor")
        rig.drain()
        rig.wait_for(lambda: rig.px4.failsafe)
        assert rig.px4.time < began + 0.35
        stalled = dict(rig.wire.last_heard)
        rig.signal(signal.SIGCONT, "controller", "monitor")
        assert_lets_go(rig, HOLD)
        assert rig.wire.last_heard["offboard_control_mode"] == stalled["offboard_control_mode"]


def test_the_monitor_hands_back_for_a_killed_controller(tmp_path):
    with in_flight(tmp_path) as (rig, _):
        rig.lockstep = False
        rig.signal(signal.SIGKILL, "controller")
        rig.wait_for(lambda: rig.px4.mode == HOLD and rig.summary.violation)
        assert "the controller has been silent" in rig.summary.violation
        assert not rig.px4.failsafe


def test_the_controller_hands_back_for_a_killed_monitor(tmp_path):
    with in_flight(tmp_path, patience=5.0) as (rig, began):
        rig.signal(signal.SIGKILL, "monitor")
        assert_lets_go(rig, HOLD)
        assert rig.when(f"mode {HOLD}") < began + 0.25 + AT_ONCE
        assert "the monitor has been silent" in rig.link["cause"]


def test_shutting_the_nodes_down_hands_back(tmp_path):
    with in_flight(tmp_path) as (rig, _):
        rig.lockstep = False
        rig.signal(signal.SIGINT, "controller", "monitor")
        rig.wait_for(lambda: rig.px4.mode == HOLD)
