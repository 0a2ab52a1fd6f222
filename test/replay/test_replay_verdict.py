"""A replay's result is the weaker of its own and the live monitor's."""

import json
from functools import cache

import pytest

from quad_reach_avoid.control.geometric import multiply
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.replay.recording import Sample, Text
from quad_reach_avoid.replay.replay import Replay
from support.recordings import fly, is_status, x500_plan

ARRIVED = Summary(reached=True, at_end=True, started=True, verdict="recorded")


@cache
def flight():
    return tuple(fly(x500_plan()))


def replayed(events, **options):
    replay = Replay(**options)
    for _ in replay.run(events):
        pass
    return replay.outcome


def test_a_whole_flight_within_its_budget_is_covered():
    outcome = replayed([*flight(), Text("summary", ARRIVED.to_json())])
    assert outcome.passed and outcome.covered and not outcome.reasons


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        (Text("summary", ARRIVED._replace(unjudged=("3 were lost",)).to_json()), "3 were lost"),
        (Text("summary", Summary(started=True, verdict="early").to_json()), "last word"),
        (Text("ground_truth", Truth(uncovered=("it was late",)).to_json()), "it was late"),
        (Text("ground_truth", "{}"), "not a judgement"),
    ],
)
def test_what_only_the_live_flight_knew_counts(more, reason):
    outcome = replayed([*flight(), more])
    assert outcome.passed and not outcome.covered and reason in str(outcome.result)


def test_a_controller_that_died_in_the_final_hover_fails_the_replay_too():
    died = ARRIVED._replace(reached=False, violation="the controller has been silent")
    outcome = replayed([*flight(), Text("summary", died.to_json())])
    assert not outcome.passed and outcome.result == died.result()


def test_a_truth_that_was_awaited_and_never_came_is_no_cover():
    settings = Text("settings", json.dumps({"monitor": {"await_truth": True}}))
    assert "ground truth has not been judged" in str(replayed([settings, *flight()]).result)


def test_a_target_that_was_truly_missed_fails_the_replay():
    outcome = replayed([*flight(), Text("ground_truth", Truth("it ended 1.18 m off").to_json())])
    assert not outcome.passed and outcome.violations == ["it ended 1.18 m off"]
    assert str(outcome.result) == "The target is not reached: it ended 1.18 m off."


def test_a_live_monitor_cannot_vouch_for_what_the_bag_does_not_bear_out():
    events = [*flight(), Text("summary", ARRIVED.to_json())]
    assert not replayed(events, gains={"kp": 12.5}).covered
    del events[[i for i, event in enumerate(events) if is_status(event)][100]]
    assert not replayed(events).covered


def test_a_twist_in_the_world_frame_is_replayed_as_the_controller_read_it():
    def as_sent(event):
        if isinstance(event, Sample):
            _, velocity, rotation, _ = event.state
            return Sample(event.stamp, event.state._replace(velocity=multiply(rotation, velocity)))
        if is_status(event):
            status = Status.from_json(event.text)._replace(twist_frame="mixed")
            return Text("status", status.to_json())
        return event

    outcome = replayed(map(as_sent, flight()))
    assert outcome.passed and outcome.covered
