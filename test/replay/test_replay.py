"""Replay's logic, on recordings with everything that can go wrong in a flight or a recorder."""

import json
import math
import random
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.pilot import PilotSettings
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.planning.replanner import brake
from quad_reach_avoid.replay import pairing as replay_pairing
from quad_reach_avoid.replay import plans as replay_plans
from quad_reach_avoid.replay.inference import find_start, with_status
from quad_reach_avoid.replay.recording import Command, Sample, Text
from quad_reach_avoid.replay.replay import Replay
from support.recordings import (
    FIRST_STAMP,
    HOLD,
    fly,
    gust,
    is_status,
    mission,
    new_goal,
    short_flight,
    short_plan,
    stamp_of,
)
from support.solids import plan_among, slanted_wall


def replayed(events, **options):
    replay = Replay(**options)
    for _ in replay.run(events):
        pass
    return replay.outcome


def stamp(index):
    return FIRST_STAMP + index * 10_000_000


def without(events, first, last, kind=lambda event: True):
    gone = range(stamp(first), stamp(last))
    return [e for e in events if not (stamp_of(e) and stamp_of(e) in gone and kind(e))]


def sample_count(events):
    return sum(isinstance(event, Sample) for event in events)


@pytest.mark.parametrize(("events", "plans"), [(short_flight, 1), (mission, 3)])
def test_every_command_is_reproduced_exactly(events, plans):
    outcome = replayed(events())
    assert outcome.passed and outcome.plans == plans
    assert (outcome.compared, outcome.largest_difference) == (sample_count(events()), 0.0)


@pytest.mark.parametrize("name", ["kp", "kv", "kr", "kw"])
def test_a_gain_changed_by_a_thousandth_is_caught(name):
    gain = getattr(short_plan().scenario.gains, name)
    assert replayed(short_flight(), gains={name: gain}).passed
    outcome = replayed(short_flight(), gains={name: gain * 1.001})
    assert not outcome.passed and outcome.differences > outcome.compared / 2
    assert not (outcome.gaps or outcome.violations)


@pytest.mark.parametrize("change", [1e-4, math.nan])
def test_one_changed_command_is_caught(change):
    events = [
        Command(e.stamp, e.wrench._replace(thrust=e.wrench.thrust + change))
        if isinstance(e, Command) and e.stamp == stamp(HOLD + 100)
        else e
        for e in short_flight()
    ]
    outcome = replayed(events)
    assert outcome.differences == 1 and outcome.first_difference.startswith("at 1.000 s")


def test_the_monitor_judges_afresh_and_does_not_trust_the_recorded_verdicts():
    events = fly(short_plan(), {60: gust([0, 15.0, 0])})
    outcome = replayed(e for e in events if not (isinstance(e, Text) and e.topic == "verdict"))
    assert "error is" in outcome.violations[0] and not outcome.passed
    assert outcome.differences == 0  # the stop after it is reproduced too
    assert "disturbance force" in [condition.name for condition in outcome.exceeded]


def test_a_violation_that_only_the_live_monitor_saw_fails():
    late = Text("verdict", '{"stamp": 1, "violation": "the controller has been silent"}')
    assert replayed([*short_flight(), late]).violations == ["the controller has been silent"]


def jump(flight):
    state = flight.vehicle.state
    flight.vehicle.state = state._replace(position=np.add(state.position, [0, 1, 0]))


@pytest.mark.parametrize(
    ("hook", "cause"),
    [
        (lambda flight: flight.pilot.leave("aborted on request"), "aborted"),
        (jump, "jumped"),
        (lambda flight: setattr(flight, "step", 0.15), "skipped"),
    ],
)
def test_a_flight_that_left_its_plan_is_reproduced_and_fails(hook, cause):
    outcome = replayed(fly(short_plan(), {90: hook}))
    assert cause in outcome.violations[0]
    assert not (outcome.passed or outcome.differences or outcome.gaps)


def test_the_recorded_settings_are_used():
    slow = {HOLD + 2: lambda flight: setattr(flight, "step", 0.015)}
    events = list(fly(short_plan(), slow, settings=PilotSettings(capture_radius=0.0)))
    assert replayed(events).passed
    assert replayed(events[1:]).differences


def test_leaving_after_the_arrival_is_no_failure():
    end = {sample_count(short_flight()) - 5: lambda flight: flight.pilot.leave("complete")}
    outcome = replayed(fly(short_plan(), end))
    assert outcome.passed and "complete" in outcome.notes[0]


def test_braking_to_a_hover_does_not_pass():
    def stop(flight):
        plans = flight.pilot.plans
        return brake(plans.current, plans.time + 0.2, plans.current.scenario, plans.flight)

    outcome = replayed(fly(short_plan(), {60: stop}))
    assert "braked" in outcome.violations[0] and outcome.differences == 0


def test_a_flight_that_never_started_does_not_pass():
    outcome = replayed(fly(short_plan(), seconds=0.1))
    assert "never started" in outcome.violations[0]


def test_a_plan_that_does_not_verify_fails():
    plan = short_plan()
    boastful = replace(plan, segments=tuple(replace(s, position_error=0.1) for s in plan.segments))
    assert "is not certified" in replayed(fly(boastful)).violations[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_order_between_topics_and_repeats_do_not_matter(seed):
    chance, topics = random.Random(seed), {}
    for event in mission():
        repeats = 2 if chance.random() < 0.1 else 1
        topics.setdefault(getattr(event, "topic", type(event)), []).extend([event] * repeats)
    events = topics.pop("settings")
    while any(topics.values()):
        queue, burst = chance.choice(list(topics.values())), chance.randrange(1, 300)
        events += queue[:burst]
        del queue[:burst]
    outcome = replayed(events)
    assert outcome.passed and outcome.compared == sample_count(mission())


@pytest.mark.parametrize("kind", [is_status, lambda e: isinstance(e, Sample), lambda e: True])
@pytest.mark.parametrize("span", [(120, 121), (85, 130), (HOLD, HOLD + 1), (0, 200)])
def test_any_loss_in_flight_is_a_gap_and_the_rest_still_replays(kind, span):
    outcome = replayed(without(mission(), *span, kind))
    assert "of the flight's samples" in outcome.gaps[0] and not outcome.passed
    assert outcome.compared >= sample_count(mission()) - (span[1] - span[0]) - HOLD
    assert not (outcome.differences or outcome.violations)


@pytest.mark.parametrize("damage", [{"start": "x"}, {"samples": None}, {"latency": "x"}])
def test_a_damaged_status_counts_as_lost(damage):
    events = list(short_flight())
    at = [index for index, event in enumerate(events) if is_status(event)][100]
    events[at] = Text("status", json.dumps(json.loads(events[at].text) | damage))
    assert "of the flight's samples" in replayed(events).gaps[0]


def test_damaged_settings_are_bad_input():
    with pytest.raises(BadInput, match="not a number"):
        replayed([Text("settings", '{"pilot": {"odometry_timeout": "x"}}')])


def test_a_recorder_that_joins_before_the_start_loses_nothing_of_the_flight():
    outcome = replayed(without(short_flight(), 0, 5))
    assert outcome.passed and "were not compared" in outcome.notes[0]
    assert not replayed(without(short_flight(), 0, 5), gains={"kp": 18.6}).passed


def test_a_recording_that_stops_in_flight_is_partial():
    outcome = replayed(without(short_flight(), 100, 10_000))
    assert outcome.gaps == ["it ends 0.79 s into the flight, before the target"]


def test_an_earlier_arrival_does_not_hide_that_the_recording_stops_in_flight():
    arrived = sample_count(short_flight()) - 10
    events = list(fly(short_plan(), {arrived: new_goal(4.5, 3.5)}))
    assert replayed(events).passed
    assert "before the target" in replayed(without(events, arrived + 60, 10_000)).gaps[0]


def test_a_restarted_controller_is_followed_only_before_the_start():
    assert replayed([*fly(short_plan(), seconds=0.1), *short_flight()]).passed
    twice = replayed(short_flight() * 2)
    assert twice.differences == 0 and "second run" in twice.gaps[0]


def test_a_lost_plan_is_named_and_can_be_supplied():
    events = [event for event in mission() if event is not short_plan()]
    assert short_plan().id in replayed(events).gaps[0]
    assert replayed(events, plan=short_plan()).passed
    last = [event for event in mission() if isinstance(event, Plan)][-1]
    assert last.id in replayed(event for event in mission() if event is not last).gaps[0]


def test_another_plan_gives_other_commands():
    plan = short_plan()
    slower = replace(
        plan, segments=tuple(replace(s, duration=s.duration * 1.01) for s in plan.segments)
    )
    assert replayed(short_flight(), plan=slower).differences


@pytest.mark.parametrize("events", [short_flight, mission])
def test_without_status_the_start_is_found_from_the_commands(events):
    bare = [event for event in events() if not isinstance(event, Text)]
    plan, start = find_start(bare, None)
    assert start == stamp(HOLD)
    outcome = replayed(with_status(bare, plan, start))
    assert outcome.passed and outcome.compared == sample_count(bare) - HOLD
    gains = replace(plan.scenario.gains, kp=25.0)
    assert find_start(bare, replace(plan, scenario=replace(plan.scenario, gains=gains))) is None


def test_old_plans_are_forgotten(monkeypatch):
    monkeypatch.setattr(replay_plans, "KEPT", 3)
    monkeypatch.setattr(replay_pairing, "LEAST_WAIT", 5)
    hooks = {40 + 30 * n: new_goal(3.0, 2.5 + 0.1 * n, lead=0.1) for n in range(6)}
    outcome = replayed(fly(short_plan(), hooks))
    assert outcome.passed and outcome.plans == 7


@pytest.mark.parametrize("kept", [Sample, Command, Text])
def test_memory_is_bounded_when_the_other_topics_fall_silent(monkeypatch, kept):
    monkeypatch.setattr(replay_pairing, "LONGEST_WAIT", 250)
    model = next(e for e in short_flight()[1:] if isinstance(e, kept))
    peaks = []
    for count in (600, 3000):
        events = (
            Text("status", model.text.replace(str(FIRST_STAMP), str(index)))
            if kept is Text
            else model._replace(stamp=index)
            for index in range(count)
        )
        tracemalloc.start()
        for _ in replay_pairing.pair(events, lambda status: True):
            pass
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]


def test_a_bag_carries_solids_and_replays_with_their_true_clearance(cli, tmp_path):
    # The wall's bounding box holds the whole flight, and one plane parts the two.
    wall = slanted_wall(np.array([1.0, 2, 2]), 0.9)
    plane = np.array([[-1, 1, 0, 1.05]])
    segments = tuple(replace(segment, planes=plane) for segment in short_plan().segments)
    plan = replace(plan_among(short_plan(), wall), segments=segments)
    write_flight(tmp_path / "bag", fly(plan))
    result = cli("replay", tmp_path / "bag", "--json")
    [clearance] = [c for c in result.json()["tightest"] if c["name"] == "clearance"]
    assert result.code == 0 and clearance["value"] == pytest.approx(0.9, abs=0.05)
