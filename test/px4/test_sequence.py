"""The sequence's rules, against reports made up by hand."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.px4.options import Options
from quad_reach_avoid.px4.protocol import Answer, Autopilot, Request
from quad_reach_avoid.px4.requests import HandBack, StallWatch
from quad_reach_avoid.px4.sequence import Heartbeat, Px4Sequence
from quad_reach_avoid.px4.stages import Stage
from support.px4_plans import START, open_scenario

SCENARIO = open_scenario()
HOVER = Wrench(SCENARIO.vehicle.weight)
STEP = 20_000_000  # ns
WAY_IN = {
    Stage.ENTERING: {},
    Stage.ARMING: {"offboard": True},
    Stage.APPROACHING: {"armed": True},
    Stage.SWITCHING: {"heading_final": True},
    Stage.TRIMMING: {"controls_rates": False},
    Stage.IN_CONTROL: {},
}


class Driver:
    def __init__(self, stage=Stage.ENTERING, arm=True, **reports):
        self.px4 = Autopilot(heard_at=0, system_id=1, estimate_valid=True, **reports)
        self.sequence = Px4Sequence(SCENARIO, self.px4, Options(arm=arm))
        self.sequence.state = State(START)
        self.now, self.gate, self.requests = 0, None, []
        self.sequence.begin(0)
        for passing, news in WAY_IN.items():
            self.run(3.6 if passing is Stage.IN_CONTROL else 0.02, **news)
            assert self.sequence.stage is passing
            if passing is stage:
                break
        self.requests.clear()

    def step(self, gap=STEP):
        self.now = self.px4.heard_at = self.now + gap
        sequence = self.sequence
        sent = sequence.setpoint(self.now, HOVER), sequence.heartbeat(self.now)
        request = sequence.advance(self.now, self.gate)
        self.requests += filter(None, [request])
        return (*sent, request)

    def run(self, seconds, **reports):
        vars(self.px4).update(reports)
        for _ in range(round(seconds * 1e9 / STEP)):
            self.step()


REPORTS = st.sampled_from(["armed", "offboard", "controls_rates", "failsafe", "can_arm"])
EVENTS = st.one_of(REPORTS, st.sampled_from(Answer), st.sampled_from([STEP, STEP, 20 * STEP, None]))


@settings(max_examples=300)
@given(st.sampled_from(list(WAY_IN)), st.booleans(), st.lists(EVENTS, max_size=25))
def test_whatever_px4_does_the_safety_rules_hold(stage, arm, events):
    driver = Driver(stage, arm)
    sequence, px4, order = driver.sequence, driver.px4, list(Stage)
    lost = False
    for event in events:
        before, had_offboard = sequence.stage, sequence.stage is not Stage.ENTERING
        if isinstance(event, str):
            setattr(px4, event, not getattr(px4, event))
            driver.requests.append(sequence.advance(driver.now, None))
        elif isinstance(event, Answer):
            sequence.hear(Request.HOLD.command, event)
        elif event is None:
            sequence.hand_back(driver.now, "told to")
        lost |= had_offboard and not px4.offboard
        ending, gap = sequence.ending, event if type(event) is int else STEP
        setpoint, heartbeat, request = driver.step(gap)

        assert order.index(sequence.stage) >= order.index(before)
        assert setpoint is None or px4.takes("torque")
        assert heartbeat is None or not (ending or (gap > 10 * STEP and px4.armed))
        assert not lost or (setpoint, heartbeat, request) == (None, None, None)
        assert request not in (Request.HOLD, Request.LAND) or px4.offboard
        assert arm or Request.ARM not in driver.requests


def test_it_arms_only_once_px4s_checks_pass():
    driver = Driver(Stage.ARMING)
    driver.run(5)
    assert driver.requests == []
    driver.run(0.1, can_arm=True)
    assert driver.requests == [Request.ARM]


def test_a_request_is_repeated_until_accepted_and_not_after():
    driver = Driver()
    driver.run(1.1)
    assert driver.requests == [Request.OFFBOARD] * 2
    driver.sequence.hear(Request.OFFBOARD.command, Answer.ACCEPTED)
    driver.run(5)
    assert len(driver.requests) == 2 and "did not carry it out" in driver.sequence.cause


def test_px4_keeps_control_until_the_gate_opens():
    driver = Driver(Stage.APPROACHING)
    driver.gate = "start position is 0.3 m"
    driver.run(80, heading_final=True)
    assert driver.step()[:2] == (None, Heartbeat.POSITION)
    driver.run(11)
    assert driver.sequence.cause == "PX4 did not settle at the start: start position is 0.3 m"
    assert driver.requests[0] is Request.HOLD


def test_it_does_not_hover_for_ever_before_a_closed_gate():
    driver = Driver(Stage.IN_CONTROL)
    driver.gate = "the monitor is silent"
    driver.run(31)
    assert driver.sequence.cause.startswith("the flight could not start: the monitor is silent")


def test_it_waits_for_the_heading_reset_but_not_for_ever():
    driver = Driver(Stage.APPROACHING)
    driver.run(14)
    assert driver.sequence.stage is Stage.APPROACHING
    driver.run(2)
    assert driver.sequence.stage is Stage.SWITCHING


@pytest.mark.parametrize(
    ("stage", "reports", "seconds", "cause"),
    [
        (Stage.ARMING, {}, 61, "preflight checks do not pass"),
        (Stage.SWITCHING, {}, 4, "did not switch"),
        (Stage.IN_CONTROL, {"estimate_valid": False}, 0.02, "no longer valid"),
        (Stage.IN_CONTROL, {"controls_rates": True}, 0.02, "another program"),
        (Stage.IN_CONTROL, {"armed": False}, 0.02, "disarmed"),
        (Stage.IN_CONTROL, {"failsafe": True}, 0.02, "failsafe took over"),
    ],
)
def test_the_cause_is_named(stage, reports, seconds, cause):
    driver = Driver(stage)
    driver.run(seconds, **reports)
    assert driver.sequence.ending and cause in driver.sequence.cause


@pytest.mark.parametrize("topic", ["vehicle_status", "vehicle_local_position"])
def test_a_report_that_stops_coming_is_not_trusted_for_ever(topic):
    driver = Driver(Stage.IN_CONTROL)
    driver.run(2.1, reported_at={topic: driver.now})
    assert driver.sequence.cause == f"PX4's {topic} stopped arriving."


def test_a_takeover_after_a_stall_names_the_stall():
    driver = Driver(Stage.IN_CONTROL)
    driver.px4.offboard = False
    driver.sequence.advance(driver.now + 50 * STEP, None)
    assert driver.sequence.cause.startswith("no command went to PX4 for 1.00 s")
    assert driver.sequence.faulted


def test_a_vehicle_that_tips_during_the_trim_is_handed_back():
    driver = Driver(Stage.TRIMMING)
    driver.sequence.state = State(START, rotation=((1, 0, 0), (0, 0.8, -0.6), (0, 0.6, 0.8)))
    assert driver.step()[2] is Request.HOLD and "hold still" in driver.sequence.cause


def test_while_handing_back_the_heartbeat_stops_but_the_control_goes_on():
    driver = Driver(Stage.IN_CONTROL)
    driver.sequence.hand_back(driver.now, "why")
    setpoint, heartbeat, request = driver.step()
    assert setpoint is not None and heartbeat is None and request is Request.HOLD
    driver.run(6)
    assert "never acknowledged the command to hold" in driver.sequence.cause


def test_with_no_news_of_px4s_mode_a_hand_back_soon_stops_asking():
    """Only the way back from PX4 is cut, and its pilot may have taken over."""
    driver = Driver(Stage.IN_CONTROL)
    sequence, cut = driver.sequence, driver.now
    sequence.hand_back(cut, "no odometry")
    asked = [now - cut for now in range(cut, cut + 300 * STEP, STEP) if sequence.advance(now, None)]
    assert len(asked) > 3 and asked[-1] <= 15 * STEP
    assert "never acknowledged" in sequence.cause


@pytest.mark.parametrize("still_offboard", [False, True])
def test_after_a_stall_it_asks_nothing_until_px4_reports_afresh(still_offboard):
    driver = Driver(Stage.IN_CONTROL)
    assert driver.step(150 * STEP)[1:] == (None, None)
    driver.run(0.04)  # reports from before the pilot took over, which had queued up
    assert driver.requests == []
    driver.run(0.5, offboard=still_offboard)
    assert set(driver.requests) == ({Request.HOLD} if still_offboard else set())


def test_the_monitor_doubts_px4s_mode_for_a_while_after_its_own_stall():
    watch = StallWatch(0)
    doubts = [watch.has_stalled(step * STEP) for step in (1, 2, 150, 151, 170, 180)]
    assert doubts == [False, False, True, True, True, False]


def test_the_status_shows_a_takeover_when_the_control_mode_is_lost():
    driver = Driver(Stage.IN_CONTROL)
    for nav_state, ending in ((4, False), (14, False), (2, True)):  # the first is from before
        driver.px4.hear_nav_state(nav_state)
        driver.run(0.02)
        assert driver.sequence.ending is ending
    assert driver.requests == [] and "took over" in driver.sequence.cause


@pytest.mark.parametrize(
    ("reports", "cause"), [({"nav_state": 5}, "took over"), ({"armed": False}, "disarmed")]
)
def test_a_pilot_who_acts_before_offboard_mode_is_not_overruled(reports, cause):
    driver = Driver(armed=True, nav_state=2)
    driver.run(0.1, can_arm=True, **reports)
    driver.run(1)
    driver.run(1, offboard=True)
    assert driver.requests == [] and cause in driver.sequence.cause


def test_a_refused_hold_becomes_a_landing():
    px4, hand_back = Autopilot(armed=True, offboard=True), HandBack(Request.HOLD, 0)
    assert hand_back.due(0, px4) is Request.HOLD
    hand_back.hear(Request.HOLD.command, Answer(1))
    assert hand_back.due(1, px4) is Request.LAND


@pytest.mark.parametrize("options", [{"trim_limit": 15}, {"offboard_timeout": 0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(BadInput, match=next(iter(options))):
        Options(**options)
