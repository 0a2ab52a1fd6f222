"""How the pilot and the PX4 sequence are kept in step."""

import json
from dataclasses import replace

import pytest

from quad_reach_avoid.flight.messages import Phase, Verdict
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.plan import Join
from quad_reach_avoid.model.scenario import Start
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.flight import COMPLETE, Px4Flight
from quad_reach_avoid.px4.lookout import Intent, Lookout, Outlook
from quad_reach_avoid.px4.options import Options
from quad_reach_avoid.px4.preflight import WINDOW
from quad_reach_avoid.px4.protocol import Autopilot, Request
from support.px4_plans import MIDDLE, START, among, short_plan

SECOND = 10**9
AT_START = State(START)
BENEATH = State((*START[:2], 0.0))
TABLE = ([-1, -4, 0], [5, 1, 1])  # under the start and the target, but not the whole floor
SHELF = ([0, -3, 3], [2, -1, 3.1])  # under the start


def look(flight, *boxes, state=None, stamp=0):
    """Do what the monitor's guard does, by way of the texts that they exchange."""
    lookout = Lookout()
    lookout.intent = Intent.from_json(json.dumps(flight.account()))
    outlook = lookout.look(among(*boxes), state or flight.sequence.state, stamp)
    flight.outlook = Outlook.from_json(outlook.to_json())


def waiting(after="hold", state=AT_START, **reports):
    pilot = Pilot()
    ready = {"heard_at": 0, "system_id": 1, "estimate_valid": True, "armed": True, "offboard": True}
    px4 = Autopilot(**ready | {"can_hold": True} | reports)
    flight = Px4Flight(pilot, px4, Options(), after)
    pilot.offer(short_plan())
    flight.advance(0, may_begin=True)
    for index in range(-WINDOW, 1):
        flight.observe(state, 0, index * 10**7)
        flight.preflight.add_delay(0.006)
    look(flight)
    pilot.start_wanted = True
    return pilot, flight


def watched(after="hold", **given):
    pilot, flight = waiting(after, **given)
    pilot.hear(Verdict(0, pilot.plan.id))
    return pilot, flight


def begun(after="hold", **given):
    pilot, flight = watched(after, **given)
    flight.advance(0, may_begin=True)
    assert flight.account()["stage"] == "arming"
    return pilot, flight


def approaching(after="hold", **given):
    pilot, flight = begun(after, **given)
    flight.advance(0, may_begin=True)
    assert flight.account()["stage"] == "approaching"
    return pilot, flight


def arrive(pilot, reached=True):
    pilot.phase, pilot.cause, pilot.plans.time = Phase.ARRIVED, "", pilot.plan.end_time + 1.5
    pilot.hear(Verdict(0, pilot.plan.id, reached=reached))


def beat_until(flight, seconds):
    """Return the requests made while time passes."""
    requests = []
    for now in range(0, round(seconds * SECOND), SECOND // 10):
        flight.sequence.autopilot.heard_at = now
        flight.sequence.heartbeat(now)
        requests += filter(None, [flight.advance(now, may_begin=True)])
    return requests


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
    arrive(pilot, reached=not braking)
    assert flight.advance(0, may_begin=True) is expected and pilot.cause == cause


def test_a_dwell_in_the_last_target_is_over_before_the_hand_back():
    """The monitor says that the target is reached only then."""
    pilot, flight = begun()
    arrive(pilot, reached=False)
    assert flight.advance(0, may_begin=True) is None
    arrive(pilot)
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


def test_a_monitor_that_dies_during_the_approach_ends_it():
    pilot, flight = approaching()
    pilot.step(3 * SECOND // 10, AT_START)
    assert flight.advance(0, may_begin=True) is Request.HOLD and "silent" in pilot.cause


@pytest.mark.parametrize("fault", ["missing", "stale", "for another plan"])
def test_it_does_not_take_off_unless_the_monitor_has_just_checked_the_way(fault):
    _, flight = watched()
    assert not flight.refusal()
    changes = {"stamp": -SECOND} if fault == "stale" else {"end": (0, 0, 1)}
    flight.outlook = None if fault == "missing" else flight.outlook._replace(**changes)
    assert flight.advance(0, may_begin=True) is None and "not lately checked" in flight.refusal()


def test_an_obstacle_reported_before_the_take_off_keeps_it_on_the_ground_until_it_goes():
    _, flight = watched(state=BENEATH)
    look(flight, SHELF)
    assert flight.advance(0, may_begin=True) is None and "obstacle 1" in flight.refusal()
    look(flight)
    assert not flight.refusal()


def test_a_vehicle_that_is_moved_while_it_waits_to_be_armed_is_not_armed():
    pilot, flight = begun(state=BENEATH)
    look(flight, state=State((4, 0, 0)))
    flight.advance(0, may_begin=True)
    assert flight.sequence.ending and "across the ground" in pilot.cause


def test_a_moving_vehicle_is_not_taken_over():
    _, flight = watched(state=AT_START._replace(velocity=(1, 0, 0)))
    assert "Hover first" in flight.refusal()


def test_an_approach_that_becomes_blocked_is_halted_before_px4_may_brake():
    pilot, flight = approaching(state=BENEATH)
    rising = State((*START[:2], 1.8), velocity=(0, 0, 1))
    flight.observe(rising, 0)
    look(flight, SHELF)
    assert beat_until(flight, 2.5) == [] and "the way up" in pilot.cause
    assert flight.sequence.position_setpoint()[0] == rising.position
    flight.observe(State(rising.position), 0)
    look(flight, SHELF)
    assert flight.advance(25 * SECOND // 10, may_begin=True) is Request.HOLD


def test_what_the_approach_has_left_behind_does_not_halt_it():
    pilot, flight = approaching(state=BENEATH)
    flight.observe(State((*START[:2], 3.0)), 0)
    look(flight, ([0, -3, 0], [2, -1, 1.8]))
    assert beat_until(flight, 1) == [] and pilot.phase is Phase.HOLDING


@pytest.mark.parametrize(
    ("after", "can_hold", "why"),
    [
        ("land", True, "after:=land"),
        ("hold", False, "no global position"),
        ("hold", True, ""),
        ("hover", False, ""),
    ],
)
def test_a_plan_that_would_end_in_a_landing_on_an_obstacle_is_refused(after, can_hold, why):
    _, flight = watched(after, can_hold=can_hold)
    look(flight, TABLE)
    assert why in flight.refusal() and ("above obstacle 1" in flight.refusal()) == bool(why)


@pytest.mark.parametrize(
    ("after", "can_hold", "expected"), [("land", True, Request.LAND), ("hold", False, Request.HOLD)]
)
def test_it_hovers_at_the_end_while_an_obstacle_is_below(after, can_hold, expected):
    pilot, flight = approaching(after, can_hold=can_hold)
    arrive(pilot)
    flight.observe(State(MIDDLE), 0)
    look(flight, TABLE)
    assert flight.advance(0, may_begin=True) is None and pilot.phase is Phase.ARRIVED
    assert "would land on obstacle 1" in flight.progress
    look(flight)
    assert flight.advance(0, may_begin=True) is expected


def test_above_an_obstacle_only_a_fault_ends_in_a_landing():
    """Neither the approach's deadline does, nor an abort."""
    pilot, flight = approaching(can_hold=False)
    look(flight, TABLE)
    assert beat_until(flight, 95) == []
    pilot.leave("aborted", orderly=True)
    assert flight.advance(95 * SECOND, may_begin=True) is None and "hovering" in flight.progress
    pilot.leave("a fault")
    assert flight.advance(95 * SECOND, may_begin=True) is Request.HOLD


def test_a_plan_from_another_start_ends_the_approach():
    pilot, flight = begun()
    pilot.offer(replace(pilot.plan, scenario=replace(pilot.plan.scenario, start=Start((0, 0, 3)))))
    assert flight.advance(0, may_begin=True) is Request.HOLD and "another start" in pilot.cause
