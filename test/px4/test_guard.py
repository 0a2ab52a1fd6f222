"""The monitor's guard, by itself, before the test autopilot."""

import pytest

from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.protocol import Request
from quad_reach_avoid.ros.links.px4.guard import Px4Guard
from quad_reach_avoid.ros.links.px4.port import Port
from support.measured import measured_scenario
from support.px4_autopilot import Autopilot
from support.px4_plans import among
from support.px4_rig import AutopilotNode, Px4Nodes

WALL, TABLE = ([3, -3, 0], [4, 3, 9]), ([-1, -1, 0], [1, 1, 1])
FAST, STILL = State((0, 0, 4), velocity=(2.6, 0, 0)), State((0, 0, 4))
STOPPING = Status(0, Phase.LEFT, stopping=True)


@pytest.fixture
def guarding(tmp_path, ros_domain, monkeypatch):
    """Yield a guard that has found PX4 in offboard mode, and the requests that it makes."""
    requests = []
    monkeypatch.setattr(Port, "send", lambda _, request: request and requests.append(request))
    with Px4Nodes(tmp_path) as nodes:
        wire = AutopilotNode(nodes.node, Autopilot(among().vehicle), clock=False)
        monkeypatch.setattr("quad_reach_avoid.ros.links.px4.guard.clock_of", lambda _: lambda: 0)
        guard = Px4Guard(nodes.node)
        nodes.advance = lambda: (wire.step(), nodes.spin(0.005), nodes.spin(0.005))
        nodes.wait_for(lambda: guard._announced)
        guard._port.autopilot.armed = guard._port.autopilot.offboard = True
        yield guard, requests


def test_an_orderly_hand_back_waits_until_the_brake_is_clear(guarding):
    guard, requests = guarding
    guard.request("an obstacle ahead", orderly=True)
    guard.observe(among(WALL), FAST, STOPPING._replace(phase=Phase.FLYING, stopping=False))
    guard.observe(among(WALL), FAST, STOPPING)
    assert requests == []
    guard.observe(among(WALL), FAST._replace(velocity=(0.5, 0, 0)), STOPPING)
    assert requests == [Request.HOLD]


def test_on_the_measured_route_it_waits_for_the_stop_though_the_brake_is_clear(guarding):
    guard, requests = guarding
    guard.request("a residual is over its budget", orderly=True)
    guard.observe(measured_scenario(), FAST, STOPPING)
    assert requests == []
    guard.observe(measured_scenario(), STILL, STOPPING._replace(stopping=False))
    assert requests == [Request.HOLD]


def test_it_lands_on_no_obstacle_unless_the_controller_falls_silent(guarding):
    guard, requests = guarding
    guard.request("an obstacle ahead", orderly=True)
    guard.observe(among(TABLE), STILL, STOPPING._replace(stopping=False))
    assert requests == []
    guard.request("the controller has been silent")
    assert requests == [Request.HOLD]
