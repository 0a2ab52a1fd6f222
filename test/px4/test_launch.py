"""The PX4 launch files under the real `ros2 launch`.

Gazebo, PX4, the agent and RViz are stand-ins that note how they were started. The nodes are real,
and talk to the test autopilot. test_sitl.py launches the real PX4.
"""

import json
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from quad_reach_avoid.formats.plan_file import save_plan
from support.launching import install, launch_command, needs_ros2_launch, register, write_script
from support.px4_autopilot import Autopilot, Settings
from support.px4_plans import START, short_plan
from support.px4_rig import AutopilotNode, Px4Nodes

pytestmark = [needs_ros2_launch, pytest.mark.usefixtures("ros_domain")]

STAND_IN = """
import json, os, signal, sys
signal.signal(signal.SIGINT, lambda *_: sys.exit())
command = [os.path.basename(sys.argv[0]), *sys.argv[1:]]
given = {{name: value for name, value in os.environ.items() if name.startswith(("PX4_", "GZ_"))}}
with open({notes!r}, "a") as notes:
    notes.write(json.dumps([command, given]) + "\\n")
signal.pause()
"""


@pytest.fixture
def environment(tmp_path):
    prefix = tmp_path / "install"
    register(prefix, "rviz2")
    (tmp_path / "PX4/Tools/simulation/gz/models").mkdir(parents=True)
    (tmp_path / "started").touch()
    programs = [prefix / name for name in ("bin/gz", "bin/MicroXRCEAgent", "lib/rviz2/rviz2")]
    for program in [*programs, tmp_path / "PX4/build/px4_sitl_default/bin/px4"]:
        write_script(program, STAND_IN.format(notes=str(tmp_path / "started")))
    save_plan(short_plan(), tmp_path / "plan.json")
    return install(prefix)


def started(folder):
    """Return the environment of each stand-in, by its command line."""
    notes = map(json.loads, (folder / "started").read_text().splitlines())
    return {" ".join(command): environment for command, environment in notes}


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
            yield nodes, px4
        finally:
            nodes.signal(signal.SIGINT, "launch")
            nodes.processes["launch"].wait(60)


def test_gazebo_starts_the_world_px4_the_agent_rviz_and_a_flight(tmp_path, environment):
    arguments = {"px4": tmp_path / "PX4", "instance": 2, "folder": tmp_path / "run"}
    with launched(tmp_path, environment, "gazebo.launch.py", "px4_2", **arguments) as (nodes, px4):
        nodes.wait_for(lambda: px4.armed and len(started(tmp_path)) == 5)
        assert nodes.link["origin"] == pytest.approx([*START[:2], 0.24])

    commands, world = started(tmp_path), tmp_path / "run" / "scenario.sdf"
    assert {f"gz sim -r -s {world}", "gz sim -g", "MicroXRCEAgent udp4 -p 8890"} < set(commands)
    assert '<world name="scenario">' in world.read_text()
    (given,) = [commands[command] for command in commands if command.startswith("px4 -d -i 2")]
    assert (given["PX4_SIM_MODEL"], given["PX4_GZ_WORLD"]) == ("gz_x500", "scenario")
    assert given["PX4_PARAM_COM_OF_LOSS_T"] == "0.2"
    (rviz,) = [command for command in commands if command.startswith("rviz2 -d")]
    assert Path(rviz.split()[2]).is_file()
    assert (tmp_path / "bag" / "metadata.yaml").is_file()


def test_the_companion_starts_the_serial_agent_and_does_not_arm(tmp_path, environment):
    arguments = {"device": "/dev/ttyAMA0", "origin": "[1, -2.0, 0]"}
    with launched(tmp_path, environment, "companion.launch.py", "", **arguments) as (nodes, px4):
        nodes.wait_for(lambda: "not armed" in nodes.status.link)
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
    result = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert result.returncode and expected in result.stdout + result.stderr
    assert started(tmp_path) == {}
