"""Plans among turned and round shapes, each held against the shapes by dense sampling."""

import math
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from benchmarks.planner import random_target
from benchmarks.solid_worlds import clutter, small_x500, turned
from benchmarks.worlds import random_scenario
from quad_reach_avoid import load_scenario, plan, verify
from quad_reach_avoid.certify.blockage import blocked_time
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.formats.plan.file import plan_from_json, plan_to_json
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.slicing import sliced
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.measured import Split
from quad_reach_avoid.model.scenario import Start, World
from quad_reach_avoid.planning import course
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.refusals import NoPath
from quad_reach_avoid.planning.replanner import brake, replan
from quad_reach_avoid.planning.search.costs import Costs
from quad_reach_avoid.planning.tube.polytopes import polytope_tube
from support.planning import around, assert_safe_when_sampled, box, task


def among(solids, **more):
    scenario = task(**more)
    return replace(scenario, world=World(scenario.world.bounds, solids))


def yawed(angle):
    return [math.cos(angle / 2), 0, 0, math.sin(angle / 2)]


def slit(width):
    """Two walls across the room that are not parallel, so that no one frame is square to both."""
    parts = []
    for side, angle in (1, 0.5), (-1, 0.8):
        along = side * np.array([-math.sin(angle), math.cos(angle), 0])
        end = [4, 2 + side * width / 2, 1.5]
        parts.append(Solids.boxes(end + 3 * along, [0, 6, 4], yawed(angle)))
    return parts[0] + parts[1]


def checked(scenario, **options):
    found = plan(scenario, **options)
    assert verify(plan_from_json(plan_to_json(found))).certified
    assert plan_from_json(plan_to_json(found)).id == found.id
    assert_safe_when_sampled(found)
    return found


@pytest.mark.parametrize("seed", [1, 2, 4, 5, 7])
def test_a_cluttered_world_is_flown_and_flown_again_from_anywhere(seed):
    flown, random = checked(clutter(seed)), np.random.default_rng(seed)
    assert blocked_time([flown], flown.scenario.world, 0.0) == math.inf
    join = random.uniform(0, flown.end_time)
    changed = replace(flown.scenario, targets=(random_target(flown.scenario, random),))
    for function in replan, brake:
        assert_safe_when_sampled(function(flown, join, changed))


@pytest.mark.parametrize(
    ("seed", "yaw", "force"),
    [
        *[(seed, yaw, 0.125) for seed, yaw in [(1, 0.3), (5, 2.4), (10, 4.0), (90, 2.3)]],
        (3, math.pi / 4, 0.125),
        (27, np.random.default_rng(27).uniform(0, math.tau), 0.16),  # two regions barely overlap
    ],
)
def test_a_turned_world_is_flown_as_quickly(seed, yaw, force):
    """The routes depend on the margin, so the budget is the test's own and not the x500's."""
    x500 = small_x500(seed)
    budget = {"drift": (0.055, 0.015), "force": (force, 0.25), "steering": (2.43, 0.9)}
    measured = replace(x500.measured, **{name: Split(*pair) for name, pair in budget.items()})
    square = replace(x500, measured=measured)
    assert checked(turned(square, yaw)).duration <= 1.05 * plan(square).duration


def test_a_slanted_corridor_of_voxels_needs_no_staircase_of_segments():
    x500 = replace(load_scenario("x500_room"), start=Start(np.array([0.0, 0, 2])))
    walls = BoxSet([[-2, 1.5, 0], [-2, -1.7, 0]], [[22, 1.7, 4], [22, -1.5, 4]])
    bounds, target = box([-3, -3, 0], [23, 3, 4]), around([20, 0, 2])
    square = replace(x500, world=World(bounds, walls), targets=(target,))
    slanted = turned(square, math.pi / 4)
    voxels = World(slanted.world.bounds, sliced(slanted.world.obstacles.take([0, 1]), 0.1))
    found = checked(replace(slanted, world=voxels))
    assert len(found.segments) < 40 and found.duration <= 1.05 * plan(square).duration


def test_a_slit_is_passed_if_it_can_be_and_refused_with_its_width_if_not():
    margin = plan(task()).certificate.errors.settled.position + 0.1
    checked(among(slit(2 * margin + 0.05), start=(1, 2, 1.5), targets=[around([7, 2, 1.5])]))
    with pytest.raises(NoPath, match="no path exists") as refusal:
        plan(among(slit(2 * margin - 0.06), start=(1, 2, 1.5), targets=[around([7, 2, 1.5])]))
    assert refusal.value.passable_margin == pytest.approx(margin - 0.03, abs=0.004)


def test_a_start_and_a_target_may_lie_in_a_solids_upright_box():
    ball = Solids.spheres([4, 2, 1.5], 1.6)
    checked(among(ball, start=(2.5, 0.5, 0.5), targets=[around([5.4, 3.4, 2.4], 0.2)]))
    with pytest.raises(NoPath, match="in obstacle 1"):
        plan(among(ball, targets=[around([4, 2, 1.5], 0.3)]))


def test_the_published_method_passes_a_slanted_wall():
    wall = Solids.boxes([4, 1, 1.5], [0.1, 4, 4], yawed(-0.7))
    checked(among(wall, start=(3.2, 2, 1.5)), method="published")


@pytest.fixture(scope="module")
def past_a_pillar():
    return plan(among(Solids.cylinders([4, 1.1, 1.5], 0.5, 4)))


def failures(found):
    return {condition.name for condition in verify(found).failures}


def with_planes(found, change):
    return replace(found, segments=tuple(replace(s, planes=change(s)) for s in found.segments))


def test_verify_believes_no_plane(past_a_pillar):
    assert failures(past_a_pillar) == set()
    assert failures(with_planes(past_a_pillar, lambda s: s.planes * 1e-200)) == set()
    for change, fails in (
        (lambda s: s.planes[:0], "distance to obstacles"),
        (lambda s: s.planes + np.array([0, 0, 0, 0.001]), "distance to obstacles"),
        (lambda s: s.planes - np.array([0, 0, 0, 0.2]), "depth of the curve in its box"),
    ):
        assert failures(with_planes(past_a_pillar, change)) == {fails}


def test_a_solid_that_the_plan_did_not_know_fails_it(past_a_pillar):
    world, middle = past_a_pillar.scenario.world, past_a_pillar.trajectory.at(1.5).position
    rod = Solids.capsules(np.add(middle, [0, 0, 0.1]), 0.001, 9, [1, 1, 0, 0])
    changed = World(world.bounds, world.obstacles + rod)
    scenario = replace(past_a_pillar.scenario, world=changed)
    assert failures(replace(past_a_pillar, scenario=scenario)) == {"distance to obstacles"}
    assert 0.5 < blocked_time([past_a_pillar], changed, 0.0) < 1.5


def test_a_region_takes_in_no_point_that_is_just_its_margin_from_a_face():
    scenario = resolve(load_scenario("x500_room"))
    allowance = Allowance(scenario, bound_errors(scenario))
    index = ObstacleIndex(World(Box.around([[-50] * 3, [50] * 3])))
    route = np.outer(np.arange(0.0, 40, 2), [1, 0, 0])
    legs = polytope_tube(index, allowance, route, 1e3 + route[:, 0], 0)
    margin = float(allowance.error_at(np.inf)) + allowance.radius
    assert min(leg.depths(leg.points).min() for leg in legs) > margin + 1e-6


@pytest.mark.parametrize("seed", [4, 28])
def test_a_forest_is_crossed_by_a_straight_route_and_not_by_the_shortest(seed):
    scenario = turned(small_x500(seed), np.random.default_rng(seed).uniform(0, 2 * np.pi))
    with patch.object(Costs, "quickest", lambda _, routes: next(routes)):
        shortest = plan(scenario)
    assert checked(scenario).duration < 0.93 * shortest.duration


def test_upright_boxes_get_planes_only_where_those_save_time():
    with patch.object(course, "_SLOW", math.inf):
        boxed = plan(random_scenario(10))
    assert checked(random_scenario(10)).duration < 0.95 * boxed.duration
    for found in boxed, plan(small_x500(0)), plan(load_scenario("x500_room")):
        assert not any(len(segment.planes) for segment in found.segments)
