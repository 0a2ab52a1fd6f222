"""Short plans for the bundled PX4 vehicles, under the paper's law and its budgets."""

from dataclasses import replace
from functools import cache

import numpy as np

from quad_reach_avoid.formats.scenario.file import scenario_from_dict
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.planning.planner import plan

START = (1.0, -2.0, 4.5)
MIDDLE = np.add(START, (2.0, 1.0, 0.5))  # of the target


def open_scenario(vehicle="x500", **changes):
    """The flight is about 2 m long, whatever the width of the vehicle's tube."""
    reach = {"x500": 1.0, "sih": 4.1}[vehicle]
    given = {
        "vehicle": vehicle,
        "measured": None,
        "world": {"bounds": {"min": [-5, -8, 0], "max": [12, 5, 10]}},
        "start": {"position": START, "yaw": 0.8},
        "target": {"min": (MIDDLE - reach).tolist(), "max": (MIDDLE + reach).tolist()},
    }
    return scenario_from_dict(given | changes)


def among(*boxes, **changes):
    """The open scenario with these obstacles, each a pair of corners."""
    scenario = open_scenario(**changes)
    obstacles = BoxSet.of(Box(low, high) for low, high in boxes)
    return replace(scenario, world=replace(scenario.world, obstacles=obstacles))


def pillars():
    """A room in which the way round two pillars passes close to them."""
    boxes = [{"min": [2, -3, 0], "max": [2.5, 0.3, 4]}, {"min": [5, -0.3, 0], "max": [5.5, 3, 4]}]
    return open_scenario(
        world={"bounds": {"min": [-2, -3, 0], "max": [9, 3, 4]}, "obstacles": boxes},
        start={"position": [0, 0, 2]},
        target={"min": [6.5, -1, 1], "max": [8.5, 1, 3]},
        gains={"kp": 12, "kv": 6, "kr": 1.7, "kw": 0.3},
        uncertainty={"latency": 0.032},
    )


@cache
def short_plan(vehicle="x500"):
    return plan(open_scenario(vehicle))
