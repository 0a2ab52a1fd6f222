"""Flights of real PX4 under the real `ros2 launch`, judged by the simulator's ground truth.

    PX4_BUILD=~/PX4-Autopilot pytest test/sitl/test_flights.py -s -k "gazebo and room and rates"

They need MicroXRCEAgent and the matching px4_msgs, and Gazebo for those named so. PX4_FLIGHTS sets
how many are flown in a row, and PX4_RESULTS names a folder to keep their figures in. A flight over
its timing budget must be called not covered, but does not fail: that depends on the computer.
"""

import json
import math
import os
from pathlib import Path

import numpy as np
import pytest
import pyulog
import yaml

import quad_reach_avoid
from quad_reach_avoid.formats.plan.file import save_plan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.model.measured import COMMANDS
from support.launching import ROOT, needs_ros2_launch
from support.nodes import processes_naming
from support.px4_autopilot import HOLD, LAND
from support.px4_installation import free_instance
from support.px4_sitl import OWN_CONTROLLER, fly

BUILD = os.environ.get("PX4_BUILD")
if not BUILD:
    pytest.skip("set PX4_BUILD to fly real PX4 SITL", allow_module_level=True)

FLIGHTS = int(os.environ.get("PX4_FLIGHTS", "10"))
SCENARIOS = Path(quad_reach_avoid.__file__).parent / "data" / "scenarios"
STARTS = {  # the corners of the box that they are drawn from
    "x500_room": ([-0.7, -1.6, 1.6], [0.6, 1.6, 2.7]),
    "x500_field": ([-3, -4, 7], [3, 3, 9]),
    "x500_sprint": ([-1, -1, 1.6], [2, 2, 3]),
    "sih_room": ([-0.5, -3, 4.2], [0.5, 0, 5]),
    "sih_field": ([-2, -6, 13.5], [0, -1, 15]),
}
WIND = 3.0  # m/s
TIMING = ("period", "latency")
each_command = pytest.mark.parametrize("command", COMMANDS)
pytestmark = [needs_ros2_launch, pytest.mark.usefixtures("ros_domain")]


@pytest.fixture
def flight(request, tmp_path, cli, capsys):
    """Fly once, check what holds of every flight, and keep the figures."""
    kept = Path(os.environ.get("PX4_RESULTS", tmp_path), f"{request.node.name}.json")
    results = []

    def run(file, fault="", **arguments):
        folder = tmp_path / str(len(results))
        result = fly(folder, file, fault, px4=BUILD, instance=free_instance(), **arguments)
        output = result.pop("output")
        replayed = cli("replay", folder / "bag", "--json")
        result["replay"] = replayed.json() if replayed.out else {"verdict": replayed.err}
        results.append(result | {"arguments": arguments, "folder": folder})
        kept.parent.mkdir(parents=True, exist_ok=True)
        kept.write_text(json.dumps(results, indent=1, default=str))
        with capsys.disabled():
            print(f"\n{request.node.name} {len(results)}: {figures(result)}", end=" ", flush=True)

        verdict = result["verdict"].rstrip(".")
        assert verdict in output and result["truth"]["account"] in output
        assert "Traceback" not in output and "Illegal option" not in output
        assert processes_naming(folder) == []
        assert result["code"] == (0 if result["reached"] else 1)
        assert not (result["covered"] and (broken(result) or result["truth"]["uncovered"]))
        # A killed controller's bag stops short, which the replay adds as a last reason.
        assert result["replay"]["verdict"].split("; the bag is partial")[0].rstrip(".") == verdict
        assert fault == "monitor" or result["summary"] == result["verdict"]
        return result | {"folder": folder}

    return run


def broken(result):
    conditions = result.get("conditions", {})
    over = [name for name, c in conditions.items() if not c["value"] <= c["limit"]]
    return [name for name in over if name != "true clearance"]


def figures(result):
    values = {name: c["value"] for name, c in result.get("conditions", {}).items()}
    if not values:
        return result["verdict"]
    estimate = " ".join(f"{v:.3f}" for name, v in values.items() if "estimate" in name)
    timing = " ".join(f"{n} {1e3 * v:.0f} ms" for k, v in values.items() for n in TIMING if n in k)
    shares = " ".join(f"{c['value'] / c['limit']:.0%}" for c in result["residuals"].values())
    return (
        f"reached {result['reached']}, covered {result['covered']} "
        f"(without the truth {result['without_truth']['covered']}), "
        f"error {result['worst_error']:.3f} m, {result['share_of_tube']:.0%} of the tube, "
        f"{result['top_speed']:.1f} m/s, {result['top_acceleration']:.1f} m/s², "
        f"estimate {estimate}, {timing or f'residuals {shares}'}, {result['seconds']:.0f} s"
        + ("" if result["covered"] else f"\n  {result['verdict']}")
        + ("" if result["reached"] else f"\n  {result['afterwards']}")
    )


def varied(name, random, file):
    content = yaml.safe_load((SCENARIOS / f"{name}.yaml").read_text())
    position, yaw = random.uniform(*STARTS[name]).round(2), random.uniform(-math.pi, math.pi)
    content["start"] = {"position": position.tolist(), "yaw": round(yaw, 2)}
    file.write_text(yaml.safe_dump(content))
    return file


def require_arrival(result):
    assert result["reached"] and result["share_of_tube"] <= 1, result["verdict"]
    assert result["replay"]["passed"] and result["replay"]["compared"] > 500
    # Every budget but the computer's timing is the scenario's to get right.
    reasons = [*result["reasons"], *broken(result)]
    assert [reason for reason in reasons if not any(word in reason for word in TIMING)] == []


def last_logged_position(folder):
    """Of Gazebo's model, east and north, read apart from the referee's code."""
    topic = "vehicle_local_position_groundtruth"
    data = pyulog.ULog(str(next(folder.glob("log/*/*.ulg"))), [topic]).get_dataset(topic).data
    return np.array([data["y"][-1], data["x"][-1]])


@each_command
@pytest.mark.parametrize(
    ("name", "wind", "seed"),
    [("x500_room", 0, 6), ("x500_field", WIND, 2), ("x500_field", 0, 3), ("x500_sprint", 0, 5)],
    ids=["room", "field_wind", "field_still", "sprint"],
)
def test_gazebo_in_a_row(flight, tmp_path, name, wind, seed, command):
    random, target = np.random.default_rng(seed), load_scenario(name).targets[-1].box
    results = []
    for number in range(FLIGHTS):
        scenario = varied(name, random, tmp_path / f"{number}.yaml")
        towards = random.uniform(-math.pi, math.pi)
        blowing = f"[{wind * math.cos(towards):.2f},{wind * math.sin(towards):.2f},0]"
        results.append(flight("gazebo.launch.py", scenario=scenario, wind=blowing, command=command))
    for result in results:
        require_arrival(result)
        place = last_logged_position(result["folder"])
        assert (target.min[:2] < place).all() and (place < target.max[:2]).all()


@each_command
@pytest.mark.parametrize("name", ["sih_field", "sih_room"])
def test_builtin_simulator_in_a_row(flight, tmp_path, name, command):
    random = np.random.default_rng(4)
    vision = {"px4_parameters": ROOT / "config/px4_vision.params"} if name == "sih_room" else {}
    files = [varied(name, random, tmp_path / f"{number}.yaml") for number in range(FLIGHTS)]
    for result in [
        flight("sitl.launch.py", scenario=file, command=command, **vision) for file in files
    ]:
        require_arrival(result)


@each_command
@pytest.mark.parametrize(
    ("fault", "mode", "cause"),
    [
        ("controller", HOLD, "the controller has been silent"),
        ("monitor", HOLD, "the monitor has been silent"),
        ("pause", HOLD, "odometry"),
        ("take_over", LAND, "the pilot or a PX4 failsafe took over"),
    ],
    ids=["killed_controller", "killed_monitor", "pause", "take_over"],
)
def test_gazebo_fault(flight, fault, mode, cause, command):
    result = flight("gazebo.launch.py", fault, scenario="x500_field", command=command)
    assert not result["reached"] and not result["covered"] and cause in result["verdict"]
    assert result["share_of_tube"] <= 1 and result["conditions"]["true clearance"]["value"] > 0
    afterwards = result["afterwards"]
    assert afterwards["modes"] == [mode] and afterwards["watched"] > 3
    assert afterwards["uncommanded"] <= 0.4 and afterwards["tilt"] < 0.6


def test_gazebo_tracks_closer_than_px4s_own_controller(flight, tmp_path, capsys):
    """The same plan, and PX4 at its default gains. Both are judged by the ground truth."""
    file, folder = tmp_path / "plan.json", tmp_path / "own"
    save_plan(quad_reach_avoid.plan(load_scenario("x500_room")), file)
    given = {"px4": BUILD, "instance": free_instance(), "plan": file, "autostart": "false"}
    assert fly(folder, "gazebo.launch.py", OWN_CONTROLLER, **given)["code"] == 0
    theirs = json.loads((folder / f"{OWN_CONTROLLER}.json").read_text())
    assert theirs["first_error"] < 0.05, "PX4 had not settled at the start"
    for command in COMMANDS:
        require_arrival(ours := flight("gazebo.launch.py", plan=file, command=command))
        ratio = ours["worst_error"] / theirs["worst_error"]
        with capsys.disabled():
            print(f"\n  {ratio:.2f} of PX4's own {theirs['worst_error']:.3f} m")
        assert ratio <= 0.25


def test_gazebo_at_half_speed(flight):
    require_arrival(flight("gazebo.launch.py", scenario="x500_room", speed=0.5))
