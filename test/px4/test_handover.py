"""How the pilot and the PX4 sequence are kept in step."""

from dataclasses import replace

import pytest

from quad_reach_avoid.flight.messages import Phase, Verdict
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.flight.px4_flight import COMPLETE, Px4Flight
from quad_reach_avoid.flight.px4_protocol import Autopilot, Request
from quad_reach_avoid.flight.px4_sequence import Options
from quad_reach_avoid.model.plan import Join
from quad_reach_avoid.model.scenario import Start
from quad_reach_avoid.model.state import State
from support.px4_plans import START, short_plan


def waiting(after="hold"):
    pilot = Pilot()
    px4 = Autopilot(heard_at=0, system_id=1, estimate_valid=True, armed=True, offboard=True)
    flight = Px4Flight(pilot, px4, Options(), after)
    pilot.offer(short_plan())
    flight.advance(0, may_begin=True)
    flight.observe(State(START), 0)
    pilot.start_wanted = True
    return pilot, flight


def begun(after="hold"):
    pilot, flight = waiting(after)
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


def test_a_plan_from_another_start_ends_the_approach():
    pilot, flight = begun()
    pilot.offer(replace(pilot.plan, scenario=replace(pilot.plan.scenario, start=Start((0, 0, 3)))))
    assert flight.advance(0, may_begin=True) is Request.HOLD and "another start" in pilot.cause
