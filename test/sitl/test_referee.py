"""The referee node, with the test in the place of the controller, a dead monitor, and PX4."""

import json
from pathlib import Path

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.embedded_flight import observing
from quad_reach_avoid.ros.processes import NodeProcesses
from quad_reach_avoid.ros.wire import pack_odometry
from support.nodes import DEADLINE, Graph
from support.px4_plans import short_plan
from support.sitl_log import BODY_HEIGHT, START, estimates, write_sitl_log

pytestmark = pytest.mark.usefixtures("ros_domain")


def refereed(folder, act, **parameters):
    """Return the referee's exit code, what it printed, and its record."""
    given = {"folder": str(folder), "body_height": BODY_HEIGHT, "exit_when_done": True}
    with NodeProcesses(folder / "logs") as processes, observing() as observer:
        processes.start("referee", given | {"log_patience": 1} | parameters)
        act(Graph(processes, observer, {}))
        code = processes.running["referee"].wait(DEADLINE)
    printed = Path(folder, "logs/referee.log").read_text()
    assert "Traceback" not in printed and "FATAL" not in printed
    return code, printed, json.loads((folder / "result.json").read_text())


def flight(folder, logged=True, killed=False, hovers=False, stops=False, **log):
    def act(graph):
        plan = short_plan()
        early = killed or stops
        end = 1.0 if early else plan.end_time + 1
        topics = {"plan": qos.PLANS, "progress": qos.LATCHED, "summary": qos.LATCHED}
        voices = {name: graph.node.create_publisher(String, name, q) for name, q in topics.items()}
        odometry = graph.node.create_publisher(Odometry, "odometry", qos.STREAM)
        truths = graph.listen(String, "ground_truth", qos.LATCHED)
        graph.wait_for(lambda: graph.node.count_publishers("ground_truth"))
        graph.wait_for(odometry.get_subscription_count)
        if logged:
            write_sitl_log(folder / "log/today/flight.ulg", [plan], end, **log)
        heard = estimates([plan], end)
        for time, state in heard:
            odometry.publish(pack_odometry(round(time * NANOSECONDS), state))
        assert odometry.wait_for_all_acked()
        summary = Summary(started=True, reached=not early, at_end=not early, left="complete")
        phase = Phase.FLYING if killed else Phase.ARRIVED if hovers else Phase.LEFT
        stamp, start = round(heard[-1][0] * NANOSECONDS), round(START * NANOSECONDS)
        status = Status(stamp, phase, plan.id, start, "flight", engaged=early or hovers)
        texts = plan_to_json(plan), summary.to_json(), status.to_json()
        for name, text in zip(("plan", "summary", "progress"), texts, strict=True):
            voices[name].publish(String(data=text))
        if hovers or stops:
            later = pack_odometry(stamp + NANOSECONDS, heard[-1][1])
            graph.node.create_timer(0.1, lambda: odometry.publish(later))
        graph.wait_for(lambda: truths)
        act.truth = Truth.from_json(truths[0].data)

    return act


def test_a_good_flight_passes_and_is_told(tmp_path):
    code, printed, record = refereed(tmp_path, act := flight(tmp_path), require_covered=True)
    assert code == 0 and record["reached"] and record["covered"], printed
    assert f"{record['verdict']}\n{act.truth.account}" in printed
    assert record["worst_error"] < 1e-3


def test_a_budget_that_the_launch_knows_broken_uncovers_a_good_flight(tmp_path):
    given = {"require_covered": True, "broken_budgets": "too much wind; too heavy"}
    code, printed, record = refereed(tmp_path, act := flight(tmp_path), **given)
    assert code == 1 and record["reached"] and not record["covered"]
    assert act.truth.uncovered == ("too much wind", "too heavy") and "too heavy" in printed


def test_a_flight_that_only_its_estimate_finished_fails(tmp_path):
    act = flight(tmp_path, astray=lambda _: np.array([-0.5, -1.0, -0.39]))
    code, printed, record = refereed(tmp_path, act)
    assert code == 1 and "The target is not reached: by the ground truth" in printed
    assert record["without_truth"]["covered"] and not record["covered"]


@pytest.mark.parametrize("strict", [False, True])
def test_without_a_log_of_its_own_a_flight_is_not_covered(tmp_path, strict):
    write_sitl_log(tmp_path / "log/earlier/flight.ulg", [short_plan()], short_plan().end_time + 1)
    code, printed, record = refereed(tmp_path, flight(tmp_path, False), require_covered=strict)
    assert code == strict and not record["covered"] and "PX4 wrote no log" in printed


def test_a_flight_whose_controller_falls_silent_is_judged_too(tmp_path):
    code, _, record = refereed(tmp_path, act := flight(tmp_path, killed=True))
    assert code == 1 and "before its plan did" in act.truth.missed
    assert record["flown"] == pytest.approx(0.99)


def test_a_flight_that_hovers_on_at_its_end_is_done_too(tmp_path):
    code, printed, record = refereed(tmp_path, flight(tmp_path, hovers=True))
    assert code == 0 and record["reached"], printed


def test_so_is_one_that_left_its_plan_and_hovers_on(tmp_path):
    code, printed, record = refereed(tmp_path, flight(tmp_path, stops=True))
    assert code == 1 and record["flown"] == pytest.approx(0.99), printed


def test_a_flight_that_never_starts_fails_at_the_time_limit(tmp_path):
    code, printed, _ = refereed(tmp_path, lambda _: None, time_limit=0.1)
    assert code == 1 and "the time limit of 0.1 s passed before the plan started" in printed
