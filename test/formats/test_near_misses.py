from pathlib import Path

import pytest

from quad_reach_avoid.formats.bundled import DATA
from quad_reach_avoid.formats.scenario.vehicle_file import load_vehicle

PARAMETERS = "# Onboard parameters for Vehicle 1\r\n#\r\n1\t1\tMPC_XY_P\t0.95\t9\r\n"
URDF = '<?xml version="1.0"?>\n<!-- no <sdf> -- yet -->\n<robot name="r"><link name="l"/></robot>'
FILES = {
    "a.plan": (b'{"fileType": "Plan", "mission": {}}', "QGroundControl mission", "init --mission"),
    "a.params": (PARAMETERS.encode("utf-16"), "autopilot's parameters", "identify"),
    "a.txt": (b"QGC WPL 110\n0\t1\t0\t16\n", "MAVLink waypoints", "save it as a .plan"),
    "a.ulg": (b"ULog\x01\x12\x35\x01\0\0", "PX4 flight log", "identify"),
    "a.mcap": (b"\x89MCAP0\r\n\x01\0", "ROS 2 bag", "replay"),
    "a.db3": (b"SQLite format 3\0", "ROS 2 bag", "replay"),
    "a.bag": (b"#ROSBAG V2.0\n\0", "ROS 1 bag", "rosbags-convert"),
    "a.urdf": (URDF.encode("utf-8-sig"), "URDF", "gz sdf -p"),
}
PLAN = ["plan", "-o", "plan.json"]
COMMANDS = [PLAN, ["verify"], ["init", "--map"], ["init", "--vehicle"], ["init", "--mission"]]


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", FILES)
def test_a_file_of_another_kind_is_named_with_what_to_give(cli, name):
    content, kind, advice = FILES[name]
    Path(name).write_bytes(content)
    for command in COMMANDS[: -1 if name == "a.plan" else None]:
        result = cli(*command, name)
        assert result.code == 2 and kind in result.err and advice in result.err, result.err


@pytest.mark.parametrize("content", ['<sdf version="1.9"/>', "# Octomap OcTree binary file\n"])
def test_a_map_given_as_a_scenario_is_sent_to_init(cli, content):
    Path("my map").write_text(content)
    assert "init --map 'my map'" in cli(*PLAN, "my map").err


def test_a_bags_folder_is_no_map(cli):
    Path("bag").mkdir()
    Path("bag/metadata.yaml").write_text("rosbag2_bagfile_information:\n  version: 5\n")
    assert "ROS 2 bag, not a map" in cli("init", "--map", "bag").err


def test_neither_a_name_nor_a_comment_makes_a_near_miss():
    comments = '# Onboard parameters for Vehicle 1\n# {"fileType": "Plan"}\n'
    Path("x.params").write_text(comments + (DATA / "vehicles/x500.yaml").read_text())
    assert load_vehicle("x.params").mass == load_vehicle("x500").mass
