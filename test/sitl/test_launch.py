"""The PX4 launch files under the real `ros2 launch`.

Gazebo, PX4, the agent and RViz are stand-ins that note how they were started. The nodes are real,
and talk to the test autopilot. test_sitl.py launches the real PX4.
"""

import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from quad_reach_avoid.formats.plan.file import save_plan
from support.launching import install, launch_command, needs_ros2_launch
from support.nodes import DEADLINE, processes_naming
from support.px4_autopilot import Autopilot, Settings
from support.px4_installation import free_instance, install_stand_ins, started
from support.px4_plans import START, short_plan
from support.px4_rig import AutopilotNode, Px4Nodes

pytestmark = [needs_ros2_launch, pytest.mark.usefixtures("ros_domain")]


@pytest.fixture
def environment(tmp_path):
    install_stand_ins(tmp_path)
    save_plan(short_plan(), tmp_path / "plan.json")
    return install(tmp_path / "install") | {"DISPLAY": ":9"}


@contextmanager
def launched(folder, environment, file, namespace, /, **arguments):
    """Yield the nodes' listener and the test autopilot, which runs while the test waits."""
    with Px4Nodes(folder, namespace) as nodes:
        px4 = Autopilot(short_plan().scenario.vehicle, Settings(ground=(*START[:2], 0.0)))
        wire = AutopilotNode(nodes.node, px4, clock=False)
        nodes.advance = lambda: (wire.step(), [nodes.spin(0.002) for _ in range(5)])
        files = {"plan": folder / "plan.json", "bag": folder / "bag"}
        nodes.run("launch", launch_command(file, **files, **arguments), environment)
        try:
            # A node that is interrupted while it still imports would print a traceback.
            voices = "mission", "progress", "summary", "recording"
            nodes.wait_for(lambda: all(map(nodes.node.count_publishers, voices)))
            yield nodes, px4
        finally:
            nodes.signal(signal.SIGINT, "launch")
            nodes.processes["launch"].wait(DEADLINE)


def test_gazebo_starts_the_world_px4_the_agent_rviz_and_the_nodes(tmp_path, environment):
    instance = free_instance()
    arguments = {"px4": tmp_path / "PX4", "instance": instance, "folder": tmp_path / "run"}
    namespace = f"px4_{instance}"
    with launched(tmp_path, environment, "gazebo.launch.py", namespace, **arguments) as (nodes, _):
        nodes.wait_for(lambda: nodes.link and len(started(tmp_path)) == 5)
        nodes.wait_for(lambda: nodes.node.count_publishers("ground_truth"))
        assert nodes.link["origin"] == [0, 0, 0]

    commands, world = started(tmp_path), tmp_path / "run" / "scenario.sdf"
    agent = f"MicroXRCEAgent udp4 -p {8888 + instance} -v 3"
    assert {f"gz sim -r -s {world}", "gz sim -g", agent} < set(commands)
    (given,) = [commands[c] for c in commands if c.startswith(f"px4 -d -i {instance}")]
    assert (given["PX4_SIM_MODEL"], given["PX4_GZ_WORLD"]) == ("gz_x500_vision", "scenario")
    assert given["PX4_PARAM_COM_OF_LOSS_T"] == "0.2"
    (rviz,) = [command for command in commands if command.startswith("rviz2 -d")]
    assert Path(rviz.split()[2]).is_file()
    assert processes_naming(tmp_path) == []


def test_a_flight_that_never_starts_ends_the_launch_with_an_error(tmp_path, environment):
    arguments = {"px4": tmp_path / "PX4", "instance": free_instance(), "folder": tmp_path / "run"}
    arguments |= {"record": "false", "exit_when_done": "true", "time_limit": 5}
    command = launch_command("sitl.launch.py", **arguments)
    done = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=DEADLINE
    )
    assert done.returncode == 1 and "The target is not reached" in done.stdout + done.stderr
    assert processes_naming(tmp_path) == []


def test_the_companion_starts_the_serial_agent_and_does_not_arm(tmp_path, environment):
    arguments = {"device": "/dev/ttyAMA0", "origin": "[1, -2.0, 0]"}
    with launched(tmp_path, environment, "companion.launch.py", "", **arguments) as (nodes, px4):
        nodes.wait_for(lambda: "not armed" in nodes.status.link and started(tmp_path))
        assert "arm:=true" in nodes.call("start").message
        assert nodes.link["origin"] == [1, -2, 0] and px4.history == []
    assert list(started(tmp_path)) == ["MicroXRCEAgent serial --dev /dev/ttyAMA0 -b 921600"]


@pytest.mark.parametrize(
    ("file", "arguments", "expected"),
    [
        ("companion.launch.py", {"device": "/dev/ttyAMA0", "scenario": "x500_room"}, "origin"),
        ("sitl.launch.py", {"px4": "nowhere"}, "holds no bin/px4"),
    ],
)
def test_bad_arguments_start_nothing(tmp_path, environment, file, arguments, expected):
    command = launch_command(file, **arguments)
    result = subprocess.run(
        command, env=environment, capture_output=True, text=True, timeout=DEADLINE
    )
    assert result.returncode and expected in result.stdout + result.stderr
    assert started(tmp_path) == {}
