"""What PX4 flies by itself, against what is known: the approach, the brake and the descent."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.approach import Approach, approach_problem
from quad_reach_avoid.px4.clearance import (
    least_distance,
    obstacle_below,
    spare_below,
    spare_room,
    touching,
)
from quad_reach_avoid.px4.lookout import Lookout
from support.px4_plans import START, among, open_scenario
from support.solids import holding, ramp, slanted_wall, turn

FLOOR = ([-5, -8, -1], [12, 5, 0.05])
LOW_START = {"start": {"position": [1.8, 0, 2]}}
MS = 1_000_000


def test_the_approach_goes_up_and_then_across():
    approach = Approach(open_scenario(), State((0, -2, 0)))
    assert approach.setpoint(State((0.1, -2, 0.5))) == ((0, -2, 1.5), 0)
    assert approach.setpoint(State((0, -2, START[2] - 0.1))) == (START, 0.8)


def test_a_moving_start_is_refused():
    moving = open_scenario(start={"position": START, "velocity": [0.1, 0, 0]})
    assert "start.velocity" in approach_problem(moving, State(START))


@pytest.mark.parametrize(
    ("height", "box", "expected"),
    [
        (0, ([-1, -1, 1], [-0.2, 1, 1.1]), "0.20 m from obstacle 2"),
        (2, ([0.7, -3, 0], [0.8, 3, 2.25]), "the way across"),
        (3.5, ([-0.5, -0.5, 0], [0.5, 0.5, 2.2]), "the way down"),
        (0, ([0.3, -1, 0], [0.5, 1, 0.25]), "the way up"),
        (0, ([0.8, -1, 0], [0.9, 1, 1.35]), "the way across"),
        (1.6, ([-0.5, -0.5, 0], [1.2, 0.5, 1.6]), "the way across"),
        (0, ([-1, -1, 0], [1, 1, 1]), "0.00 m from obstacle 2"),
    ],
    ids=[
        "a shelf overhead",
        "behind a partition",
        "over a cabinet",
        "a kerb under the rotors",
        "a fence under the corner that PX4 cuts",
        "along the top that it stood on",
        "inside a crate",
    ],
)
def test_an_approach_through_an_obstacle_is_refused(height, box, expected):
    assert expected in approach_problem(among(FLOOR, box, **LOW_START), State((0, 0, height)))


@pytest.mark.parametrize(
    ("height", "boxes"),
    [
        (0, [FLOOR]),
        (-0.03, []),
        (0.78, [FLOOR, ([-0.5, -0.5, 0.75], [0.5, 0.5, 0.8])]),
        (0, [([0.2, -1, 0], [1, 1, 0.08])]),
    ],
    ids=["the floor", "below the bounds", "a table", "a floor seen only round the vehicle"],
)
def test_it_may_rise_from_what_it_stands_on(height, boxes):
    assert approach_problem(among(*boxes, **LOW_START), State((0, 0, height))) is None


def test_a_gps_estimate_may_lie_deep_in_the_roof_that_the_vehicle_stands_on():
    scenario = among(([-3, -4, 0], [3, 1, 2]), uncertainty={"position": 0.9})
    assert approach_problem(scenario, State((0, -2, 1.3))) is None


@pytest.mark.parametrize("position", [(0, 0, 0), (1.8, 0, 3.9)], ids=["a wall", "the ceiling"])
def test_the_approach_keeps_inside_the_bounds(position):
    scenario = among(**LOW_START)
    room = replace(scenario.world, bounds=Box((-0.3, -3, 0), (5, 3, 4)))
    assert approach_problem(scenario, State(position)) is None
    assert "inside the bounds" in approach_problem(replace(scenario, world=room), State(position))


COORDINATE = st.floats(-1, 1)


@settings(max_examples=60, deadline=None)
@given(COORDINATE, st.floats(0.6, 4), st.tuples(st.floats(-1, 3), COORDINATE, st.floats(0.2, 4)))
def test_a_vehicle_that_follows_an_accepted_approach_touches_nothing(y, height, corner):
    box = Box(corner, np.add(corner, 0.1))
    scenario, here = among((box.min, box.max), **LOW_START), np.array([0.3, y, height])
    if approach_problem(scenario, State(here)) or box.max[2] <= height + 0.13:
        return
    approach = Approach(scenario, State(tuple(here)))
    for _ in range(150):
        here = here + 0.05 * (approach.setpoint(State(here))[0] - here)
        assert scenario.world.obstacles.nearest(Box(here, here))[1] > scenario.vehicle.radius


@pytest.mark.parametrize(
    ("box", "named"),
    [
        (([0.3, -1, 0], [1, 1, 0.7]), True),
        (([0.6, -1, 0], [1, 1, 0.7]), False),
        (([-1, -1, 3], [1, 1, 3.1]), False),
        (([-1, -1, 0], [1, 1, 0.08]), False),
        (([-5, -8, 0], [12, 5, 0.5]), False),
    ],
    ids=["a table", "a table aside", "a lamp above", "a mat", "a raised floor"],
)
def test_what_a_landing_would_come_down_on(box, named):
    assert bool(obstacle_below(among(box), Box.around((0, 0, 2)))) == named


def flying(x, speed=2.6):
    return State((x, 0, 4), velocity=(speed, 0, 0))


@pytest.mark.parametrize(("wall", "clear"), [(3.9, False), (7, True)])
def test_holds_brake_needs_the_distance_that_it_was_seen_to_take(wall, clear):
    outlook = Lookout().look(among(([wall, -3, 0], [8, 3, 9])), flying(0), 0)
    assert outlook.may_brake(flying(0)) == clear
    assert bool(outlook.reason_to_keep(flying(0), stopping=True, lands=False)) != clear
    assert not outlook.reason_to_keep(flying(0), stopping=False, lands=False)


def test_the_brake_keeps_inside_the_bounds():
    assert not Lookout().look(among(), flying(8), 0).may_brake(flying(8))


def test_an_old_outlook_vouches_only_for_the_room_that_it_checked():
    outlook = Lookout().look(among(), flying(0), 0)
    assert outlook.may_brake(flying(1)) and not outlook.may_brake(flying(2))


def test_an_old_outlook_vouches_for_a_landing_only_where_it_checked():
    table, shelf = ([1.5, -1, 0], [2, 1, 1]), ([-1, -1, 4.3], [1, 1, 4.4])
    for box, clear, over in (table, (0.9, 0, 4), (1.2, 0, 4)), (shelf, (0, 0, 4.2), (0, 0, 5)):
        outlook = Lookout().look(among(box), State((0, 0, 4)), 0)
        assert not outlook.reason_to_keep(State(clear), stopping=False, lands=True)
        assert "not checked" in outlook.reason_to_keep(State(over), stopping=False, lands=True)
        assert not outlook.reason_to_keep(State(over), stopping=False, lands=False)


def test_a_floor_of_voxels_is_refused_with_the_remedy():
    floor = among(([-1, -1, 0], [1, 1, 0.2]), **LOW_START)
    assert "crop it from the cloud" in approach_problem(floor, State((0, 0, 0)))


def test_it_looks_ten_times_a_second_and_at_any_news():
    lookout, known = Lookout(), among()
    assert sum(bool(lookout.look(known, flying(0), t * MS)) for t in range(0, 1000, 10)) == 10
    assert lookout.look(among(FLOOR), flying(0), 990 * MS)


def test_the_quick_search_misses_no_box():
    corners = np.random.default_rng(0).uniform(-5, 5, (5000, 3))
    boxes, region = BoxSet(corners, corners + 0.5), Box((-1, 0, 1), (1, 3, 1))
    expected = np.flatnonzero(boxes.distances(region) == 0)
    assert len(expected) and touching(boxes, region).tolist() == expected.tolist()


def among_solids(solids, **changes):
    return holding(open_scenario(**changes), solids)


@pytest.mark.parametrize(
    ("solid", "height", "refused"),
    [
        (slanted_wall([0, 0, 0], 0.7), 0, False),
        (slanted_wall([0, 0, 0], 0.4), 0, True),
        (Solids.cylinders([0, 0, 0.4], 0.5, 0.8), 1, False),
        (Solids.cylinders([-1.4, 1.4, 1], 1.3, 2), 0, False),
        (Solids.boxes([0, 0, 0.4], [3, 2, 0.8], turn("z", 30)), 1, False),
        (ramp([0, 0, 0.5], 8), 0.72, False),
        (ramp([0, 0, 0.5], 25, length=2), 0.72, True),
        (Solids.capsules([0, 0, 1.2], 0.05, 4, turn("x", 50)), 0, True),
    ],
    ids=[
        "beside a slanted wall",
        "too near it",
        "on a drum",
        "beside a tank",
        "on a turned slab",
        "on a gentle ramp",
        "on a steep one",
        "under a leaning pole",
    ],
)
def test_a_take_off_is_judged_by_the_true_shapes(solid, height, refused):
    problem = approach_problem(among_solids(solid, **LOW_START), State((0, 0, height)))
    assert ("the way up" in problem) if refused else problem is None


def test_a_landing_and_a_brake_are_judged_by_the_true_shapes():
    here = np.array([0, 0, 2.0])
    scenario, region = among_solids(slanted_wall(here - [0, 0, 2], 1, height=2)), Box.around(here)
    needed = least_distance(scenario)
    assert not obstacle_below(scenario, region)
    assert obstacle_below(scenario, Box.around([-0.5, 0.5, 2]))
    assert spare_below(scenario, region, 5) == pytest.approx(1 - needed)
    assert spare_room(scenario, region, 5) == pytest.approx(np.sqrt(2) - needed)


@pytest.mark.parametrize(
    "wide",
    [slanted_wall([0, 0, 0], 3, height=4), BoxSet([-5, -8, 5], [12, 5, 5.1])],
    ids=["a slanted wall", "a ceiling"],
)
def test_what_spans_the_bounds_and_is_no_floor_hides_no_table(wide):
    scenario = among_solids(wide + BoxSet([1, -1, 0], [2, 1, 1]))
    assert "obstacle 2" in obstacle_below(scenario, Box.around([1.5, 0, 4.5]))
    assert spare_below(scenario, Box.around([0, 0, 4]), 1.5) < 1


def test_a_turned_floor_is_a_floor():
    floor = Solids.boxes([3, 0, 0], [40, 40, 1], turn("z", 30))
    assert not obstacle_below(among_solids(floor), Box.around((0, 0, 2)))
