"""Missions through the real nodes."""

import math
import time

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

from quad_reach_avoid.formats.plan.file import plan_from_json
from quad_reach_avoid.formats.scenario.file import scenario_to_dict
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import Target
from quad_reach_avoid.ros import any_qos, qos
from quad_reach_avoid.ros.any_qos import subscribe_to_any
from quad_reach_avoid.ros.embedded_flight import observing
from quad_reach_avoid.ros.processes import NodeProcesses
from support.intake import cloud, marker, markers
from support.nodes import DEADLINE, Graph, graph
from support.plans import corridor, corridor_plan

NODES = ("monitor", "planner")


def position(odometry):
    at = odometry.pose.pose.position
    return np.array([at.x, at.y, at.z])


def goal(x, y):
    message = PoseStamped()
    message.header.frame_id, message.pose.position.x, message.pose.position.y = "map", x, y
    return message


def pillar(x, y):
    return markers(marker(at=(x, y, 0), scale=(0.6, 0.6, 8)))


def caught_up(nodes, track):
    """Wait for the odometry that the latest status is about."""
    stamp = nodes.seen.status.stamp
    nodes.wait_for(lambda: track and Time.from_msg(track[-1].header.stamp).nanoseconds >= stamp)


def take_off(nodes):
    """Start only now, so that the test's publishers are connected before anything moves."""
    start = nodes.node.create_client(Trigger, "start")
    nodes.wait_for(lambda: nodes.seen.status.samples > 1 and not nodes.seen.status.cause)
    assert nodes.call(start).success
    nodes.wait_for(lambda: nodes.seen.status.flight)


def test_obstacles_and_goals_change_in_flight_and_the_bag_replays(tmp_path, ros_domain, cli):
    with (
        graph(tmp_path, corridor_plan(), bag=tmp_path / "bag") as nodes,
        nodes.hosting_the_simulator(),
    ):
        track = nodes.listen(Odometry, "odometry", qos.STREAM)
        plans = nodes.listen(String, "plan", qos.PLANS)
        nodes.start("recorder", *NODES)
        nodes.start("controller", autostart=False)
        obstacles = nodes.publisher(MarkerArray, "obstacles", qos.REQUESTS, listeners=4)
        goals = nodes.publisher(PoseStamped, "goal_pose", qos.REQUESTS)
        scenarios = nodes.publisher(String, "scenario", qos.REQUESTS, listeners=4)
        unplanned = nodes.listen(String, "unplanned", qos.LATCHED)
        take_off(nodes)

        def arrived_at(point):
            nodes.wait_for(
                lambda: (
                    nodes.seen.violations
                    or (nodes.seen.reached and np.abs(position(track[-1]) - point).max() < 0.5)
                )
            )
            assert not nodes.seen.violations

        on_the_way = corridor_plan().trajectory.at(corridor_plan().duration * 0.7).position
        obstacles.publish(pillar(*on_the_way[:2]))
        arrived_at([14, 3, 2])
        assert not unplanned
        for topic, message, named in (
            (goals, PoseStamped(header=Header(frame_id="odom")), "the frame is 'odom'"),
            (scenarios, String(data="world: ["), "the new scenario is refused"),
            (goals, goal(50.0, 3.0), "no plan to the new goal"),
        ):
            topic.publish(message)
            nodes.wait_for(lambda named=named: unplanned and named in unplanned[-1].data)
        goals.publish(goal(14.0, 5.0))
        arrived_at([14, 5, 2])
        nodes.wait_for(lambda: not unplanned[-1].data)
        other = corridor(targets=(Target(Box([14.5, 4.5, 2.6], [15.5, 5.5, 3.6])),))
        scenarios.publish(String(data=yaml.safe_dump(scenario_to_dict(other))))
        arrived_at([15, 5, 3.1])
        nodes.wait_for(lambda: len(plans) >= 4)
    joins = [plan_from_json(message.data).join for message in plans]
    assert joins[0] is None and len(joins) >= 4 and all(joins[1:])
    assert min(np.abs(position(sample) - on_the_way)[:2].max() for sample in track) > 0.3
    assert cli("replay", tmp_path / "bag").code == 0
    assert cli("report", tmp_path / "bag", "-o", tmp_path / "report.html").code == 0


@pytest.mark.parametrize("blocked", [False, True])
def test_the_planner_is_killed_halfway(tmp_path, ros_domain, blocked):
    with graph(tmp_path, corridor_plan()) as nodes, nodes.hosting_the_simulator():
        track = nodes.listen(Odometry, "odometry", qos.STREAM)
        nodes.start(*NODES)
        nodes.start("controller", autostart=False)
        goals = nodes.publisher(PoseStamped, "goal_pose", qos.REQUESTS)
        points = nodes.publisher(PointCloud2, "obstacle_points", qos.REQUESTS, listeners=4)
        take_off(nodes)
        goals.publish(goal(14.0, 5.0))
        nodes.wait_for(lambda: nodes.seen.status.plan != corridor_plan().id)
        # Time has moved to the join, so the simulator has heard that the planner is idle.
        nodes.kill("planner")
        if blocked:
            across = np.mgrid[12.1:12.2, 0.1:6:0.2, 0.1:4:0.2].reshape(3, -1).T
            points.publish(cloud(across))
            nodes.wait_for(lambda: nodes.seen.violations)
            left_at = nodes.seen.status.time
            nodes.wait_for(lambda: nodes.seen.status.time > left_at + 2)
            caught_up(nodes, track)
            assert "no replan had come" in nodes.seen.violations[0]
            assert max(position(sample)[0] for sample in track) < 12
        else:
            nodes.wait_for(lambda: nodes.seen.reached or nodes.seen.violations)
            assert not nodes.seen.violations
            caught_up(nodes, track)
            assert position(track[-1]) == pytest.approx([14, 5, 2], abs=0.5)


def test_a_new_goal_on_the_test_autopilot(tmp_path, ros_domain):
    from support.px4_rig import Px4Rig

    with Px4Rig(tmp_path, None, after="hover") as rig:
        goals = rig.node.create_publisher(PoseStamped, "goal_pose", qos.REQUESTS)
        obstacles = rig.node.create_publisher(MarkerArray, "obstacles", qos.REQUESTS)
        plans = []
        rig.node.create_subscription(String, "plan", plans.append, qos.PLANS)
        rig.launch("planner", scenario="x500_room")
        rig.wait_for(
            lambda: (
                rig.status.time > 1
                and goals.get_subscription_count()
                and obstacles.get_subscription_count() >= 4
            )
        )
        obstacles.publish(pillar(8.5, 2.5))
        goals.publish(goal(0.0, -1.0))
        deadline = time.monotonic() + DEADLINE
        while len(plans) < 2:  # simulated time stands still while the planner works
            assert time.monotonic() < deadline
            rig.spin(0.05)
        new = plan_from_json(plans[-1].data)
        rig.wait_for(lambda: rig.status.plan != new.join.parent)
        rig.wait_for(lambda: rig.reached)
        assert rig.status.phase.on_plan and rig.status.plan == plan_from_json(plans[-1].data).id
        assert new.scenario.targets[0].box.contains(rig.track[-1][1])
        assert new.scenario.targets[0].box.center[:2] == pytest.approx([0, -1])


def test_obstacles_are_heard_once_whatever_their_quality_of_service(ros_domain, monkeypatch):
    monkeypatch.setattr(any_qos, "COPY_WINDOW", math.inf)
    heard, profiles = [], (qos.PLANS, qos.STREAM, qos.RECENT)

    def news():
        return [text for data in heard if (text := deserialize_message(data, String).data)]

    with observing() as observer:
        nodes = Graph(NodeProcesses(None), observer, {})
        early = nodes.node.create_publisher(String, "news", qos.PLANS)
        early.publish(String(data="before anyone listened"))
        subscribe_to_any(nodes.node, String, "news", heard.append, depth=1000)
        nodes.wait_for(lambda: heard)
        for number, profile in enumerate(profiles):
            publisher = nodes.publisher(String, "news", profile, listeners=3 - number)
            if profile is qos.RECENT:  # best effort loses what comes before the reader has matched
                nodes.wait_for(lambda p=publisher: p.publish(String()) or len(heard) > 19)
            for index in (*range(8), 0):
                publisher.publish(String(data=f"{number} {index}"))
            nodes.wait_for(lambda n=number: len(news()) >= 10 + 9 * n)
        for _ in range(100):
            observer.spin(0.0)
    sent = [f"{number} {index}" for number in range(3) for index in (*range(8), 0)]
    assert sorted(news()) == sorted([*sent, "before anyone listened"])


def test_the_planner_keeps_an_early_scenario_and_hands_back_on_an_unreadable_obstacle(
    tmp_path, ros_domain
):
    other = corridor(targets=(Target(Box([5, 1, 1], [7, 3, 3])),))
    text = yaml.safe_dump(scenario_to_dict(other))
    (tmp_path / "first.yaml").write_text(yaml.safe_dump(scenario_to_dict(corridor())))
    with graph(tmp_path, corridor_plan()) as nodes:
        plans = nodes.listen(String, "plan", qos.PLANS)
        causes = nodes.listen(String, "hand_back", qos.LATCHED)
        nodes.node.create_publisher(String, "scenario", qos.LATCHED).publish(String(data=text))
        nodes.processes.start("planner", {"scenario": str(tmp_path / "first.yaml")})
        nodes.wait_for(lambda: len(plans) > 1)
        assert plan_from_json(plans[-1].data).scenario.targets[0].box.contains((6, 2, 2))
        obstacles = nodes.node.create_publisher(MarkerArray, "obstacles", qos.LATCHED)
        obstacles.publish(markers(marker(frame="camera")))
        nodes.wait_for(lambda: causes)
    assert "camera" in causes[0].data
