"""The monitor and the mission among shapes whose bounding boxes hold the whole flight."""

import math

import numpy as np
import pytest

from quad_reach_avoid.flight.bounds_watch import BoundsWatch
from quad_reach_avoid.flight.known_world import KnownWorld
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.state import State
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.plans import corridor_plan
from support.solids import plan_among, slanted_wall, turn

START = np.array([2.0, 3, 2])


def test_the_clearance_is_from_the_true_shapes_all_along():
    watch = BoundsWatch(
        plan_among(corridor_plan(), slanted_wall(START, 0.5) + Solids.spheres([9, 3.6, 2.8], 0.7))
    )
    for x in np.arange(2, 13, 0.07).tolist():
        conditions = {c.name: c.value for c in watch.conditions(0.0, State((x, 3, 2)), None)}
        true = min(0.5 + (x - 2) / math.sqrt(2), math.hypot(x - 9, 1) - 0.7, 2)
        assert conditions["clearance"] == pytest.approx(true)


@pytest.mark.parametrize(("gap", "obstructed"), [(0.3, False), (0.1, True)])
def test_the_way_onto_the_start_may_pass_a_slanted_wall(gap, obstructed):
    known = KnownWorld(pytest.fail)
    known.follow([corridor_plan()], 0.0)
    known.report(slanted_wall(START, gap), 0.0)
    assert bool(known.obstruction(State((2, 3.2, 2)))) == obstructed


def test_a_reported_wall_beside_the_way_changes_nothing_and_its_mirror_image_does():
    flight = Rehearsal(corridor_plan())
    flight.run(0.5)
    # Each crosses y = 3 at one end: under the path, or through it.
    beside, across = (
        Solids.capsules([8, 4, 1], 0.1, 2 * math.sqrt(2), turn("x", degrees))
        for degrees in (-45, 45)
    )
    assert np.array_equal([beside.min, beside.max], [across.min, across.max])
    flight.report_obstacles(beside)
    assert flight.run(0.5).plan == corridor_plan().id and not flight.status.queued
    assert flight.monitor.known.blocked_at == math.inf
    flight.report_obstacles(across)
    least = math.inf
    while flight.step().phase is Phase.FLYING or flight.status.queued:
        least = min(least, across.point_distances(np.array(flight.vehicle.state.position))[0])
    assert flight.verdict.reached and flight.status.plan != corridor_plan().id and least > 0
