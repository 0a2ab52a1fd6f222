"""Flights of real PX4 under the real `ros2 launch`, judged by the simulator's ground truth.

    PX4_BUILD=~/PX4-Autopilot pytest test/px4/test_sitl.py -s -k "gazebo and room"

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
from quad_reach_avoid.formats.scenario_file import load_scenario
from support.launching import ROOT, needs_ros2_launch
from support.nodes import processes_naming
from support.px4_autopilot import HOLD, LAND
from support.px4_installation import free_instance
from support.px4_sitl import fly

BUILD = os.environ.get("PX4_BUILD")
if not BUILD:
    pytest.skip("set PX4_BUILD to fly real PX4 SITL", allow_module_level=True)

FLIGHTS = int(os.environ.get("PX4_FLIGHTS", "10"))
SCENARIOS = Path(quad_reach_avoid.__file__).parent / "data" / "scenarios"
STARTS = {  # the corners of the box that they are drawn from
    "x500_room": ([-0.7, -1.6, 1.6], [0.6, 1.6, 2.7]),
    "x500_field": ([-1, -6, 7], [4, 3, 9]),
    "sih_room": ([-0.5, -3, 4.2], [0.5, 0, 5]),
    "sih_field": ([-2, -6, 13.5], [0, -1, 15]),
}
WIND = 3.0  # m/s
TIMING = ("period", "latency")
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
    return (
        f"reached {result['reached']}, covered {result['covered']} "
        f"(without the truth {result['without_truth']['covered']}), "
        f"error {result['worst_error']:.3f} m, {result['share_of_tube']:.0%} of the tube, "
        f"estimate {estimate}, {timing}, {result['seconds']:.0f} s"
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


@pytest.mark.parametrize(
    ("name", "wind", "seed"),
    [("x500_room", 0, 1), ("x500_field", WIND, 2), ("x500_field", 0, 3)],
    ids=["room", "field_wind", "field_still"],
)
def test_gazebo_in_a_row(flight, tmp_path, name, wind, seed):
    random, target = np.random.default_rng(seed), load_scenario(name).targets[-1].box
    results = []
    for number in range(FLIGHTS):
        scenario = varied(name, random, tmp_path / f"{number}.yaml")
        towards = random.uniform(-math.pi, math.pi)
        blowing = f"[{wind * math.cos(towards):.2f},{wind * math.sin(towards):.2f},0]"
        results.append(flight("gazebo.launch.py", scenario=scenario, wind=blowing))
    for result in results:
        require_arrival(result)
        place = last_logged_position(result["folder"])
        assert (target.min[:2] < place).all() and (place < target.max[:2]).all()


@pytest.mark.parametrize("name", ["sih_field", "sih_room"])
def test_builtin_simulator_in_a_row(flight, tmp_path, name):
    random = np.random.default_rng(4)
    vision = {"px4_parameters": ROOT / "config/px4_vision.params"} if name == "sih_room" else {}
    files = [varied(name, random, tmp_path / f"{number}.yaml") for number in range(FLIGHTS)]
    for result in [flight("sitl.launch.py", scenario=file, **vision) for file in files]:
        require_arrival(result)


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
def test_gazebo_fault(flight, fault, mode, cause):
    result = flight("gazebo.launch.py", fault, scenario="x500_field")
    assert not result["reached"] and not result["covered"] and cause in result["verdict"]
    assert result["share_of_tube"] <= 1 and result["conditions"]["true clearance"]["value"] > 0
    afterwards = result["afterwards"]
    assert afterwards["modes"] == [mode] and afterwards["watched"] > 3
    assert afterwards["uncommanded"] <= 0.4 and afterwards["tilt"] < 0.6


def test_gazebo_at_half_speed(flight):
    require_arrival(flight("gazebo.launch.py", scenario="x500_room", speed=0.5))
