"""Limits that the planner chose itself must not be what closes the way."""

from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid import plan, verify
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.robust.limits import SLOWEST, at_pace
from quad_reach_avoid.model.scenario import Tolerances, Uncertainty
from quad_reach_avoid.planning.refusals import NoPath
from support.planning import around, assert_safe_when_sampled, paper, task, wall_with_gap

WINDY = {"uncertainty": Uncertainty(force=0.7, period=0.004), "initial_set": Tolerances()}


def test_the_papers_start_has_room_under_wind_and_a_late_loop():
    budget = Uncertainty(force=0.8, torque=0.06, period=0.004, latency=0.006, motor_lag=0.01)
    scenario = replace(paper(), uncertainty=budget)
    assert bound_errors(resolve(scenario)).errors.peak.position > 0.5
    found = plan(scenario)
    assert found.certificate.errors.peak.position < 0.5 and verify(found).certified


@pytest.mark.parametrize("tight", ["gap", "target"])
def test_a_tight_place_is_passed_more_gently_unless_the_limits_are_given(tight):
    roomy = replace(task(acceleration=None), **WINDY)
    brisk, slowest = resolve(roomy).limits, at_pace(roomy, SLOWEST)
    wide, narrow = (
        bound_errors(replace(roomy, limits=limits)).errors.settled.position
        for limits in (brisk, slowest)
    )

    def with_room_for(error):
        if tight == "target":
            return replace(roomy, targets=(around([7, 1, 1.5], error),))
        return replace(roomy, world=task(wall_with_gap(4, 2 * (error + 0.1))).world)

    scenario = with_room_for((wide + narrow) / 2)
    found = plan(scenario)
    assert_safe_when_sampled(found)
    chosen = found.scenario.limits.acceleration
    assert np.all((slowest.acceleration < chosen) & (chosen < brisk.acceleration))
    for hopeless in replace(scenario, limits=brisk), with_room_for(narrow - 0.003):
        with pytest.raises(NoPath):
            plan(hopeless)
