"""Short plans for the bundled PX4 vehicles, under the paper's law and its budgets."""

from dataclasses import replace
from functools import cache

import numpy as np

from quad_reach_avoid.formats.scenario_file import scenario_from_dict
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


@cache
def short_plan(vehicle="x500"):
    return plan(open_scenario(vehicle))
