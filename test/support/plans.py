"""Small scenarios and plans, made once."""

from dataclasses import replace
from functools import cache

from quad_reach_avoid import load_scenario, plan
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import Limits, Start, Target, Uncertainty, World


def hop(**changes):
    """The paper's vehicle, with 3 m to go past a pillar."""
    pillar = BoxSet.of([Box([2.3, 2.6, 0], [2.7, 4, 4])])
    scenario = replace(
        load_scenario("paper"),
        world=World(Box([0, 0, 0], [6, 4, 4]), pillar),
        start=Start([1, 1.5, 2]),
        targets=(Target(Box([3.5, 1, 1.5], [4.5, 2, 2.5])),),
        limits=Limits(velocity=[3, 3, 3], acceleration=[2, 2, 2], thrust=85.0),
    )
    return replace(scenario, **changes)


@cache
def published_hop():
    return plan(hop(), "published")


@cache
def published_paper():
    return plan(load_scenario("paper"), "published")


def with_segment(original, index, **changes):
    segments = list(original.segments)
    segments[index] = replace(segments[index], **changes)
    return replace(original, segments=tuple(segments))


def corridor(**changes):
    """12 m to go down an empty corridor, with a loop at 250 Hz."""
    along = hop(
        world=World(Box([0, 0, 0], [16, 6, 4])),
        start=Start([2, 3, 2]),
        targets=(Target(Box([13.5, 2.5, 1.5], [14.5, 3.5, 2.5])),),
        uncertainty=Uncertainty(period=0.004),
    )
    return replace(along, **changes)


@cache
def corridor_plan():
    return plan(corridor())


@cache
def quick_hop():
    return plan(hop(uncertainty=Uncertainty(period=0.004)))
