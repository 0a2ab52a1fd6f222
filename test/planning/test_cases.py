"""Inputs that break other planners, for both methods."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.errors import BadInput, NoPlan, QuadReachAvoidError
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.scenario import Target, World
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.refusals import MAX_OBSTACLES, GaveUp, NoPath
from support.planning import around, assert_safe_when_sampled, box, paper, task, wall_with_gap

both_methods = pytest.mark.parametrize("method", ["robust", "published"])


def planned(scenario, method="robust", **options):
    found = plan(scenario, method, **options)
    assert verify(found).certified
    assert_safe_when_sampled(found)
    return found


def errors_of(method):
    return bound_errors(resolve(task(), method), method).errors


@both_methods
@pytest.mark.parametrize("outside", [-0.5, 0.0, 1e-9, 0.01])
def test_a_start_in_or_just_outside_the_target_gives_a_short_plan(method, outside):
    target = Target(box([1 + outside, 0.5, 1], [2.5, 1.5, 2]))
    found = planned(task(targets=[target]), method)
    assert min(segment.duration for segment in found.segments) > 0.01
    assert found.duration < (2.0 if method == "robust" else 15.0)


@both_methods
def test_a_purely_vertical_route(method):
    found = planned(task(start=(1, 1, 0.6), targets=[around([1, 1, 2.3])]), method)
    assert method == "published" or np.ptp(found.trajectory.sample(found.times).position[0]) < 0.01


@both_methods
@pytest.mark.parametrize("dwell", [0.0, 0.5])
def test_the_same_target_twice_in_a_row(method, dwell):
    planned(task(targets=[around([3, 1, 1.5], dwell=dwell)] * 2), method)


@both_methods
@pytest.mark.parametrize("spare", [-0.01, 0.01])
def test_a_start_a_centimetre_too_near_is_refused_with_the_distances(method, spare):
    margin = errors_of(method).peak.position + 0.1
    far = [4, 3, 0], [5, 4, 1]
    scenario = task([far, ([0, 0, 0], [1 - margin - spare, 4, 3])])
    if spare > 0:
        planned(scenario, method)
        return
    with pytest.raises(NoPath, match=r"start \(1, 1, 1.5\)") as refusal:
        plan(scenario, method)
    assert f"{margin - 0.01:.3f} m from obstacle 2" in str(refusal.value)
    assert f"{margin:.3f} m" in str(refusal.value)
    assert refusal.value.obstacles == (1,)


@both_methods
def test_a_target_a_centimetre_too_near_is_refused_with_the_distances(method):
    error = errors_of(method).settled.position
    wall = [6.5 + error + (error + 0.1 - 0.01), 0, 0], [8, 4, 3]
    with pytest.raises(NoPath, match=f"the target .* {error + 0.09:.3f} m from obstacle 1"):
        plan(task([wall]), method)


@both_methods
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"start": (-1, 1, 1)}, r"start \(-1, 1, 1\) is 1.000 m outside"),
        ({"start": (0.2, 1, 1)}, "start .* 0.200 m inside the world's bounds"),
        ({"targets": [around([12, 1, 1.5])]}, "target .* outside the world's bounds"),
        ({"obstacles": [([0, 0, 0], [2, 2, 2])]}, "start .* in obstacle 1"),
        ({"targets": [around([2, 1, 1.5]), around([7, 1, 1.5], 0)]}, "target 2 .* 0.000 m across"),
        ({"velocity": (2.4, 0, 0)}, "limits.velocity along x"),
    ],
)
def test_impossible_ends_are_named(method, changes, words):
    with pytest.raises(NoPlan, match=words):
        plan(task(**changes), method)


@both_methods
@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"thrust": 0.9 * 4.34 * 9.81}, r"thrust.* N\b"),
        ({"specific_force": np.array([1, 1, 9.0])}, "specific_force.*gravity"),
    ],
)
def test_a_limit_that_cannot_lift_the_vehicle_is_named(method, limits, words):
    with pytest.raises(QuadReachAvoidError, match=words):
        plan(task(**limits), method)


@both_methods
@pytest.mark.parametrize("thickness", [0.01, 0.0])
def test_a_tight_turn_round_a_thin_wall(method, thickness):
    wall = [1.5, 0, 0], [1.5 + thickness, 2.5, 3]
    found = planned(task([wall], targets=[around([2.3, 1, 1.5])]), method)
    assert found.trajectory.sample(found.times).position[1].max() > 2.5


@pytest.mark.parametrize("thickness", [0.5, 0.0])
def test_nothing_slips_through_the_seam_of_boxes_that_touch(thickness):
    with pytest.raises(NoPath, match=r"no path exists.*closed even to a point") as refusal:
        plan(task(wall_with_gap(4, 0.0, thickness), radius=0.0))
    assert refusal.value.passable_margin is None
    assert refusal.value.blocked_at[0] == pytest.approx(4, abs=0.01)


def test_no_path_and_gave_up_are_different():
    scenario = task(wall_with_gap(4, 0.1))
    with pytest.raises(NoPath, match=r"^no path exists") as proved:
        plan(scenario)
    with pytest.raises(GaveUp, match=r"^gave up") as unsure:
        plan(scenario, "published")
    for error in (proved.value, unsure.value):  # the planner node works in another process
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy).keys()) == (
            type(error),
            str(error),
            vars(error).keys(),
        )


@both_methods
@pytest.mark.parametrize("velocity", [(0.2, 0, 0.1), (1.2, 0.3, 0), (-0.5, 0, 0)])
def test_a_moving_start(method, velocity):
    found = planned(task([([4, 0, 0], [4.2, 2, 3])], velocity=velocity), method)
    assert found.trajectory.at(0.0).velocity == pytest.approx(velocity)


@both_methods
def test_a_start_too_fast_to_miss_a_wall_ends_with_a_reason(method):
    with pytest.raises(GaveUp, match="stop"):
        plan(task(velocity=(-1.6, 0, 0)), method)


@both_methods
def test_the_same_input_gives_the_same_plan(method):
    assert plan(paper(), method, seed=3).id == plan(paper(), method, seed=3).id


def test_the_published_method_follows_its_seed_and_the_papers_form():
    first, second = (planned(paper(), "published", seed=seed) for seed in (0, 2))
    assert first.id != second.id
    for found in (first, second):
        assert found.segments[0].control_points.shape == (15, 3)
        growths = np.log(found.duration / 10) / np.log(1.1)
        assert growths == pytest.approx(round(growths))


def test_a_task_past_the_stated_limits_is_refused():
    scenario, corners = task(), np.zeros((MAX_OBSTACLES + 1, 3))
    crowded = World(scenario.world.bounds, BoxSet(corners, corners))
    with pytest.raises(BadInput, match="200,001 obstacles"):
        plan(replace(scenario, world=crowded))
    with pytest.raises(BadInput, match=r"world\.bounds"):
        plan(replace(scenario, world=World(box([0, 0, 0], [2e4, 4, 3]))))
    with pytest.raises(BadInput, match="targets"):
        plan(replace(scenario, targets=()))


@pytest.mark.parametrize("options", [{"time_budget": -1}, {"time_budget": np.nan}, {"seed": -1}])
def test_bad_options_are_named(options):
    with pytest.raises(BadInput, match=next(iter(options))):
        plan(task(), **options)
