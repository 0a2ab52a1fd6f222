"""The nodes' own rules, with messages handed over in an order that DDS gives only by chance."""

import time
from types import SimpleNamespace

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import String
from std_srvs.srv import Trigger

from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.any_qos import subscribe_to_any
from quad_reach_avoid.ros.diagnostics import diagnostics
from quad_reach_avoid.ros.nodes.controller import Controller
from quad_reach_avoid.ros.nodes.monitor import MonitorNode
from quad_reach_avoid.ros.wire import pack_odometry
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.nodes import DEADLINE, in_this_process
from support.plans import published_hop, quick_hop

pytestmark = pytest.mark.usefixtures("ros_domain")
IDLE_WORKER = SimpleNamespace(poll=lambda: None)
LATCHED, RELIABLE, BEST_EFFORT = range(3)


def running(kind, *arguments):
    return in_this_process(lambda: kind(IDLE_WORKER), *arguments)


@pytest.mark.parametrize(
    ("quick", "slow"), [(BEST_EFFORT, RELIABLE), (RELIABLE, LATCHED), (LATCHED, RELIABLE)]
)
def test_a_late_deletion_does_not_undo_the_obstacle_that_followed_it(quick, slow):
    heard, receivers = [], []
    node = SimpleNamespace(create_subscription=lambda *given, **_: receivers.append(given[2]))
    subscribe_to_any(node, String, "obstacles", heard.append, depth=10)
    receivers[quick](b"add")  # it missed the message before
    for receive in (receivers[slow], receivers[3 - quick - slow]):
        receive(b"delete all")
        receive(b"add")
    assert heard == [b"add", b"delete all", b"add"]


@pytest.mark.parametrize("profile", [qos.REQUESTS, qos.NEWEST], ids=["volatile", "best effort"])
def test_a_hand_back_is_obeyed_whatever_its_quality_of_service(profile):
    with running(Controller) as node:
        publisher = node.create_publisher(String, "hand_back", profile)
        deadline = time.monotonic() + DEADLINE
        while node._pilot.phase is not Phase.LEFT and time.monotonic() < deadline:
            publisher.publish(String(data="a person is in the room"))
            rclpy.spin_once(node, timeout_sec=0.02)
        assert node._pilot.cause == "a person is in the room"


def test_a_start_is_refused_until_the_recorder_is_writing():
    with running(Controller, "-p", "wait_for_recorder:=true") as node:
        node._pilot.phase, node._pilot.gate_open = Phase.HOLDING, True
        answer = node._start(Trigger.Request(), Trigger.Response())
        assert not answer.success and "recorder" in answer.message
        node._note_recorder(String())
        assert node._start(Trigger.Request(), Trigger.Response()).success


def test_a_monitor_that_is_restarted_in_flight_does_not_vouch_for_it():
    flight = Rehearsal(published_hop())
    flight.run(0.1)
    state = flight.vehicle.measure()
    status = flight.step(state)
    with running(MonitorNode) as node:
        node._monitor.offer(published_hop())
        node._on_odometry(pack_odometry(status.stamp, state))
        node._on_status(String(data=status.to_json()))
        assert "mid-flight" in node._verdict.violation


@pytest.mark.parametrize("arrived", [False, True])
def test_the_diagnostics_say_that_the_plan_was_left(arrived):
    flight = Rehearsal(quick_hop())
    flight.run(quick_hop().duration + 0.1 if arrived else 0.1)
    flight.pilot.leave("aborted")
    flight.step()
    with running(MonitorNode) as node:
        summary = Summary.from_json(Summary.of(flight.monitor, flight.verdict).to_json())
        [overall] = diagnostics(node, flight.monitor, summary).status
    assert overall.level == (DiagnosticStatus.OK if arrived else DiagnosticStatus.ERROR)
    assert "left: aborted" in overall.message
