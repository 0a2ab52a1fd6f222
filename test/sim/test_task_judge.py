"""The simulator's clearance, against closed forms."""

import numpy as np
import pytest

from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.task_judge import TaskJudge
from support.plans import corridor_plan
from support.solids import plan_among, slanted_wall

START = np.array([2.0, 3, 2])


@pytest.mark.parametrize(
    ("solid", "expected"),
    [
        (slanted_wall(START, 0.5), 0.5 - 0.2 / np.sqrt(2)),
        (slanted_wall(START, 0.1), 0),
        (Solids.cylinders([2.6, 4, 2], 0.9, 4), 0.1),
    ],
)
def test_the_clearance_is_the_nearest_flights_from_the_true_shape(solid, expected):
    plan = plan_among(corridor_plan(), solid)
    judge, motion = TaskJudge(plan), np.zeros((13, 3))
    motion[:3] = (START + np.outer([0, 0.2, -0.3], [0, 1, 0])).T
    judge.observe(Moment(0, plan.trajectory.at(0), motion, np.ones((4, 3)), True, np.ones(3, bool)))
    [clearance] = [c for c in judge.conditions() if c.name == "clearance"]
    assert clearance.value == pytest.approx(expected) and clearance.holds == (expected > 0)
