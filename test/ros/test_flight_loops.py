"""The nodes' loops: nothing in them waits or is done for the first time, and no delay is hidden."""

import json
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest
import rclpy
from geometry_msgs.msg import WrenchStamped
from rclpy.serialization import deserialize_message
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from quad_reach_avoid.control.geometric import to_body
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.ros.log import Log, flush
from quad_reach_avoid.ros.nodes.controller import Controller
from quad_reach_avoid.ros.nodes.monitor import MonitorNode
from quad_reach_avoid.ros.nodes.simulator import Simulator
from quad_reach_avoid.ros.wire import pack_command, pack_odometry
from support.plans import quick_hop

pytestmark = pytest.mark.usefixtures("ros_domain")
IDLE_WORKER = SimpleNamespace(poll=lambda: None)
FIRST_USES = Path(__file__).parents[1] / "support" / "first_uses.py"


@contextmanager
def nodes(*parameters):
    arguments = [part for parameter in parameters for part in ("-p", parameter)]
    rclpy.init(args=["--ros-args", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    try:
        yield
    finally:
        rclpy.shutdown()


def test_a_log_that_cannot_be_written_holds_up_no_caller():
    written, writable = [], threading.Event()
    logger = SimpleNamespace(error=lambda line: writable.wait() and written.append(line))
    log = Log(SimpleNamespace(get_logger=lambda: logger))
    log.error("first")
    log.error("second")
    assert written == []
    writable.set()
    Log(SimpleNamespace(get_logger=lambda: logger))  # it waits its turn
    flush()
    assert written == ["first", "second"]


def test_a_flight_imports_nothing_and_opens_no_file_in_the_nodes_loops():
    """In a fresh process, as this one has already done everything once."""
    done = subprocess.run(
        [sys.executable, FIRST_USES],
        input=plan_to_json(quick_hop()),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == {"phases": ["holding", "flying", "left"], "first": []}
    assert "The target is not reached" in done.stderr


@pytest.mark.parametrize(
    ("ahead", "lockstep", "reported"),
    [(60, "false", True), (-60, "false", False), (60, "true", False)],
)
def test_stamps_from_a_clock_that_runs_ahead_are_reported(ahead, lockstep, reported):
    with nodes(f"lockstep:={lockstep}"):
        node = Controller(IDLE_WORKER)
        node._pilot.offer(quick_hop())
        node._pilot.phase, node._pilot._start = type(node._pilot.phase).FLYING, 0
        stamp = node.get_clock().now().nanoseconds + ahead * NANOSECONDS
        node._pilot.hear(SimpleNamespace(stamp=stamp, violation=""))
        node._link._receive(pack_odometry(stamp, State((4, 1.5, 2))))
        assert any("ahead of the controller's clock" in d for d in node._status.doubts) == reported
        assert (node._status.longest_latency >= 60) == (ahead < 0)


def test_the_controllers_twist_frame_serves_the_monitor_too():
    turned, velocity = from_yaw(1.0), (0.3, 0.0, 0.0)
    # Packing turns the velocity into the body, so this sends it as it is in the world.
    sample = pack_odometry(5, State((1, 1.5, 2), to_body(turned.T, velocity), turned))
    with nodes("twist_frame:=world"):
        controller, monitor, seen = Controller(IDLE_WORKER), MonitorNode(IDLE_WORKER), []
        for logic, name, place in (controller._pilot, "step", 1), (monitor._monitor, "judge", 0):
            logic.offer(quick_hop())
            real = getattr(logic, name)
            setattr(logic, name, lambda *a, f=real, i=place: seen.append(a[i].velocity) or f(*a))
        controller._link._receive(sample)
        monitor._on_odometry(sample)
        monitor._on_status(String(data=controller._status.to_json()))
    assert seen == [pytest.approx(velocity)] * 2


def test_a_command_that_was_overtaken_never_reaches_the_simulated_rotors():
    assert any("in the order" in line for line in quick_hop().certificate.assumptions)
    with nodes("realtime:=true"):
        node, obeyed = Simulator(), []
        node._on_plan(String(data=plan_to_json(quick_hop())))
        node._vehicle.command = lambda wrench: obeyed.append(wrench.thrust)
        for stamp in 1, 3, 2, 4:
            node._on_command(deserialize_message(pack_command(stamp, Wrench(stamp)), WrenchStamped))
    assert obeyed == [1, 3, 4]


def test_only_a_second_abort_cuts_an_orderly_stop_short():
    with nodes():
        node = Controller(IDLE_WORKER)
        node._pilot.leave("a wall is ahead", orderly=True)
        for orderly in True, False:
            node._abort(Trigger.Request(), Trigger.Response())
            assert node._pilot.orderly == orderly
