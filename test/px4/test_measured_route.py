"""The measured route through the link and the test autopilot, by torque and by body rates."""

import math
from dataclasses import replace

import pytest

from quad_reach_avoid import plan as find_plan
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.px4_airframe import Px4Response
from quad_reach_avoid.model.state import Wrench
from quad_reach_avoid.px4.setpoints import allocation_for
from support.measured import START, measured_plan, measured_scenario
from support.px4_autopilot import HOLD, Settings
from support.px4_plans import open_scenario
from support.px4_rig import Px4Rig

BENEATH = (*START[:2], 0.0)
X500 = Px4Response(0.7288, 0.62, [3.41, 5.5, 0.68])  # its slopes in a hover


def identified(scenario, response):
    vehicle = replace(scenario.vehicle, rotors=None, px4=None, px4_response=response)
    return replace(scenario, vehicle=vehicle)


def test_a_response_gives_nearly_the_setpoints_of_the_rotors_that_it_describes():
    scenario = measured_scenario()
    wrench = Wrench(1.1 * scenario.vehicle.weight, (0.1, -0.1, 0.02))
    allocation = allocation_for(identified(scenario, X500))
    setpoint = allocation.setpoint(wrench)
    assert setpoint == pytest.approx(tuple(allocation_for(scenario).setpoint(wrench)), abs=0.004)
    thrust, torque = allocation.wrench(setpoint)
    assert (thrust, *torque) == pytest.approx((wrench.thrust, *wrench.torque))


def test_a_response_needs_the_measured_route_and_for_torque_its_scale():
    with pytest.raises(BadInput, match="needs the measured route"):
        allocation_for(identified(open_scenario(), X500))
    with pytest.raises(BadInput, match="command:=rates"):
        allocation_for(identified(measured_scenario(), replace(X500, torque_scale=None)))


@pytest.mark.parametrize("command", ["torque", "rates"])
def test_it_flies_in_the_tube_and_its_bag_replays(tmp_path, ros_domain, request, command):
    """Under rates the vehicle is known only by its response, as after one flight by hand."""
    scenario, bag = measured_scenario(), tmp_path / "bag"
    if command == "rates":
        scenario = identified(scenario, replace(X500, torque_scale=None))
    plan = find_plan(scenario)
    settings = Settings(ground=BENEATH, heading=2.5, disturbances={"thrust": -0.06, "drag": 0.25})
    parameters = {"command": command, "wait_for_recorder": True}
    with Px4Rig(tmp_path, plan, settings, airborne=START, **parameters) as rig:
        rig.launch("recorder", bag=str(bag))
        rig.wait_for(lambda: rig.stage == "released")
        assert not rig.link["cause"] and rig.link["trim"] == 1 and rig.px4.fights <= 1
        assert rig.reached and rig.summary.covered, rig.summary.verdict
        assert sum(c.name.endswith("residual") for c in rig.summary.tightest) == 6
        ours = {topic for topic in rig.wire.last_heard if command in topic}
        assert len(ours) == 1 and ("vehicle_thrust_setpoint" in rig.wire.last_heard) == (
            command == "torque"
        )
        start, end = rig.status.start, rig.wire.stamp_at(rig.when("own control")) * 1000
        flown = [((at - start) / 1e9, where) for at, where in rig.track if start <= at <= end]
    assert flown[-1][0] > plan.duration
    for time, position in flown:
        error = math.dist(position, plan.trajectory.at(time).position)
        assert error <= plan.segment_at(time).position_error - scenario.uncertainty.position
    replayed = request.getfixturevalue("cli")("replay", bag, "--json").json()
    assert replayed["differences"] == 0 and replayed["compared"] > 90 * plan.duration


def test_an_alarm_ends_in_a_whole_stop_along_the_path(tmp_path, ros_domain):
    """Nothing is in the way of PX4's brake. Its dead reckoning is reported on this route too."""
    plan, settings = measured_plan(), Settings(ground=BENEATH, disturbances={"drag": 0.25})
    with Px4Rig(tmp_path, plan, settings, airborne=START, command="rates") as rig:
        rig.wait_for(lambda: rig.status.start and math.hypot(*rig.px4.velocity) > 1)
        rig.px4.dead_reckoning = True
        rig.fly_for(0.2)
        rig.px4.offset[0] += 0.01
        rig.wait_for(lambda: rig.when("own control") < math.inf)
        assert math.hypot(*rig.px4.velocity) < 0.1
        rig.wait_for(lambda: rig.stage == "released" and rig.px4.mode == HOLD)
        assert "horizontal drift residual" in rig.link["cause"]
        assert any("dead reckoning" in doubt for doubt in rig.summary.unjudged)


def test_a_thrust_far_from_the_models_is_refused(tmp_path, ros_domain):
    settings = Settings(ground=BENEATH, disturbances={"mass": 0.3})
    with Px4Rig(tmp_path, measured_plan(), settings, airborne=START) as rig:
        rig.wait_for(lambda: rig.stage == "released" and rig.px4.mode == HOLD)
        assert "the rotors lift" in rig.link["cause"] and rig.status.start is None
