import html
import json
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quad_reach_avoid import plan, save_plan
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.ros.wire import unpack_odometry
from support.measured import measured_plan
from support.nodes import DEADLINE, processes_naming
from support.plans import published_hop, quick_hop

FLY = [sys.executable, "-m", "quad_reach_avoid", "fly"]
STALL = 0.1  # s without a command or a verdict: 25 periods


@pytest.fixture
def short(tmp_path):
    save_plan(quick_hop(), tmp_path / "short.json")
    return tmp_path / "short.json"


def fly(folder, *arguments):
    done = subprocess.run([*FLY, *arguments, "--json"], cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in done.stderr and processes_naming(folder / "flights") == []
    return done.returncode, json.loads(done.stdout)


def wait_until(condition):
    deadline = time.monotonic() + DEADLINE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_papers_scenario_is_flown_and_its_bag_replays(tmp_path, ros_domain, cli):
    code, result = fly(tmp_path, "paper", "--start-offset", "0.1", "0.1", "-0.1")
    assert (code, result["reached"], result["violations"]) == (0, True, [])
    assert not result["budgets_exceeded"] and all(c["holds"] for c in result["conditions"])
    assert Path(result["bag"]).is_relative_to(tmp_path.resolve())
    assert cli("replay", result["bag"]).code == cli("verify", result["plan"]).code == 0


def test_a_start_outside_the_initial_set_is_refused(tmp_path, ros_domain, short):
    code, result = fly(tmp_path, short, "--start-offset", "0", "0", "1")
    assert (code, result["reached"], result["started"]) == (1, False, False)
    assert "V1 is 9.253 J and must be at most 0.4 J" in result["violations"][0]


def test_realtime_keeps_to_the_wall_clock_and_only_a_stall_may_end_it(tmp_path, ros_domain, short):
    began = time.time_ns()
    code, result = fly(tmp_path, short, "--realtime")
    ended = time.time_ns()
    records = list(Bag(Path(result["bag"])).records())

    def on(topic):
        return [record for record in records if record.topic.name.endswith(f"/{topic}")]

    stamps = [unpack_odometry(record.data)[0] for record in on("odometry")]
    assert began < min(stamps) < max(stamps) < ended
    if code == 0:
        assert (result["reached"], result["violations"]) == (True, [])
        assert max(stamps) - min(stamps) > quick_hop().duration * NANOSECONDS
    else:
        # No machine promises real time. A flight that it starved must end, and say so.
        assert code == 1 and result["violations"]
        beats = [[record.time for record in on(topic)] for topic in ("command", "verdict")]
        gaps = np.concatenate([np.diff([*times, max(stamps)]) for times in beats])
        assert gaps.max() > STALL * NANOSECONDS, result["violations"]


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_node_outlives_the_command(tmp_path, ros_domain, ending):
    scenario = quick_hop().scenario
    crawl = plan(replace(scenario, limits=replace(scenario.limits, acceleration=[1e-5] * 3)))
    assert crawl.duration > 5 * DEADLINE  # it cannot end by itself while the test looks away
    save_plan(crawl, tmp_path / "crawl.json")
    folder = tmp_path / "out"
    command = [*FLY, tmp_path / "crawl.json", "-o", folder]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as flying:
        try:
            wait_until(lambda: any(folder.glob("bag/*.mcap")) or flying.poll() is not None)
            assert flying.poll() is None
            wait_until(lambda: len(processes_naming(folder / "logs")) >= 9)
        finally:
            flying.send_signal(ending)
        assert b"Traceback" not in flying.stderr.read()
    if ending == signal.SIGINT:
        assert processes_naming(folder) == [] and flying.returncode == 130
    wait_until(lambda: processes_naming(folder) == [])


@pytest.mark.parametrize(
    ("flown", "flags", "headline"),
    [
        (quick_hop, [], "The target is reached, and the certificate covered the flight"),
        (published_hop, [], "The target is reached, but the certificate did not cover the flight"),
        (quick_hop, ["--start-offset", "0", "0", "1"], "The target is not reached"),
    ],
)
def test_the_verdict_is_the_same_everywhere(tmp_path, ros_domain, cli, flown, flags, headline):
    save_plan(flown(), tmp_path / "plan.json")
    code, result = fly(tmp_path, tmp_path / "plan.json", *flags)
    verdict, bag = result["verdict"], Path(result["bag"])
    assert verdict.startswith(headline) and result["covered"] == ("and the" in headline)
    assert code == ("not reached" in headline)
    replayed = cli("replay", bag, "--json").json()
    assert (replayed["verdict"], replayed["covered"]) == (verdict, result["covered"])
    assert cli("replay", bag, "--verbose").said.count(f"{verdict}\n") == 1
    assert verdict in (bag.parent / "logs" / "monitor.log").read_text()
    cli("report", bag, "-o", tmp_path / "flight.html")
    assert verdict.rstrip(".") in html.unescape((tmp_path / "flight.html").read_text())


def test_the_measured_route_flies_by_body_rates(tmp_path, ros_domain, cli):
    save_plan(measured_plan(), tmp_path / "plan.json")
    code, result = fly(tmp_path, tmp_path / "plan.json", "--command", "rates")
    assert (code, result["covered"]) == (0, True), result["verdict"]
    replayed = cli("replay", result["bag"], "--json").json()
    assert replayed["passed"] and replayed["covered"]


def test_the_papers_law_cannot_command_rates(tmp_path, short):
    code, result = fly(tmp_path, short, "--command", "rates")
    assert code == 2 and "only the measured route" in result["error"]
