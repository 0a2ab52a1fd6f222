"""`replay` on bags as users have them."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys

import pytest
from rosbags import rosbag2

from quad_reach_avoid.formats.bags.codec import known_topic, known_types
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.formats.bags.writer import BagWriter
from quad_reach_avoid.formats.plan.file import save_plan
from support.recordings import fly, mission, short_plan


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    folder = tmp_path_factory.mktemp("flight") / "bag"
    write_flight(folder, mission(), "/fleet/uav1")
    return folder


def rewrite(source, folder, keep=lambda name: True, namespaces=("/fleet/uav1",)):
    """Copy a bag to sqlite3 as Humble writes it: with no definitions."""
    original = Bag(source)
    with rosbag2.Writer(folder, version=8) as writer:
        connections = {
            name: [
                writer.add_connection(
                    name.replace("/fleet/uav1", namespace), topic.type, typestore=known_types()
                )
                for namespace in namespaces
            ]
            for name, topic in original.topics.items()
            if keep(name.rpartition("/")[2])
        }
        for topic, time, data in original.records():
            for connection in connections.get(topic.name, ()):
                writer.write(connection, time, data)
    database = sqlite3.connect(next(folder.glob("*.db3")))
    database.execute("DROP TABLE message_definitions")
    database.close()
    return folder


def test_our_bag_passes_with_no_ros(bag):
    script = (
        "import sys; sys.modules['rclpy'] = None; import quad_reach_avoid.cli.main as m; m.main()"
    )
    command = [sys.executable, "-c", script, "replay", bag.parent, "--json"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (result["passed"], result["partial"], result["plans"]) == (True, False, 3)
    assert result["largest_difference"] < 1e-9


def test_a_changed_gain_exits_1(cli, bag):
    result = cli("replay", bag, "--gain", "kv=5.7")
    assert result.code == 1 and "commands differ" in result.said
    assert cli("replay", bag, "--gain", "kv=5.7", "--tolerance", "1").code == 0


def test_a_humble_sqlite_bag_passes(cli, bag, tmp_path):
    assert cli("replay", rewrite(bag, tmp_path / "a", namespaces=[""])).code == 0


def test_two_vehicles_need_a_choice(cli, bag, tmp_path):
    both = rewrite(bag, tmp_path / "a", namespaces=["/a", "/b/c"])
    result = cli("replay", both)
    assert result.code == 2 and "/a, /b/c. Choose one with --namespace" in result.err
    assert cli("replay", both, "--namespace", "b/c/").code == 0
    assert cli("replay", both, "--namespace", "d").code == 2


def test_odometry_and_commands_alone_need_the_plan(cli, tmp_path):
    write_flight(tmp_path / "all", fly(short_plan()), "/fleet/uav1")
    bare = rewrite(tmp_path / "all", tmp_path / "a", lambda name: name in ("odometry", "command"))
    result = cli("replay", bare)
    assert result.code == 2 and "--plan" in result.err
    save_plan(short_plan(), tmp_path / "plan.json")
    result = cli("replay", bare, "--plan", tmp_path / "plan.json", "--verbose")
    assert result.code == 0 and "worked out from the commands" in result.said


@pytest.mark.parametrize("storage", ["mcap", "db3"])
@pytest.mark.parametrize("metadata", [True, False])
def test_half_a_bag_replays_what_is_there_and_fails(cli, bag, tmp_path, storage, metadata):
    folder = (shutil.copytree if storage == "mcap" else rewrite)(bag, tmp_path / "a")
    data = next(folder.glob(f"*.{storage}"))
    os.truncate(data, data.stat().st_size // 2)
    if not metadata:
        (folder / "metadata.yaml").unlink()
    result = cli("replay", folder, "--json")
    found = result.json()
    assert result.code == 1 and found["partial"] and "cut short" in found["gaps"][0]
    assert found["compared"] > 50 and found["differences"] == 0


def test_a_bag_cut_only_at_its_very_end_is_still_partial(cli, bag, tmp_path):
    data = next(shutil.copytree(bag, tmp_path / "a").glob("*.mcap"))
    os.truncate(data, data.stat().st_size - 1)
    assert cli("replay", data.parent).code == 1
    os.truncate(data, 60)
    result = cli("replay", data.parent)
    assert result.code == 1 and "partial" in result.said


def test_missing_metadata_is_said(cli, bag, tmp_path):
    for name, copy, code in (("ours", shutil.copytree, 0), ("theirs", rewrite, 1)):
        (copy(bag, tmp_path / name) / "metadata.yaml").unlink()
        result = cli("replay", tmp_path / name)
        assert result.code == code and "metadata.yaml is missing" in result.said


@pytest.mark.parametrize(
    "options",
    [("--gain", "kp"), ("--gain", "kq=1"), ("--gain", "kp=nan"), ("--tolerance", "nan")],
)
def test_bad_options_exit_2(cli, bag, options):
    result = cli("replay", bag, *options)
    assert result.code == 2 and options[0].strip("-") in result.err


def test_a_bag_of_something_else_lists_its_topics(cli, tmp_path):
    writer = BagWriter(tmp_path / "a")
    writer.add_topic(known_topic("/chatter", "std_msgs/msg/String"))
    writer.close()
    result = cli("replay", tmp_path / "a")
    assert result.code == 2 and "/chatter" in result.err
