"""Short plans for the bundled PX4 vehicles, with their own gains and budgets."""

from functools import cache

from quad_reach_avoid.formats.scenario_file import scenario_from_dict
from quad_reach_avoid.planning.planner import plan

START = (1.0, -2.0, 3.0)


def open_scenario(vehicle="x500", **changes):
    """The target's middle is 4 m from the start."""
    given = {
        "vehicle": vehicle,
        "world": {"bounds": {"min": [-5, -8, 0], "max": [12, 5, 8]}},
        "start": {"position": START, "yaw": 0.8},
        "target": {"min": [2.5, -4.5, 0.5], "max": [7.5, 0.5, 5.5]},
    }
    return scenario_from_dict(given | changes)


@cache
def short_plan(vehicle="x500"):
    return plan(open_scenario(vehicle))
