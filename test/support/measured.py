"""A vehicle with a measured budget, apart from the bundled ones, and short plans for it."""

from dataclasses import replace
from functools import cache

from quad_reach_avoid import plan
from quad_reach_avoid.formats.scenario.file import scenario_from_dict
from quad_reach_avoid.sim.disturbances import Disturbances

MEASURED = {
    "drift": [0.04, 0.01],
    "force": [0.15, 0.25],
    "steering": [1.2, 0.6],
    "speed": [7.2, 2.0],
    "acceleration": [5.0, 1.5],
    "jerk": [10.0, 4.0],
    "drag": [0.12, 0.12],
    "lag": 0.05,
    "thrust_lag": 0.03,
    "horizontal_gains": [70.0, 48.0, 11.5],
    "vertical_gains": [70.0, 48.0, 11.5],
}
START = [1.0, -2.0, 3.0]
REAL = Disturbances(latency=0.008, motor_lag=0.02)
# Far more than the force budget, but steady.
WINDY = replace(REAL, force=(2.0, -1.0, 0.0), mass=0.15, torque=(0.05, -0.03, 0.004))


def measured_scenario(measured=None, **changes):
    given = {
        "vehicle": "x500",
        "world": {"bounds": {"min": [-5, -8, 0], "max": [20, 8, 8]}},
        "start": {"position": START, "yaw": 0.8},
        "target": {"min": [6, -1, 2], "max": [8, 1, 4]},
        "measured": MEASURED | (measured or {}),
    }
    return scenario_from_dict(given | changes)


@cache
def measured_plan():
    return plan(measured_scenario())
