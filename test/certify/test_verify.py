import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quad_reach_avoid import BadInput, save_plan, verify
from quad_reach_avoid.certify.blockage import blocked_time
from quad_reach_avoid.certify.certificate import bound_errors
from quad_reach_avoid.certify.tube_checks import clearance_conditions
from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.certificate import ErrorBounds, Errors
from quad_reach_avoid.model.plan import Join, Plan, Segment
from quad_reach_avoid.model.scenario import Start, Target, Uncertainty, World
from support.plans import hop, published_hop, published_paper, with_segment

EASE = np.repeat([0.0, 1.0], 5)


def failures(plan, parent=None):
    return {condition.name for condition in verify(plan, parent).failures}


def line(start, end, seconds=4.0, yaws=(0, 0)):
    """A segment from rest to rest, written here and not by the planner."""
    points = np.add(start, EASE[:, None] * np.subtract(end, start))
    yaw = yaws[0] + EASE * (yaws[1] - yaws[0])
    return Segment(seconds, points, Box.around(points), 0.4, 0.8, yaw)


def by_hand(*segments, join=None, **changes):
    scenario = hop(**changes)
    return Plan(scenario, bound_errors(scenario, "published"), segments, join)


def edited(**changes):
    plan = by_hand(line([1, 1.5, 2], [4, 1.5, 2], 12.5))
    return replace(plan, scenario=replace(plan.scenario, **changes))


def world(*obstacles):
    return World(hop().world.bounds, BoxSet.of(Box(*corners) for corners in obstacles))


def test_sound_plans_pass():
    assert failures(edited()) == failures(published_paper()) == set()


@pytest.mark.parametrize(
    ("changes", "failing"),
    [
        ({"world": world(([2.5, 0, 0], [2.5, 4, 4]))}, "distance to obstacles"),
        ({"world": world(([2, 1.89, 0], [3, 4, 4]))}, "distance to obstacles"),
        ({"world": World(Box([0.61, 0, 0], [6, 4, 4]))}, "distance to the bounds"),
        ({"vehicle": replace(hop().vehicle, radius=0.61)}, "distance to the bounds"),
        ({"targets": (Target(Box([3.61, 1, 1], [5, 2, 3])),)}, "room in the target"),
        ({"targets": (replace(hop().targets[0], yaw=0.1),)}, "room in the target"),
        ({"start": Start([1, 1.5, 2.000001])}, "jump in position"),
        ({"start": Start([1, 1.5, 2], [0, 0.001, 0])}, "jump in velocity"),
        ({"start": Start([1, 1.5, 2], yaw=0.001)}, "jump in yaw"),
        ({"limits": replace(hop().limits, velocity=[1.2, 3, 3])}, "velocity with its error"),
        ({"limits": replace(hop().limits, acceleration=[0.1, 2, 2])}, "acceleration"),
        ({"limits": replace(hop().limits, jerk=[0.01] * 3)}, "jerk"),
        ({"limits": replace(hop().limits, snap=[0.01] * 3)}, "snap"),
        ({"limits": replace(hop().limits, crackle=[0.01] * 3)}, "crackle"),
        ({"limits": replace(hop().limits, thrust=50.0)}, "thrust"),
        ({"gains": replace(hop().gains, kp=5.0)}, "claimed position error"),
        ({"uncertainty": Uncertainty(latency=0.01)}, "certificate"),
        ({"vehicle": replace(hop().vehicle, drag=0.1)}, "certificate"),
    ],
)
def test_a_scenario_edited_under_the_curve_fails(changes, failing):
    assert failing in failures(edited(**changes))


def test_a_yaw_that_differs_by_whole_turns_is_the_same():
    assert failures(edited(start=Start([1, 1.5, 2], yaw=2 * np.pi))) == set()


def test_too_small_a_claim_fails():
    plan = published_hop()
    claims = plan.certificate
    small = ErrorBounds.constant(Errors(0.1, *claims.errors.peak[1:]))
    assert failures(with_segment(plan, -1, position_error=0.3)) == {"claimed position error"}
    assert failures(with_segment(plan, 0, velocity_error=0.3)) == {"claimed velocity error"}
    assert failures(replace(plan, certificate=replace(claims, errors=small)))
    assert failures(replace(plan, certificate=replace(claims, thrust=(30.0, 45.0))))
    assert failures(replace(plan, certificate=replace(claims, figures={"Lp": 0.1})))
    wider = replace(claims.initial_set, v1_max=500), replace(claims.reference, yaw_rate=1.0)
    assert failures(replace(plan, certificate=replace(claims, initial_set=wider[0])))
    assert failures(replace(plan, certificate=replace(claims, reference=wider[1])))


def test_the_id_changes_with_anything_that_the_guarantee_depends_on():
    target = hop().targets[0]
    changes = [
        {},
        {"uncertainty": Uncertainty(force=0.1)},
        {"vehicle": replace(hop().vehicle, radius=0.1)},
        {"initial_set": replace(hop().initial_set, v1_max=0.3)},
        {"limits": replace(hop().limits, thrust=80.0)},
        {"targets": (replace(target, dwell=1.0),)},
        {"targets": (replace(target, yaw=0.0),)},
    ]
    assert len({edited(**change).id for change in changes}) == len(changes)


def test_limits_that_the_plan_states_for_itself_are_not_believed():
    rushed = with_segment(edited(), 0, duration=4.0)
    generous = replace(rushed.certificate.reference, acceleration_max=[99] * 3)
    rushed = replace(rushed, certificate=replace(rushed.certificate, reference=generous))
    assert "acceleration" in failures(rushed)


@given(st.integers(0, 10**6))
def test_moving_any_control_point_near_a_junction_fails(seed):
    plan, random = published_paper(), np.random.default_rng(seed)
    index = int(random.integers(len(plan.segments)))
    points = plan.segments[index].control_points.copy()
    points[random.choice([0, 1, 2, 3, -1, -2, -3, -4]), random.integers(3)] += 1e-4
    assert any(
        "jump" in name for name in failures(with_segment(plan, index, control_points=points))
    )


def test_a_curve_that_leaves_its_box_or_turns_uninvited_fails():
    plan = edited()
    assert failures(with_segment(plan, 0, box=Box.around([1, 1.5, 2])))
    assert failures(with_segment(plan, 0, yaw=EASE)) == {"yaw rate", "yaw acceleration"}


@pytest.mark.parametrize(
    "changes", [{"duration": 0.0}, {"duration": np.nan}, {"position_error": np.nan}]
)
def test_a_malformed_plan_is_bad_input(changes):
    with pytest.raises(BadInput, match="segment"):
        verify(with_segment(edited(), 0, **changes))


@given(st.integers(0, 10**6))
def test_the_closest_call_is_the_one_that_brute_force_finds(seed):
    random = np.random.default_rng(seed)
    corners, path = random.uniform(0, 40, (60, 3)), np.cumsum(random.uniform(0, 1, (50, 3)), axis=0)
    obstacles = BoxSet(corners, corners + random.uniform(0, 2, (60, 3)))
    segments = [replace(line(p, p + 0.5), position_error=random.uniform(0, 3)) for p in path]
    *_, found = clearance_conditions(segments, World(hop().world.bounds, obstacles), 0.1)
    margins = [obstacles.distances(s.box).min() - s.position_error - 0.1 for s in segments]
    assert found.margin == pytest.approx(min(margins))


def test_targets_count_only_in_order_and_with_their_dwell():
    a, b, c = [1, 1.5, 2], [2, 1, 2], [4, 1.5, 2]
    near_b, near_c = (Box.around(point).grown(0.45) for point in (b, c))
    segments = line(a, b, 8), line(b, b, 2), line(b, c, 10)

    def visiting(*targets):
        return by_hand(*segments, targets=targets)

    stay = visiting(Target(near_b, dwell=2), Target(near_c))
    assert [visit[:2] for visit in find_visits(stay)] == [(8, 10), (20, 20)]
    assert failures(stay) == set()
    assert failures(visiting(Target(near_b, dwell=2.1), Target(near_c))) == {"room in target 1"}
    assert failures(visiting(Target(near_c), Target(near_b), Target(near_c))) == {
        "room in target 2"
    }


def test_a_replan_holds_only_after_its_parent():
    parent, end, goal = edited(), [4, 1.5, 2], [4, 1.5, 3]
    targets = (Target(Box.around(goal).grown(0.5)),)
    replan = by_hand(line(end, goal, 8), join=Join(13.0, parent.id), targets=targets)
    assert failures(replan, parent) == set()
    assert "earlier plan" in failures(replan) & failures(replan, published_hop())
    assert "jump in velocity" in failures(replace(replan, join=Join(6.0, parent.id)), parent)
    retuned = replace(replan.scenario, gains=replace(hop().gains, kp=18.6))
    assert "inherited certificate" in failures(replace(replan, scenario=retuned), parent)


def test_a_segment_that_the_clock_cannot_resolve_fails():
    plan, end = edited(), [4, 1.5, 2]
    blink = replace(plan, segments=(*plan.segments, line(end, end, 1e-12)))
    assert failures(blink) == {"shortest segment"}


def test_the_curve_is_checked_with_the_durations_that_are_flown():
    """So late in a flight the clock counts in quarters, and 12.6 s is flown as 12.5 s."""
    parent, end, back = edited(), [4, 1.5, 2], [1, 1.5, 2]
    targets = (Target(Box.around(back).grown(0.5)),)

    def acceleration(seconds, time):
        plan = by_hand(line(end, back, seconds), join=Join(time, parent.id), targets=targets)
        return next(c.value for c in verify(plan, parent).conditions if c.name == "acceleration")

    assert acceleration(12.6, 2.0**50) == acceleration(12.5, 13.0) > acceleration(12.6, 13.0)


@given(st.integers(0, 10**6), st.floats(0, 13))
def test_the_blocked_time_is_never_late_and_seldom_early(seed, since):
    plan, corner = edited(), np.random.default_rng(seed).uniform([0.5, 0.8, 1.4], [4.5, 2, 2.4])
    times = np.arange(since, 14, 0.002)
    points = plan.trajectory.sample(times).position.T
    distances = BoxSet(points, points).distances(Box(corner, corner + 0.2))
    touch, graze = (np.min(times[distances <= gap], initial=np.inf) for gap in (0.4, 0.41))
    assert graze - 0.06 <= blocked_time([plan], world((corner, corner + 0.2)), since) <= touch


def test_verify_loads_nothing_of_the_planner_or_of_ros(tmp_path):
    save_plan(published_hop(), tmp_path / "plan.json")
    program = (
        "import sys, quad_reach_avoid as q; assert q.verify(q.load_plan(sys.argv[1])).certified;"
        "print([m for m in sys.modules if '.planning' in m or 'rclpy' in m])"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program, tmp_path / "plan.json"])
    assert loaded.strip() == b"[]"
