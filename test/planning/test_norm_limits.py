"""Speed and acceleration limited by norms: in files, in the planner and in `verify`."""

import math
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid import BadInput, NoPlan, load_scenario, plan, verify
from quad_reach_avoid.formats.plan.file import plan_from_json, plan_to_json
from quad_reach_avoid.formats.scenario.file import scenario_from_dict, scenario_to_dict
from quad_reach_avoid.model.scenario import Limits, Norms
from quad_reach_avoid.planning.curve.norms import facing
from quad_reach_avoid.planning.replanner import brake, replan
from support.planning import around, assert_safe_when_sampled


def open_air(target, vehicle="lee2010", start=(), **limits):
    scenario = scenario_from_dict(
        {
            "vehicle": vehicle,
            "world": {"bounds": {"min": [-30, -30, 0], "max": [30, 30, 30]}},
            "start": {"position": [0, 0, 10], **dict(start)},
            "target": {"min": [0, 0, 0], "max": [1, 1, 1]},
            "limits": limits,
        }
    )
    papers = {} if scenario.measured else {"gains": load_scenario("paper").gains}
    return replace(scenario, targets=(around(np.add(target, [0, 0, 10]), 0.3),), **papers)


@pytest.mark.parametrize("vehicle", ["lee2010", "x500"])
def test_a_flight_takes_the_time_of_its_length_on_any_heading(vehicle):
    limits = {"velocity": {"horizontal": 3, "vertical": 1}, "acceleration": {"norm": 1}}
    durations = []
    for heading in 0, 0.4, math.pi / 4, 3.5:
        found = plan(
            open_air([20 * math.cos(heading), 20 * math.sin(heading), 0], vehicle, **limits)
        )
        assert_safe_when_sampled(found)
        assert plan_from_json(plan_to_json(found)).id == found.id
        durations.append(found.duration)
    speed = 3 - found.certificate.errors.settled.velocity
    floor = 19.6 / speed + speed / 1
    assert floor < min(durations) and max(durations) < min(1.02 * min(durations), 1.15 * floor)


@pytest.mark.parametrize("method", ["robust", "published"])
def test_up_and_down_have_limits_of_their_own(method):
    limits = {"velocity": {"norm": 3, "up": 2.5, "down": 1}, "acceleration": {"norm": 2, "up": 1}}
    up, down = (plan(open_air([2, 2, dz], **limits), method) for dz in (8, -8))
    for found in up, down:
        assert_safe_when_sampled(found)
    assert down.duration > max(7.7, up.duration)


def test_a_flight_at_its_norms_can_turn_and_stop():
    limits = {"velocity": {"norm": 4}, "acceleration": {"horizontal": 2}}
    flown = plan(open_air([20, 12, 5], "x500", **limits))
    elsewhere = replace(flown.scenario, targets=(around([-5, 20, 5]),))
    for join in 0.7, 1.9, 4.0, flown.end_time - 1:
        for function in replan, brake:
            assert_safe_when_sampled(function(flown, join, elsewhere))


def test_verify_holds_a_plan_to_each_norm():
    found = plan(open_air([9, 9, -6], "x500", velocity=3))
    for changed, name in (
        ({"velocity_norms": Norms(horizontal=3)}, "horizontal velocity with its error"),
        ({"velocity_norms": Norms(down=1)}, "downward velocity with its error"),
        ({"acceleration_norms": Norms(norm=2)}, "total acceleration"),
    ):
        scenario = replace(found.scenario, limits=replace(found.scenario.limits, **changed))
        assert name in {c.name for c in verify(replace(found, scenario=scenario)).failures}
    slower = replace(
        found.scenario.measured, speed=found.scenario.measured.speed._replace(horizontal=3)
    )
    failures = verify(replace(found, scenario=replace(found.scenario, measured=slower))).failures
    assert "certified horizontal velocity" in {condition.name for condition in failures}


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_polytope_is_the_ball_along_the_vector_and_never_much_more(dimensions):
    random = np.random.default_rng(0)
    vectors = np.vstack(
        [np.zeros(dimensions), np.eye(dimensions), random.normal(size=(9, dimensions))]
    )
    faces, probes = facing(vectors, 0.0), random.normal(size=(5000, dimensions))
    norms = np.linalg.norm(vectors, axis=1)
    assert (faces * vectors).sum(axis=2).max(axis=0) == pytest.approx(norms)
    assert ((faces @ probes.T).max(axis=0) / np.linalg.norm(probes, axis=1)).min() > 1 - 9e-5


def test_limits_read_back_as_they_were_given():
    given = {"axes": [2, 3, 4], "horizontal": 3.5, "up": 1, "down": 2}
    limits = open_air([1, 1, 1], velocity=given, acceleration={"vertical": 2}).limits
    assert limits.velocity_norms == Norms(horizontal=3.5, up=1, down=2)
    written = scenario_to_dict(replace(load_scenario("paper"), limits=limits))["limits"]
    assert written == {"velocity": given, "acceleration": {"vertical": 2}}


def test_faults_name_their_key():
    with pytest.raises(BadInput, match=r"limits\.velocity: must limit every direction"):
        open_air([1, 1, 1], velocity={"horizontal": 3})
    with pytest.raises(BadInput, match=r"limits\.velocity\.horizonal: unknown key.*horizontal"):
        open_air([1, 1, 1], velocity={"horizonal": 3})
    with pytest.raises(NoPlan, match=r"start\.velocity horizontally is 2\.828"):
        plan(
            open_air(
                [9, 9, 0], "x500", {"velocity": [2, 2, 0]}, velocity={"norm": 3, "horizontal": 2.8}
            )
        )
    with pytest.raises(BadInput, match=r"limits\.velocity_norms"):
        plan(replace(load_scenario("paper"), limits=Limits(velocity_norms=Norms(norm=math.nan))))


def test_an_x500_that_may_climb_only_slowly_is_planned():
    assert_safe_when_sampled(plan(open_air([7, 0, 2], "x500", velocity=[5, 5, 1])))
