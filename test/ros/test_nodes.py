"""The nodes as real processes, over DDS."""

import json
import time

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import serialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.nodes.simulator import FIRST_STAMP
from quad_reach_avoid.ros.wire import pack_odometry, unpack_odometry
from support.nodes import DEADLINE, graph, processes_naming
from support.plans import hop, quick_hop, with_segment

NODES = ("simulator", "controller", "monitor", "planner")


@pytest.fixture
def nodes(tmp_path, ros_domain):
    with graph(tmp_path, quick_hop()) as running:
        yield running
    assert processes_naming(tmp_path) == []


def last_speed(samples):
    return np.linalg.norm(unpack_odometry(serialize_message(samples[-1]))[1].velocity)


def fly_after_starting(nodes, order):
    """Return the plan's first stamp, and every sample up to the plan's end, by its stamp."""
    flight = {}

    def hear(data):
        stamp, state = unpack_odometry(data)
        flight[stamp] = [*state.position, *state.velocity]

    nodes.node.create_subscription(Odometry, "odometry", hear, qos.STREAM, raw=True)
    changes = {
        "simulator": {"start_offset": [0.1, -0.1, 0.05]},
        "controller": {"wait_for_recorder": True},
    }
    for name in order:
        nodes.start(name, **changes.get(name, {}))
        found = name, nodes.node.get_namespace()
        nodes.wait_for(lambda f=found: f in nodes.node.get_node_names_and_namespaces())
    # This test is the recorder: time stands at the first sample until it has been heard.
    nodes.wait_for(lambda: flight)
    nodes.node.create_publisher(String, "recording", qos.LATCHED).publish(String())
    nodes.wait_for(lambda: nodes.seen.reached)
    assert not nodes.seen.violations and not nodes.seen.summary.exceeded
    start = nodes.seen.status.start
    end = start + round(quick_hop().duration * NANOSECONDS)
    nodes.wait_for(lambda: max(flight) >= end)
    period = round(quick_hop().scenario.uncertainty.period * NANOSECONDS)
    return start, {stamp: flight[stamp] for stamp in range(FIRST_STAMP, end, period)}


def test_the_order_of_starting_does_not_change_the_flight(tmp_path, ros_domain):
    flights = []
    for number, order in enumerate((NODES, NODES[::-1])):
        (tmp_path / str(number)).mkdir()
        with graph(tmp_path / str(number), quick_hop(), f"uav{number}") as nodes:
            flights.append(fly_after_starting(nodes, order))
    assert flights[0] == flights[1]
    _, samples = flights[0]
    assert samples[FIRST_STAMP][:3] == pytest.approx([1.1, 1.4, 2.05], abs=0.01)
    assert hop().targets[0].box.contains(samples[max(samples)][:3])


def test_the_services_the_diagnostics_and_the_pictures(nodes):
    diagnostics = nodes.listen(DiagnosticArray, "/diagnostics", qos.REQUESTS)
    path, markers = (
        nodes.listen(Path, "path", qos.LATCHED),
        nodes.listen(MarkerArray, "markers", qos.LATCHED),
    )
    reference = nodes.listen(MultiDOFJointTrajectory, "reference", qos.LATCHED)
    hand_backs = nodes.listen(String, "hand_back", qos.LATCHED)
    start, abort = (nodes.node.create_client(Trigger, name) for name in ("start", "abort"))
    nodes.start("controller", autostart=False, monitor_timeout="25e-2", capture_radius=1)
    refusal = nodes.call(start)
    assert not refusal.success and "no plan" in refusal.message

    nodes.start("simulator", "monitor", "planner")
    nodes.wait_for(lambda: nodes.seen.status.samples > 200 and path and markers and reference)
    nodes.wait_for(lambda: diagnostics and len(diagnostics[-1].status) == 4)
    assert nodes.seen.status.phase is Phase.HOLDING
    limits = {
        s.name: {v.key: v.value for v in s.values}.get("limit") for s in diagnostics[-1].status
    }
    assert limits["/uav/monitor: start position V1"] == "0.4"
    assert (
        path[0].poses[0].pose.position.y
        == reference[0].points[0].transforms[0].translation.y
        == 1.5
    )
    assert {marker.ns for marker in markers[0].markers} >= {"obstacles", "tube", "targets"}

    assert nodes.call(start).success
    nodes.wait_for(lambda: any("clearance" in s.name for s in diagnostics[-1].status))
    assert "already" in nodes.call(start).message
    assert nodes.call(abort).success
    nodes.wait_for(lambda: hand_backs and nodes.seen.status.phase is Phase.LEFT)
    assert hand_backs[0].data == "aborted on request" and "over" in nodes.call(start).message


@pytest.mark.parametrize("victim", ["monitor", "controller"])
def test_a_node_dies_in_flight_and_the_vehicle_comes_to_rest(nodes, victim):
    samples = nodes.listen(Odometry, "odometry", qos.NEWEST)
    hand_backs = nodes.listen(String, "hand_back", qos.LATCHED)
    nodes.start("controller", patience=5 if victim == "monitor" else DEADLINE)
    nodes.start("monitor", "planner")
    with nodes.hosting_the_simulator() as simulator:
        nodes.wait_for(lambda: samples and last_speed(samples) > 0.3)
        nodes.kill(victim)
        if victim == "controller":
            simulator._patience = 0.1  # only now may time go on without it
        nodes.wait_for(lambda: hand_backs and last_speed(samples) < 0.01)
    assert f"the {victim} has been silent for 0." in hand_backs[0].data
    position = samples[-1].pose.pose.position
    assert hop().world.bounds.depth([position.x, position.y, position.z]) > 0.3


def test_any_odometry_is_received_and_a_false_plan_is_not_flown(nodes):
    commands = nodes.listen(WrenchStamped, "command", qos.RECENT)
    nodes.start("controller", lockstep=False, use_sim_time=True)
    plans = nodes.publisher(String, "plan", qos.PLANS)
    for text, named in (
        ("{", "refused"),
        (json.dumps({"format": "other"}), "format"),
        (plan_to_json(with_segment(quick_hop(), 0, position_error=0.1)), "claimed position"),
    ):
        plans.publish(String(data=text))
        nodes.wait_for(lambda n=named: n in nodes.seen.status.refused)
    assert nodes.seen.status.phase is Phase.WAITING
    plans.publish(String(data=plan_to_json(quick_hop())))
    nodes.wait_for(lambda: "/uav/odometry" in nodes.seen.status.link)

    stamp = 0
    for reliability in (ReliabilityPolicy.BEST_EFFORT, ReliabilityPolicy.RELIABLE):
        for durability in (DurabilityPolicy.VOLATILE, DurabilityPolicy.TRANSIENT_LOCAL):
            profile = QoSProfile(depth=1, reliability=reliability, durability=durability)
            odometry, first = nodes.publisher(Odometry, "odometry", profile), stamp

            def answered(odometry=odometry, first=first):
                nonlocal stamp
                stamp += 1000
                odometry.publish(pack_odometry(stamp, State(hop().start.position)))
                time.sleep(0.01)
                return commands and commands[-1].header.stamp.nanosec > first

            nodes.wait_for(answered)
            assert commands[-1].wrench.force.z == pytest.approx(4.34 * 9.81)
            nodes.node.destroy_publisher(odometry)


@pytest.mark.parametrize(
    ("parameters", "code", "named"),
    [
        ({"plan": "", "scenario": "nowhere.yaml"}, 2, "nowhere.yaml"),
        ({"lead_time": "soon"}, 2, "parameter lead_time"),
    ],
)
def test_a_node_with_bad_input_exits_with_a_message(nodes, parameters, code, named):
    nodes.start("planner", **parameters)
    assert nodes.processes.running["planner"].wait(DEADLINE) == code
    log = nodes.processes.log_path("planner").read_text()
    assert named in log and "Traceback" not in log
