"""Flights of real PX4 SITL, judged by its ground truth. They take about 22 minutes.

    PX4_BUILD=~/PX4-Autopilot pytest test/px4/test_sitl.py -s

They need MicroXRCEAgent and the matching px4_msgs. PX4_FLIGHTS sets how many are flown in a row.
A flight that exceeds its timing budget fails, so the machine must never stall for 20 ms.
"""

import os
import signal
import subprocess
import time

import pytest

from quad_reach_avoid.formats.plan_file import save_plan
from quad_reach_avoid.formats.scenario_file import load_scenario
from quad_reach_avoid.planning.planner import plan
from support.launching import install, launch_command, needs_ros2_launch
from support.px4_autopilot import HOLD, LAND

BUILD = os.environ.get("PX4_BUILD")
if not BUILD:
    pytest.skip("set PX4_BUILD to fly real PX4 SITL", allow_module_level=True)

from support.px4_sitl import LOOPBACK_ONLY, fly_isolated, isolated  # noqa: E402

FLIGHTS = int(os.environ.get("PX4_FLIGHTS", "10"))
pytestmark = pytest.mark.usefixtures("ros_domain")


def planned(name, folder):
    save_plan(result := plan(load_scenario(name)), folder / "plan.json")
    return result, folder / "plan.json"


def show(results):
    for name, value in results[0].items():
        if isinstance(value, float):
            values = sorted(result[name] for result in results)
            print(f"{name:22} {values[0]:8.4f} to {values[-1]:8.4f}")


@pytest.mark.parametrize(
    ("scenario", "flags"),
    [("sih_field", []), ("sih_room", ["--vision", "--instance", "1"])],
    ids=["gps", "vision"],
)
def test_flights_in_a_row_from_the_ground_to_the_target(cli, tmp_path, scenario, flags):
    flown, file = planned(scenario, tmp_path)
    budget, results = flown.scenario.uncertainty, []
    for number in range(FLIGHTS):
        result = fly_isolated(BUILD, file, tmp_path / str(number), "--record", *flags)
        results.append(result)
        assert result["reached"] and not result["cause"] and not result["violation"]
        assert result["in_target"] and result["worst_share_of_tube"] <= 1
    replayed = cli("replay", tmp_path / "0" / "bag", "--json").json()
    assert replayed["passed"] and replayed["compared"] > 1000, replayed
    show(results)
    for result in results:
        assert result["exceeded"] == []
        assert result["position_estimate"] <= budget.position
        assert result["velocity_estimate"] <= budget.velocity
        assert result["attitude_estimate"] <= budget.attitude
        assert result["delay_max"] <= budget.latency
        assert result["period_max"] <= budget.period


@pytest.mark.parametrize(
    ("fault", "mode", "longest", "cause"),
    [
        ("kill", HOLD, 0.3, "the controller has been silent"),
        ("stall", HOLD, 0.4, ""),
        ("take_over", LAND, 0.1, "the pilot or a PX4 failsafe took over"),
    ],
)
def test_px4_takes_over_for_good(tmp_path, fault, mode, longest, cause):
    _, file = planned("sih_field", tmp_path)
    result = fly_isolated(BUILD, file, tmp_path, "--instance", "2", "--fault", fault)
    show([result])
    assert result["modes_after"] == [mode] and cause in result["violation"] + result["cause"]
    assert result["uncommanded"] <= longest and result["tilt_after"] < 0.6


@needs_ros2_launch
def test_one_launch_flies_from_the_ground_to_the_target_and_lands(tmp_path):
    arguments = {"px4": BUILD, "instance": 3, "folder": tmp_path, "bag": tmp_path / "bag"}
    command = isolated(launch_command("sitl.launch.py", after="land", **arguments))
    environment, output = install(tmp_path / "install") | LOOPBACK_ONLY, tmp_path / "output"
    with output.open("w") as log:
        launch = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 300
        while "released: disarmed" not in output.read_text():
            assert time.monotonic() < deadline and launch.poll() is None, output.read_text()
            time.sleep(0.5)
    finally:
        launch.send_signal(signal.SIGINT)
        launch.wait(60)
    assert "the target is reached" in output.read_text()
