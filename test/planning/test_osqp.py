"""OSQP as the solver of either method, and as the default's second try."""

from unittest.mock import patch

import numpy as np
import pytest

from quad_reach_avoid import BadInput, load_plan, load_scenario, plan, verify
from quad_reach_avoid.planning import course
from quad_reach_avoid.planning.curve import solvers
from quad_reach_avoid.planning.published import curve
from support.planning import assert_safe_when_sampled, task, wall_with_gap


@pytest.mark.parametrize("name", ["paper", "x500_room"])
def test_it_finds_the_same_flight_time_by_itself(name):
    own = plan(load_scenario(name))
    with patch.object(solvers, "solve_interior", side_effect=AssertionError):
        found = plan(load_scenario(name), solver="osqp")
    assert verify(found).certified and found.duration == pytest.approx(own.duration, rel=0.03)


def test_it_serves_the_published_method(cli, tmp_path):
    options = "--method", "published", "--solver", "osqp", "-o", tmp_path / "plan.json"
    with patch.object(curve, "milp", side_effect=AssertionError):
        assert cli("plan", "paper", *options).code == 0
    found = load_plan(tmp_path / "plan.json")
    assert verify(found).certified
    assert_safe_when_sampled(found, step=0.02)


def test_it_is_tried_when_the_banded_solver_gives_up():
    scenario = task(wall_with_gap(4, 0.8))
    useless = patch.object(
        solvers, "solve_interior", lambda program, _: np.zeros_like(program.cost)
    )
    with useless, patch.object(course, "rest_to_rest", side_effect=AssertionError):
        found = plan(scenario)
    assert found.duration == pytest.approx(plan(scenario).duration, rel=0.03)


def test_an_unknown_solver_is_refused():
    with pytest.raises(BadInput, match="solver: 'highs' is unknown"):
        plan(task(), solver="highs")
