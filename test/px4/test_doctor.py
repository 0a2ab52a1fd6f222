import math
import subprocess
import sys

import pytest

from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.link_checks import Listening, judge
from quad_reach_avoid.px4.protocol import Autopilot as Reports
from support.px4_autopilot import Autopilot, Settings
from support.px4_plans import START, open_scenario
from support.px4_rig import AutopilotNode, Px4Nodes

BENEATH = State((*START[:2], 0.0))


def doctor(folder, *arguments, **wire):
    """Return the exit code, the output, and what the test autopilot in px4_2 heard."""
    with Px4Nodes(folder, "px4_2") as nodes:
        px4 = Autopilot(open_scenario().vehicle, Settings(system_id=3))
        wire = AutopilotNode(nodes.node, px4, clock=False, **wire)
        command = [sys.executable, "-c", "from quad_reach_avoid.cli.main import main; main()"]
        process = subprocess.Popen([*command, "doctor", "-v", *arguments], stdout=subprocess.PIPE)
        nodes.advance = lambda: (wire.step(), nodes.spin(0.005), nodes.spin(0.005))
        nodes.wait_for(lambda: process.poll() is not None)
        rows = {
            line[7:].split("  ")[0]: line for line in process.stdout.read().decode().split("\n")
        }
        return process.returncode, rows, set(wire.last_heard)


def test_it_checks_a_live_link_and_sends_no_command(tmp_path, ros_domain):
    arguments = ["--namespace", "px4_2", "--origin", "5", "0", "0", "--timeout", "60"]
    code, rows, heard = doctor(tmp_path, "x500_room", *arguments, "--seconds", "1.5")
    assert all(rows[name].startswith("ok") for name in ("topics", "message versions", "system id"))
    assert " Hz" in rows["odometry rate"] and " ms" in rows["odometry jitter"]
    assert " ms from a sample back to PX4" in rows["delay"]
    assert code == 1 and rows["pose"].startswith("FAILS") and "[5.00, 0.00," in rows["pose"]
    assert heard == {"message_format_request"}


def test_it_names_a_mismatch(tmp_path, ros_domain):
    arguments = ["--namespace", "px4_2", "--timeout", "60"]
    code, rows, _ = doctor(tmp_path, *arguments, other_layouts=["vehicle_status"])
    assert code == 1 and rows["message versions"].startswith("FAILS")
    assert "differ on VehicleStatus" in " ".join(" ".join(rows.values()).split())


def test_with_no_px4_it_says_what_to_start(cli, ros_domain):
    result = cli("doctor", "--timeout", "0.5", "--json")
    (check,) = result.json()["checks"]
    assert result.code == 1 and "Start MicroXRCEAgent" in check["advice"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["paper"], "cannot fly on PX4"),
        (["--command", "x"], "torque or rates"),
        (["paper", "--command", "rates"], "only the measured route"),
        (["--namespace", "a b"], "not a ROS name"),
    ],
)
def test_bad_input(cli, ros_domain, arguments, expected):
    result = cli("doctor", *arguments)
    assert result.code == 2 and expected in result.err


def heard(first=0, lost=(), late=0.0, state=BENEATH, resets=(0,), valid=True):
    """Two seconds at 100 Hz, with every tenth sample `late`, on a clock at half speed."""
    stamps = [first + index * 10**7 for index in range(200) if index not in lost]
    arrivals = [2 * stamp + round(late * 1e9) * (n % 10 == 0) for n, stamp in enumerate(stamps)]
    reports = Reports(estimate_valid=valid, can_arm=True)
    return Listening(reports, arrivals, stamps, [state] * len(stamps), set(resets))


@pytest.mark.parametrize(
    ("listening", "failing", "advice"),
    [
        (heard(), None, ""),
        (heard(lost=range(50, 59)), "odometry rate", "uncertainty.period to at least 0.100"),
        (heard(lost=range(1, 200)), "odometry rate", "ekf2 status"),
        (heard(late=0.08), "odometry jitter", "uncertainty.latency well above 0.08"),
        (heard(first=1_800_000_000 * 10**9), "clock", "px4.params"),
        (heard(valid=False), "estimate", "GPS fix"),
        (heard(state=State((math.nan, 0, 0))), "estimate", "GPS fix"),
        (heard(resets=(3, 4)), "estimate", "settled"),
        (heard(state=State((0, 3, 0))), "pose", "add [1.00, -5.00]"),
        (
            heard(state=BENEATH._replace(velocity=(0, 0.9, 0))),
            "noise at rest",
            "velocity above 0.9",
        ),
    ],
)
def test_each_fault_fails_its_own_check(listening, failing, advice):
    failed = [finding for finding in judge(listening, open_scenario()) if not finding.ok]
    assert [finding.name for finding in failed] == ([failing] if failing else [])
    assert all(advice in finding.advice for finding in failed)
