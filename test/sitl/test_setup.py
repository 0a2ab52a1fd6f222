"""Preparing a simulated flight: what is chosen, what is checked, and what is left running."""

import os
import signal
import socket
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.sitl import arguments as sitl_arguments
from quad_reach_avoid.sitl.gazebo_model import read_gazebo_model
from quad_reach_avoid.sitl.prepare import prepare_sitl
from quad_reach_avoid.sitl.tether import tethered
from support.launching import ROOT, write_script
from support.nodes import DEADLINE, processes_naming
from support.px4_installation import free_instance, install_stand_ins

SCENARIO = """
vehicle: x500
measured: null
world: {{bounds: {{min: [-9, -9, 0], max: [9, 9, 9]}}, obstacles: {obstacles}}}
start: {{position: [-0.5, 1, 3], yaw: 2}}
target: {{min: [3, -1, 1], max: [6, 2, 4]}}
"""


@pytest.fixture
def build(tmp_path, monkeypatch, ros_domain):
    monkeypatch.setenv("PATH", str(tmp_path / "install/bin"))
    monkeypatch.setenv("DISPLAY", ":9")
    return install_stand_ins(tmp_path)


@pytest.fixture
def prepare(build, tmp_path, monkeypatch):
    """Planning is left out unless asked for, since it takes a second."""
    real = sitl_arguments.require_plan

    def run(planned=False, obstacles="[]", **arguments):
        monkeypatch.setattr(sitl_arguments, "require_plan", real if planned else lambda *_: None)
        (tmp_path / "task.yaml").write_text(SCENARIO.format(obstacles=obstacles))
        given = {"px4": build, "model": "gz", "scenario": tmp_path / "task.yaml"}
        given |= {"folder": tmp_path / "run", "instance": free_instance()} | arguments
        return prepare_sitl(ROOT / "config", {name: str(value) for name, value in given.items()})

    return run


def px4_environment(sitl):
    return {k.removeprefix("PX4_PARAM_"): v for k, v in sitl.processes["px4"].environment.items()}


def test_a_motion_capture_budget_gets_vision_whose_origin_is_the_worlds(prepare, tmp_path):
    sitl = prepare(wind="[1, -0.5,0]", speed="0.5")
    given = px4_environment(sitl)
    assert (given["PX4_SIM_MODEL"], sitl.origin) == ("gz_x500_vision", (0, 0, 0))
    assert [given[f"EKF2_{n}"] for n in ("EV_POS_Z", "GPS_CTRL", "GPS_DELAY")] == ["0.24", "0", "0"]
    assert sitl.referee["truth_origin"] == "[0.0, 0.0, 0.0]" and "will not" not in str(sitl.notes)
    world = ElementTree.parse(tmp_path / "run/scenario.sdf").find("world")
    assert world.findtext("include/uri") == "model://x500_vision"
    assert world.findtext("include/name") == given["PX4_GZ_MODEL_NAME"]
    pose = [float(word) for word in world.findtext("include/pose").split()]
    assert pose == pytest.approx([-0.5, 1, 0.227 - 0.24, 0, 0, 2])
    assert world.findtext("wind/linear_velocity") == "1 -0.5 0"
    assert world.findtext("physics/real_time_factor") == "0.5"


def test_a_gps_budget_gets_gps(prepare):
    sitl = prepare(scenario="x500_field", wind="[3, 0, 0]")
    given = px4_environment(sitl)
    assert given["PX4_SIM_MODEL"] == "gz_x500" and "EKF2_EV_CTRL" not in given
    assert "will not" not in str(sitl.notes)


@pytest.mark.parametrize(
    ("given", "cause"),
    [({"wind": "[0, 9, 0]"}, "the wind pushes"), ({"model": "sihsim_quadx"}, "weighs 1.00 kg")],
)
def test_the_referee_hears_of_a_wind_or_a_mass_only_where_it_is_assumed(prepare, given, cause):
    assumed, measured = prepare(**given), prepare(scenario="x500_field", **given)
    assert cause in assumed.referee["broken_budgets"] and cause in str(assumed.notes)
    assert "broken_budgets" not in measured.referee and cause not in str(measured.notes)
    assert "broken_budgets" not in prepare().referee


def test_the_command_that_is_checked_is_the_one_that_will_be_sent(prepare, tmp_path):
    (file := tmp_path / "mine.yaml").write_text("/**: {ros__parameters: {command: rates}}")
    with pytest.raises(BadInput, match="only the measured route can command rates"):
        prepare(parameters=file)
    assert prepare(parameters=file, command="torque").processes


@pytest.mark.parametrize(
    ("model", "height", "truth"),
    [("gz_x500", 0.727, "[0.0, 0.0, 0.0]"), ("sihsim_quadx", 0, "[-0.5, 1.0, 0.0]")],
)
def test_on_gps_the_origin_is_where_the_vehicle_stands(prepare, model, height, truth):
    table = "[{min: [-1, 0, 0], max: [0, 2, 0.5]}]" if height else "[]"
    sitl = prepare(model=model, obstacles=table)
    assert sitl.origin == pytest.approx((-0.5, 1, height)) and sitl.referee["truth_origin"] == truth
    assert f"{model} flies on GPS, but uncertainty.position is 0.03 m" in str(sitl.notes)
    assert ("weighs 1.00 kg" in str(sitl.notes)) == (model == "sihsim_quadx")


def test_each_gazebo_has_a_partition_of_its_own_and_a_window_only_on_a_display(
    prepare, monkeypatch
):
    first = prepare()
    monkeypatch.delenv("DISPLAY")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    second = prepare()
    names = "px4", "gazebo", "gazebo_window"
    (partition,) = {first.processes[name].environment["GZ_PARTITION"] for name in names}
    assert partition != second.processes["gazebo"].environment["GZ_PARTITION"]
    assert "gazebo_window" not in second.processes and "no display" in str(second.notes)


def test_all_that_is_missing_is_named_at_once(prepare, build, tmp_path):
    instance = free_instance()
    (build / "bin/px4-gz_bridge").unlink()
    (tmp_path / "install/bin/MicroXRCEAgent").unlink()
    (tmp_path / "PX4/Tools/simulation/gz/models/x500_base/model.sdf").unlink()
    write_script(tmp_path / "install/bin/gz", "print('7.9.0')")
    with socket.socket(type=socket.SOCK_DGRAM) as agent, pytest.raises(BadInput) as refusal:
        agent.bind(("127.0.0.1", 8888 + instance))
        wall = "[{min: [1.5, -9, 0], max: [2, 9, 9]}]"
        prepare(planned=True, obstacles=wall, instance=instance, wind="3")
    lines = str(refusal.value).split("\n- ")[1:]
    expected = ["wind", "", "Agent", f"port {8888 + instance}", "7.9.0", "gz_bridge", "submodule"]
    assert all(word in line for word, line in zip(expected, lines, strict=True)), lines
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"model": "gz_x50"}, "no airframe 'gz_x50'. It has gz_x500, "),
        ({"model": "sihsim_quadx", "wind": "[1, 0, 0]"}, "need Gazebo"),
        ({"wind": "[1, nan, 0]"}, "wind: "),
        ({"command": "attitude"}, "command: must be torque or rates"),
        ({"command": "rates", "scenario": "paper"}, "only the measured route can command rates"),
        ({"speed": "0"}, "speed: must be above 0"),
        ({"instance": "-1"}, "instance: "),
        ({"headless": "maybe"}, "headless: must be true or false"),
        ({"require_covered": "true"}, "needs exit_when_done"),
        ({"exit_when_done": "true", "after": "hover"}, "never done"),
        ({"px4_parameters": "absent.params"}, "absent.params"),
        ({"px4_parameters": "."}, "cannot be read"),
        ({"scenario": "paper"}, "px4|rotors"),
        ({"planned": True, "parameters": ROOT / "LICENSE"}, "not a ROS parameter file"),
        ({"obstacles": "[{min: [-0.3, 0, 0], max: [0, 2, 1.5]}]"}, "stand beneath the start"),
    ],
)
def test_a_bad_argument_is_named(prepare, arguments, expected):
    with pytest.raises(BadInput, match=expected):
        prepare(**arguments)


def test_a_px4_that_already_runs_is_named(prepare, tmp_path, monkeypatch):
    monkeypatch.setattr(
        "quad_reach_avoid.sitl.installation._INSTANCE_LOCK", f"{tmp_path}/lock-{{}}"
    )
    instance = free_instance()
    lock = f"open('{tmp_path}/lock-{instance}', 'w')"
    hold = f"import fcntl; fcntl.lockf(lock := {lock}, fcntl.LOCK_EX); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold], **pipes) as px4:
        px4.stdout.readline()
        with pytest.raises(BadInput, match="already running"):
            prepare(instance=instance)
        px4.communicate(b"\n")
    assert prepare(instance=instance).namespace == f"px4_{instance}"


def test_only_this_releases_parameters_are_set_and_no_earlier_flights(prepare, build, tmp_path):
    listed = '{"parameters": [{"name": "COM_OF_LOSS_T"}, {"name": "NAV_DLL_ACT"}]}'
    (build / "parameters.json").write_text(listed)
    (tmp_path / "my.params").write_text("1 1 COM_OF_LOSS_T 0.3 9\n1 1 COM_OF_LOS_T 1 9")
    (tmp_path / "run").mkdir()
    (tmp_path / "run/parameters.bson").touch()
    sitl = prepare(scenario="x500_field", px4_parameters=tmp_path / "my.params")
    given = {k: v for k, v in px4_environment(sitl).items() if not k.startswith(("PX4_", "GZ_"))}
    assert given == {"COM_OF_LOSS_T": "0.3", "NAV_DLL_ACT": "0"}
    assert "this PX4 has no COM_OF_LOS_T" in str(sitl.notes)
    assert not (tmp_path / "run/parameters.bson").exists()


def test_a_model_that_places_itself_has_its_body_at_its_frame(build):
    models = build.parent.parent / "Tools/simulation/gz/models"
    assert read_gazebo_model(models, "x500_base") == (0, 2.06, False)
    assert read_gazebo_model(models, "x500_vision") == (0.24, 2.06, True)


def test_parameters_are_set_after_the_airframe_and_before_any_module_starts(tmp_path):
    """The stand-in for rcS takes PX4's steps in their order, and aliases `set` as PX4 does."""
    (scripts := tmp_path / "etc/init.d-posix").mkdir(parents=True)
    (scripts / "px4-rc.simulator").write_text("echo simulator")
    (scripts / "rcS").write_text(
        'set -e\nalias set=echo\nR="$PWD/"\npx4_instance=$1\nPATH="$PATH:${R}etc/init.d-posix"\n'
        "echo airframe\n. px4-rc.simulator\necho modules\n"
    )
    write_script(tmp_path / "bin/px4-param", "import sys\nprint(*sys.argv[1:])")
    given = {"PATH": f"{tmp_path}/bin:{os.defpath}", "PX4_PARAM_UXRCE_DDS_SYNCT": "0"}
    command = ["/bin/sh", ROOT / "config/px4_startup.sh", "3"]
    done = subprocess.run(command, cwd=tmp_path, env=given, capture_output=True, text=True)
    setting = "--instance 3 set UXRCE_DDS_SYNCT 0"
    assert done.stdout.splitlines() == ["airframe", setting, "simulator", "modules", setting]
    assert not done.stderr


@pytest.mark.parametrize("ending", ["interrupted", "orphaned"])
def test_a_stubborn_program_and_its_children_do_not_outlive_the_launch(tmp_path, ending):
    stubborn = f"trap '' INT TERM; sh -c 'echo; sleep 999; : {tmp_path}' & wait"
    command = tethered(["sh", "-c", stubborn])
    parent = ["sh", "-c", '"$@"; :', "sh"] if ending == "orphaned" else []
    with subprocess.Popen([*parent, *command], stdout=subprocess.PIPE) as launch:
        launch.stdout.readline()
        assert len(processes_naming(tmp_path)) >= 3
        launch.send_signal(signal.SIGKILL if parent else signal.SIGINT)
    deadline = time.monotonic() + DEADLINE
    while processes_naming(tmp_path):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_tethered_program_keeps_its_exit_code():
    assert subprocess.run(tethered(["sh", "-c", "exit 3"])).returncode == 3
