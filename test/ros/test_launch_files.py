"""What each launch file would start. These need no `launch`, so they always run.

Each file runs in a Python that has only the standard library and stand-ins for ROS.
"""

import re
import shutil
from dataclasses import fields
from pathlib import Path

import pytest

from quad_reach_avoid.flight.monitor import MonitorSettings
from quad_reach_avoid.px4.options import Options
from support.launching import PACKAGE, ROOT, describe, entry_points, install
from support.px4_installation import free_instance, install_stand_ins
from support.px4_messages import provide_px4_msgs

FLYING = {"planner", "controller", "monitor", "recorder"}
NEEDED = {  # the arguments without which each file does not run
    "companion.launch.py": {"device": "/dev/ttyAMA0", "origin": "[1, 2, 0]"},
    "gazebo.launch.py": {"px4": "PX4"},
    "px4.launch.py": {"origin": "[1, 2, 0]"},
    "replay.launch.py": {"bag": "flight"},
    "rviz.launch.py": {},
    "sim.launch.py": {},
    "sitl.launch.py": {"px4": "PX4"},
}


@pytest.fixture
def launch(tmp_path, monkeypatch, ros_domain):
    provide_px4_msgs()
    monkeypatch.chdir(tmp_path)
    install_stand_ins(tmp_path)
    prefix = tmp_path / "install"
    environment = install(prefix) | {"AMENT_PREFIX_PATH": str(prefix), "WAYLAND_DISPLAY": ""}

    def run(file, /, display=":9", **arguments):
        if "px4" in NEEDED[file]:
            arguments = {"instance": free_instance(), "folder": tmp_path / "run"} | arguments
        given = {k: v for k, v in (NEEDED[file] | arguments).items() if v is not None}
        described = describe(prefix, environment | {"DISPLAY": display}, file, **given)
        require_known_parameters(described.nodes)
        return described

    return run


def require_known_parameters(nodes):
    """A node would ignore a misspelt parameter, so its source must name each one."""
    settings = {field.name for kind in (MonitorSettings, Options) for field in fields(kind)}
    links = "".join(file.read_text() for file in (ROOT / PACKAGE / "ros/links").rglob("*.py"))
    for name in nodes.keys() - {"rviz2"}:
        source = (ROOT / entry_points()[name].replace(".", "/")).with_suffix(".py").read_text()
        source += links * (name in ("controller", "monitor"))
        # Files give some parameters to all of their nodes alike.
        given = nodes[name]["parameters"].keys() - {"use_sim_time", "link", "autostart"} - settings
        assert given - set(re.findall(r"""["'](\w+)["']""", source)) == set(), name


def test_every_launch_file_is_tested_here():
    assert {file.name for file in (ROOT / "launch").glob("*.py")} == set(NEEDED)


@pytest.mark.parametrize("module", [PACKAGE, "pydantic", "yaml"])
def test_a_launch_file_cannot_import_the_package_or_its_libraries(launch, tmp_path, module):
    file = tmp_path / "install/share" / PACKAGE / "launch/sim.launch.py"
    file.write_text(f"import {module}\n{file.read_text()}")
    with pytest.raises(RuntimeError, match=f"No module named '{module}'"):
        launch("sim.launch.py")


@pytest.mark.parametrize(("file", "name"), [(f, name) for f in NEEDED for name in NEEDED[f]])
def test_what_has_no_safe_default_is_required(launch, file, name):
    with pytest.raises(RuntimeError, match=f"argument {name} was not provided"):
        launch(file, **{name: None})


@pytest.mark.parametrize("realtime", [False, True])
def test_sim(launch, realtime):
    nodes = launch("sim.launch.py", namespace="uav", realtime=realtime, scenario="1e3").nodes
    assert {name: node["namespace"] for name, node in nodes.items()} == dict.fromkeys(
        [*FLYING, "simulator"], "uav"
    )
    assert nodes["planner"]["parameters"]["scenario"] == "1e3"
    assert nodes["simulator"]["parameters"] == {"realtime": realtime}
    timing = {"use_sim_time": not realtime, "lockstep": not realtime}
    assert nodes["monitor"]["parameters"] == timing
    start = {"autostart": True, "wait_for_recorder": True}
    assert nodes["controller"]["parameters"] == timing | start
    assert (nodes["planner"]["endings"], nodes["simulator"]["endings"]) == ([None, 0], [0, 0])


def test_replay_keeps_every_node_from_a_vehicle(launch):
    nodes = launch("replay.launch.py", rviz="true").nodes
    assert set(nodes) == {"player", "controller", "monitor", "recorder", "rviz2"}
    for node in nodes.values():
        assert (node["namespace"], node["remappings"]["/clock"]) == ("/replay", "clock")
    assert nodes["controller"]["parameters"]["link"] == "generic"
    assert nodes["controller"]["remappings"]["command"] == "replayed_command"
    assert nodes["rviz2"]["parameters"] == {"use_sim_time": True}


@pytest.mark.parametrize("file", ["px4.launch.py", "companion.launch.py"])
def test_a_real_vehicle_is_neither_armed_nor_started_unasked(launch, file):
    described = launch(file, scenario="x500_room", record="false")
    nodes, given = described.nodes, described.nodes["controller"]["parameters"]
    assert set(nodes) == FLYING - {"recorder"}
    assert [given[name] for name in ("arm", "autostart", "wait_for_recorder")] == ["false"] * 3
    assert (given["link"], given["origin"]) == ("px4", "[1, 2, 0]")
    assert nodes["monitor"]["parameters"]["await_truth"] == "false"
    assert all(node["endings"] == [None, None] for node in nodes.values())
    agent = ["MicroXRCEAgent", "serial", "--dev", "/dev/ttyAMA0", "-b", "921600"]
    commands = [process["command"] for process in described.processes.values()]
    assert commands == [agent] * (file == "companion.launch.py")


def test_the_parameter_file_chooses_the_command_unless_an_argument_does(launch):
    assert "command" not in launch("companion.launch.py").nodes["controller"]["parameters"]
    given = launch("companion.launch.py", command="rates").nodes["controller"]["parameters"]
    assert given["command"] == "rates"


@pytest.mark.parametrize(
    ("scenario", "model", "origin"),
    [
        ("x500_field", "gz_x500", "[0.0, 0.0, 0.227]"),
        ("x500_room", "gz_x500_vision", "[0.0, 0.0, 0.0]"),
    ],
)
def test_gazebo(launch, tmp_path, scenario, model, origin):
    described = launch("gazebo.launch.py", scenario=scenario, exit_when_done="true")
    nodes, processes = described.nodes, described.processes
    assert (
        set(nodes) == FLYING | {"referee", "rviz2"}
        and Path(nodes["rviz2"]["arguments"][1]).exists()
    )
    assert {node["namespace"] for node in nodes.values()} == {
        f"px4_{described.declared['instance']}"
    }
    assert processes["px4"]["environment"]["PX4_SIM_MODEL"] == model
    assert processes["gazebo"]["command"][-5:] == [
        "gz",
        "sim",
        "-r",
        "-s",
        f"{tmp_path}/run/scenario.sdf",
    ]
    endings = {name: process["endings"] for name, process in processes.items()}
    assert endings.pop("gazebo_window") == [None, None]
    assert endings == {name: [0, 0] for name in ("agent", "px4", "gazebo")}
    given = nodes["controller"]["parameters"]
    assert (given["origin"], given["arm"], given["autostart"]) == (origin, "true", "true")
    assert nodes["planner"]["parameters"]["scenario"] == scenario
    assert nodes["monitor"]["parameters"]["await_truth"] == "true"
    assert nodes["referee"]["endings"] == [0, 1]


def test_sitl_needs_no_gazebo_and_runs_on_after_the_verdict(launch, tmp_path):
    (tmp_path / "install/bin/gz").unlink()
    described = launch("sitl.launch.py")
    assert set(described.processes) == {"agent", "px4"} and set(described.nodes) == FLYING | {
        "referee"
    }
    assert described.processes["px4"]["environment"]["PX4_SIM_MODEL"] == "sihsim_quadx"
    assert described.nodes["referee"]["endings"] == [None, None]


def test_what_a_simulation_lacks_stops_its_launch(launch, tmp_path):
    program = tmp_path / "install/lib" / PACKAGE / "prepare_sitl"
    hidden = "\nimport sys\nsys.modules['px4_msgs'] = None\n"
    program.write_text(program.read_text().replace("\n", hidden, 1))
    with pytest.raises(RuntimeError, match=r"(?s)no bin/px4.*absent\.yaml.*cannot import px4_msgs"):
        launch("gazebo.launch.py", px4="nowhere", scenario="absent.yaml")


@pytest.mark.parametrize("file", sorted(NEEDED.keys() - {"sitl.launch.py"}))
def test_without_a_display_or_rviz_it_says_so_and_goes_on(launch, tmp_path, file):
    blind = launch(file, rviz="true", display="")
    assert "no display for RViz" in str(blind.said) and "rviz2" not in blind.nodes
    assert ("controller" in blind.nodes) == (file != "rviz.launch.py")
    if "px4" not in NEEDED[file]:
        shutil.rmtree(tmp_path / "install/lib/rviz2")
        (tmp_path / "install/share/ament_index/resource_index/packages/rviz2").unlink()
        bare = launch(file, rviz="true")
        assert "RViz is not installed" in str(bare.said) and bare.nodes == blind.nodes
