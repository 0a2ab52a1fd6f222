"""Very long flights, very small limits and absurd numbers."""

from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.scenario import Start, World
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.replanner import brake, replan
from support.planning import around, box, task


def corridor(length, *more):
    obstacles = BoxSet.of([box([4, -5, 0], [4.5, 1, 8]), *more])
    world = World(box([-5, -5, 0], [length + 5, 5, 8]), obstacles)
    return replace(task(start=(0, 0, 3), targets=[around([length, 0, 3], 1.0)]), world=world)


@pytest.fixture(scope="module")
def flown():
    return plan(task())


@pytest.mark.parametrize("length", [3_000, 9_000])
def test_a_leg_of_kilometres_is_flown_near_the_top_speed(length):
    assert plan(corridor(length)).duration < 1.1 * length / 2.5


@pytest.mark.parametrize(("length", "seed"), [(1_000, 2), (9_000, 1), (100, 3)])
def test_the_published_method_flies_far(length, seed):
    assert plan(corridor(length), "published", seed).duration < 2 * length


def test_the_published_method_does_not_stall_on_long_horizons():
    scenario = corridor(1_500, box([7, -1, 0], [7.5, 5, 8]))
    limits = replace(scenario.limits, jerk=np.ones(3), snap=np.full(3, 2.0))
    assert plan(replace(scenario, limits=limits), "published", 4).duration < 2_600


def test_little_jerk_on_an_axis_that_need_not_move_costs_little(flown):
    assert plan(task(jerk=np.array([10, 10, 1e-3]))).duration < 1.6 * flown.duration


@pytest.mark.parametrize(
    "limits", [{"acceleration": np.array([0.05, 1, 1])}, {"jerk": np.array([0.01, 10, 10])}]
)
def test_a_start_that_sinks_toward_the_floor_has_the_whole_hall_to_stop_in(limits):
    scenario = task(velocity=(1.8, 0, -0.5), targets=[around([1, 1, 1.5])], **limits)
    plan(replace(scenario, world=World(box([0, 0, 0], [70, 4, 3]))))


def test_short_spans_beside_very_long_ones_join_smoothly():
    spans = np.array([0.1, 0.1, 0.1, 1, 50, 2000, 2000, 50, 1, 0.1, 0.1, 0.1])
    free = np.array([1, 20, 840, 2460, 4920, 7380, 8990, 9000.0])[:, None]
    points = Spline(np.zeros((5, 1)), np.append(0, spans.cumsum()), free).control_points()
    accelerations = bezier.derivative(points, spans, 2)
    assert np.abs(accelerations[1:, 0] - accelerations[:-1, -1]).max() < 1e-7


@pytest.mark.parametrize("number", [1e308, -1e30, np.inf, np.nan])
def test_an_absurd_number_is_refused_in_few_words(number, flown):
    for name, changes in (
        ("start", {"start": Start(np.array([number, 1, 1]))}),
        ("start.yaw", {"start": Start(np.ones(3), yaw=number)}),
        ("the target", {"targets": (around([number, 1, 1]),)}),
        ("the target", {"targets": (around([7, 1, 1], dwell=number),)}),
    ):
        with pytest.raises(BadInput, match=f"^{name}: .{{,80}}$"):
            plan(replace(task(), **changes))
    with pytest.raises(BadInput, match=r"^the target: .{,80}$"):
        replan(flown, 1.0, replace(flown.scenario, targets=(around([number, 1, 1]),)))
    for join in (replan, brake):
        with pytest.raises(BadInput, match="the join"):
            join(flown, number, flown.scenario)
    with pytest.raises(BadInput, match="time_budget"):
        replan(flown, 1.0, flown.scenario, time_budget=-abs(number))
