"""How the pilot and the PX4 sequence are kept in step."""

from dataclasses import replace

import pytest

from quad_reach_avoid.flight.messages import Phase, Verdict
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.flight.px4_flight import COMPLETE, Px4Flight
from quad_reach_avoid.flight.px4_preflight import WINDOW
from quad_reach_avoid.flight.px4_protocol import Autopilot, Request
from quad_reach_avoid.flight.px4_sequence import Options
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.plan import Join
from quad_reach_avoid.model.scenario import Start
from quad_reach_avoid.model.state import State
from support.px4_plans import START, short_plan


def waiting(after="hold", **reports):
    pilot = Pilot()
    ready = {"heard_at": 0, "system_id": 1, "estimate_valid": True, "armed": True, "offboard": True}
    px4 = Autopilot(**ready, **reports)
    flight = Px4Flight(pilot, px4, Options(), after)
    pilot.offer(short_plan())
    flight.advance(0, may_begin=True)
    flight.observe(State(START), 0)
    for index in range(WINDOW):
        flight.preflight.add_sample((index - WINDOW) * 10**7, State(START), 0)
        flight.preflight.add_delay(0.006)
    pilot.start_wanted = True
    return pilot, flight


def begun(after="hold", **reports):
    pilot, flight = waiting(after, **reports)
    pilot.hear(Verdict(0, pilot.plan.id))
    flight.advance(0, may_begin=True)
    assert flight.account()["stage"] == "arming"
    return pilot, flight


@pytest.mark.parametrize(
    ("verdict", "refusal"),
    [(None, "the monitor is silent"), (Verdict(0, "another"), "has not verified this plan")],
)
def test_it_does_not_take_off_without_the_monitor(verdict, refusal):
    pilot, flight = waiting()
    if verdict:
        pilot.hear(verdict)
    assert flight.advance(0, may_begin=True) is None
    assert flight.account()["stage"] == "waiting" and refusal in flight.refusal()


@pytest.mark.parametrize(
    ("after", "braking", "expected", "cause"),
    [
        ("land", False, Request.LAND, COMPLETE),
        ("land", True, Request.HOLD, "the plan braked to a hover short of its target"),
        ("hover", False, None, ""),
    ],
)
def test_what_follows_the_end_of_a_plan(after, braking, expected, cause):
    pilot, flight = begun(after)
    pilot.plans.current = replace(pilot.plan, join=Join(0.0, "parent", braking=braking))
    pilot.phase, pilot.cause, pilot.plans.time = Phase.ARRIVED, "", pilot.plan.end_time + 1.5
    assert flight.advance(0, may_begin=True) is expected and pilot.cause == cause


def test_a_dwell_in_the_last_target_is_over_before_the_hand_back():
    """This plan leaves most of the dwell to the hover after its end."""
    pilot, flight = begun()
    plan, longer = pilot.plan, replace(pilot.plan.scenario.targets[0], dwell=30.0)
    pilot.plans.current = replace(plan, scenario=replace(plan.scenario, targets=(longer,)))
    pilot.phase, pilot.plans.time = Phase.ARRIVED, 30.9
    assert flight.advance(0, may_begin=True) is None
    pilot.plans.time = plan.end_time + 31.1
    assert flight.advance(0, may_begin=True) is Request.HOLD and pilot.cause == COMPLETE


def test_a_start_is_refused_while_no_odometry_comes():
    """If it were accepted, the vehicle would take off whenever the link came back."""
    pilot, flight = waiting()
    pilot.step(0, State(START))
    pilot.hear(Verdict(0, pilot.plan.id))
    assert not flight.refusal()
    for tick in range(8):
        pilot.tick(tick * 20_000_000)
    assert "no odometry" in flight.refusal()
    pilot.step(8_000_000, State(START))
    assert not flight.refusal()


def test_a_monitor_that_dies_during_the_trim_ends_the_flight():
    pilot, flight = begun(heading_final=True, controls_rates=False)
    at_rest = State(START, rotation=from_yaw(pilot.plan.scenario.start.yaw))
    requests = []
    for stamp in range(0, 280_000_000, 10_000_000):
        assert pilot.phase is Phase.HOLDING or stamp > 250_000_000
        pilot.step(stamp, at_rest)
        flight.sequence.heartbeat(stamp)
        requests.append(flight.advance(stamp, may_begin=True))
    assert Request.HOLD in requests and "the monitor has been silent" in pilot.cause


def test_a_plan_from_another_start_ends_the_approach():
    pilot, flight = begun()
    pilot.offer(replace(pilot.plan, scenario=replace(pilot.plan.scenario, start=Start((0, 0, 3)))))
    assert flight.advance(0, may_begin=True) is Request.HOLD and "another start" in pilot.cause
