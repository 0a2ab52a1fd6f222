"""The recorder and the player, as real ROS processes."""

import subprocess
import time
from pathlib import Path

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point
from nav_msgs.msg import Odometry
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.serialization import serialize_message
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.formats.bags.codec import decoder, known_types
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.formats.bags.records import Topic
from quad_reach_avoid.formats.bags.replaying import BagReplay
from quad_reach_avoid.formats.plan.file import save_plan
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.embedded_flight import fly, observing
from quad_reach_avoid.ros.nodes.recorder_types import definition_of
from quad_reach_avoid.ros.processes import NodeProcesses
from support.launching import ROOT, install, launch_command, needs_ros2_launch
from support.nodes import DEADLINE, patient_parameters
from support.recordings import is_status, measured_flight, mission, short_plan


def until(observer, condition, each=lambda: None):
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline
        each()
        observer.spin(0.05)


def texts(folder, name):
    records = Bag(folder).records() if (folder / "metadata.yaml").exists() else ()
    return [decoder(r.topic)(r.data).data for r in records if r.topic.name == name]


@pytest.mark.parametrize(
    "message",
    [
        Odometry(child_frame_id="body"),
        MarkerArray(markers=[Marker(ns="tube", points=[Point(x=1.5)], frame_locked=True)]),
        DiagnosticArray(status=[DiagnosticStatus(level=b"\2", values=[KeyValue(key="a")])]),
        ParameterDescriptor(name="a", floating_point_range=[FloatingPointRange(step=0.5)]),
    ],
)
def test_a_definition_read_off_a_class_decodes_its_messages(message):
    kind = type(message)
    name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
    data = serialize_message(message)
    ours = decoder(Topic("/a", name, definition_of(kind)))(data)
    theirs = known_types().deserialize_cdr(data, name)
    assert known_types().serialize_cdr(ours, name) == known_types().serialize_cdr(theirs, name)


def test_a_lockstep_flight_is_recorded_whole_and_replays_exactly(ros_domain, tmp_path):
    save_plan(short_plan(), tmp_path / "plan.json")
    simulator = {"period": 0.01, "start_offset": [0.05, 0.0, 0.0]}
    nodes = patient_parameters(tmp_path / "plan.json", tmp_path / "bag", **simulator)
    assert fly(nodes, tmp_path / "logs", "a/b", lambda seen: None).reached
    outcome = BagReplay(tmp_path / "bag").finish()
    assert outcome.passed, outcome.failures
    assert outcome.compared > 100 * short_plan().duration and outcome.largest_difference == 0

    displays = yaml.safe_load((ROOT / "config/quad_reach_avoid.rviz").read_text())
    topics = Bag(tmp_path / "bag").topics
    for display in displays["Visualization Manager"]["Displays"][1:]:
        shown = topics[f"/a/b/{display['Topic']['Value']}"]
        assert shown.type.rpartition("/")[2] == display["Class"].rpartition("/")[2]


def test_it_follows_its_publishers_and_survives_a_kill(ros_domain, tmp_path):
    bag, settings = tmp_path / "bag", {"bag": str(tmp_path / "bag"), "topics": "extra, /far/away"}
    with NodeProcesses(tmp_path, "uav") as processes, observing("uav") as observer:
        node = observer.node
        latched = {
            name: node.create_publisher(String, name, qos.LATCHED)
            for name in (
                "plan",
                "/far/away",
                "unasked",
                "/other/plan",
                "/fmu/out/vehicle_status_v4",
            )
        }
        for publisher in latched.values():
            publisher.publish(String(data="early"))
        stream = node.create_publisher(String, "extra", qos.STREAM)
        processes.start("recorder", settings)
        until(observer, lambda: texts(bag, "/uav/extra"), lambda: stream.publish(String()))
        for index in range(900):
            stream.publish(String(data=str(index)))
        until(observer, lambda: "899" in texts(bag, "/uav/extra"))
        wanted = {"/uav/plan", "/uav/extra", "/far/away", "/fmu/out/vehicle_status_v4"}
        until(observer, lambda: all(texts(bag, name) for name in wanted))

        weaker = node.create_publisher(String, "plan", qos.NEWEST)
        late = String(data="late")
        until(observer, lambda: "late" in texts(bag, "/uav/plan"), lambda: weaker.publish(late))
        processes.running["recorder"].kill()

    assert list(filter(None, texts(bag, "/uav/extra"))) == [str(index) for index in range(900)]
    assert texts(bag, "/uav/plan").count("early") == 1
    killed = Bag(bag)
    assert {record.topic.name for record in killed.records()} == wanted
    assert "killed" in killed.gaps[0]


def test_the_player_refuses_a_vehicles_namespace(ros_domain, tmp_path):
    with NodeProcesses(tmp_path, "uav1") as processes:
        processes.start("player", {"bag": "any"})
        assert processes.running["player"].wait(DEADLINE) == 2
    assert "away from any vehicle" in Path(tmp_path, "player.log").read_text()


@pytest.mark.parametrize(
    "flight", [mission, lambda: measured_flight("rates")], ids=["several plans", "trimmed"]
)
def test_the_live_nodes_repeat_a_flight(ros_domain, tmp_path, flight):
    write_flight(tmp_path / "bag", flight(), "/uav1")
    timing = {"use_sim_time": True, "lockstep": True, "autostart": True, "patience": DEADLINE}
    with NodeProcesses(tmp_path, "replay") as processes:
        processes.start("player", {"bag": str(tmp_path / "bag"), "rate": 0})
        processes.start("controller", timing)
        processes.start("monitor", timing)
        code = processes.running["player"].wait(2 * DEADLINE)
    log = Path(tmp_path, "player.log").read_text()
    count = sum(is_status(event) and '"start": null' not in event.text for event in flight())
    assert code == 0 and f"{count} of {count} live commands match" in log, log


@needs_ros2_launch
def test_the_launch_file_replays_and_publishes_nothing_that_a_vehicle_hears(ros_domain, tmp_path):
    write_flight(tmp_path / "bag", mission())
    (tmp_path / "px4.yaml").write_text("/**: {ros__parameters: {link: px4, arm: true}}")
    command = launch_command(
        "replay.launch.py", bag="bag", rate=0, parameters=tmp_path / "px4.yaml"
    )
    published, log = set(), tmp_path / "launch.log"
    with observing() as observer, log.open("w") as output:
        node, environment = observer.node, install(tmp_path / "install")

        def look():
            names = (name for name, _ in node.get_topic_names_and_types())
            published.update(filter(node.count_publishers, names))

        launch = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=output)
        try:
            until(observer, lambda: launch.poll() is not None, look)
        finally:
            launch.terminate()
    assert "live commands match" in log.read_text() and "died" not in log.read_text()
    assert {"/replay/replayed_command", "/replay/clock"} <= published
    assert "/replay/command" not in published
    assert {name for name in published if not name.startswith("/replay/")} == {
        "/rosout",
        "/parameter_events",
    }
    assert BagReplay(next((tmp_path / "flights").iterdir())).finish().passed
