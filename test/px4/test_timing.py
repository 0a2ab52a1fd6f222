"""The delay that echoes show, and the checks that the link makes before it takes off."""

from dataclasses import replace

import pytest

from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.delay import DelayWatch
from quad_reach_avoid.px4.preflight import WINDOW, Preflight
from quad_reach_avoid.px4.protocol import Autopilot
from support.measured import measured_scenario
from support.px4_plans import START, open_scenario

MS = 1_000_000
SCENARIO = open_scenario(uncertainty={"period": 0.024, "latency": 0.02, "velocity": 0.05})
AT_REST = State(START)


def after_sending(*stamps):
    watch = DelayWatch()
    for stamp in stamps:
        watch.sent(stamp * MS)
    return watch


def test_the_greatest_delay_is_told_once():
    watch = after_sending(0, 8)
    watch.echoed(0, 12 * MS)
    watch.echoed(8 * MS, 13 * MS)
    assert watch.take() == (0.012, "") and watch.take() == (0.0, "")


def test_a_command_whose_echo_is_lost_arrives_with_the_next():
    assert after_sending(0, 8, 16).echoed(16 * MS, 21 * MS) == 0.021


def test_an_overtaken_ping_counts_in_full():
    watch = after_sending(0, 8)
    watch.echoed(8 * MS, 12 * MS)
    assert watch.echoed(0, 40 * MS) == 0.04


def test_with_no_echo_the_delay_is_unknown_until_one_bounds_it():
    watch = after_sending(*range(0, 500, 10))
    assert "confirmed no command" in watch.take()[1]
    watch.echoed(200 * MS, 205 * MS)
    assert watch.take()[0] == 0.205 and "confirmed no command" in watch.take()[1]
    watch.echoed(490 * MS, 495 * MS)
    assert watch.take() == (pytest.approx(0.295), "")


def test_a_negative_delay_is_reported():
    watch = after_sending(50)
    watch.echoed(50 * MS, 20 * MS)
    assert "before its sample" in watch.take()[1]


class Ground:
    def __init__(self, stamp=0, pinging=True, **reports):
        self.preflight = Preflight(Autopilot(estimate_valid=True, **reports), pinging)
        self.stamp = stamp

    def hear(self, count=WINDOW, gap=10, delay=0.006, state=AT_REST, resets=0, scenario=SCENARIO):
        for _ in range(count):
            self.stamp += gap * MS
            self.preflight.add_sample(self.stamp, state, resets)
            if delay is not None:
                self.preflight.add_delay(delay)
        return self.preflight.problem(scenario)


def test_it_listens_before_it_agrees():
    ground = Ground()
    assert "listening" in ground.hear(WINDOW - 10) and ground.hear(10) == ""


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"gap": 33}, "odometry rate"),
        ({"gap": -10, "count": 10}, "go back"),
        ({"delay": 0.04}, "40.0 ms from a sample"),
        ({"delay": -0.01}, "before its sample"),
        ({"delay": None}, "answers no ping"),
        ({"resets": 1, "count": 1}, "1 resets"),
        ({"state": AT_REST._replace(velocity=(0.2, 0, 0))}, "noise at rest"),
    ],
)
def test_a_fault_keeps_it_on_the_ground_only_while_it_is_recent(fault, named):
    ground = Ground()
    assert ground.hear() == ""
    assert named in ground.hear(**fault)
    assert ground.hear() == ""


def test_stamps_on_the_agents_clock_are_refused():
    assert "reboot PX4" in Ground(1_700_000_000 * 10**9).hear()


def test_a_late_sample_every_second_does_not_keep_it_on_the_ground():
    ground = Ground()
    for _ in range(3):
        ground.hear(99)
        problem = ground.hear(1, gap=60, delay=0.07)
    assert problem == ""


def test_the_measured_route_asks_only_what_its_law_and_its_estimate_need():
    def problem(**heard):
        return Ground().hear(scenario=measured_scenario(), **heard)

    assert problem(gap=20, delay=0.04, state=AT_REST._replace(rate=(0.5, 0, 0))) == ""
    assert "the plan needs 40 Hz" in problem(gap=33)
    assert "uncertainty.velocity" in problem(state=AT_REST._replace(velocity=(2, 0, 0)))
    assert "delay" in problem(delay=0.08) and "uncertainty" not in problem(delay=0.08)


def test_only_what_can_be_judged_is_asked():
    assert Ground(pinging=False).hear(delay=None) == ""
    assert Ground(armed=True).hear(state=AT_REST._replace(velocity=(0.2, 0, 0))) == ""
    ideal = replace(SCENARIO, uncertainty=replace(SCENARIO.uncertainty, period=0, latency=0))
    assert Ground().hear(scenario=ideal) == "" and "rate" in Ground().hear(gap=60, scenario=ideal)
