"""The way from the ground to the start, which PX4 flies. The certificate does not cover it."""

import math

import numpy as np

from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import Row, yaw_of
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State

REACH = 2.0  # m across the ground. Further off, the frames are more likely wrong than the vehicle
_LEAD = 1.0  # m that the setpoint may run ahead; PX4 then climbs at about 1 m/s
_LEVEL_WITH_START = 0.3  # m


def approach_problem(scenario: Scenario, state: State) -> str | None:
    """Return why PX4 should not be sent from here to the start, if there is a reason."""
    here, start = np.array(state.position), scenario.start.position
    if scenario.start.velocity.any():
        return "start.velocity must be zero on PX4, which brings the vehicle to a hover there."
    if (across := math.dist(here[:2], start[:2])) > REACH:
        beneath = _text(start - here, 2)
        return (
            f"the vehicle is at {_text(here)} in the scenario's frame, {across:.1f} m across the "
            f"ground from the start at {_text(start)}. Put it within {REACH:g} m; or, if it does "
            f"stand under the start, add {beneath} to the first two numbers of `origin`."
        )
    # What the vehicle stands on is not in its way.
    obstacles = scenario.world.obstacles
    above = np.flatnonzero(obstacles.max[:, 2] > min(here[2], start[2]) + _LEVEL_WITH_START)
    in_the_way = BoxSet(obstacles.min[above], obstacles.max[above])
    corner = np.append(here[:2], start[2])
    needed = scenario.vehicle.radius + scenario.uncertainty.position
    for leg in Box.around([here, corner]), Box.around([corner, start]):
        index, distance = in_the_way.nearest(leg)
        if distance <= needed:
            return (
                f"the way up from {_text(here)} and across to the start passes {distance:.2f} m "
                f"from obstacle {above[index] + 1}, but needs {needed:.2f} m. Move the vehicle."
            )
    return None


class Approach:
    """Straight up to the start's height, then across, turning to the start's yaw."""

    def __init__(self, scenario: Scenario, state: State) -> None:
        self._start, self._start_yaw = scenario.start.position.tolist(), scenario.start.yaw
        self._from, self._yaw = state.position, yaw_of(state.rotation)
        self.level = False  # with the start

    def setpoint(self, state: State) -> tuple[Row, float]:
        """Return the position and the yaw that PX4 should steer for."""
        (x, y, z), height = self._start, state.position[2]
        self.level = self.level or abs(z - height) < _LEVEL_WITH_START
        if self.level:
            return (x, y, z), self._start_yaw
        return (
            self._from[0],
            self._from[1],
            min(max(z, height - _LEAD), height + _LEAD),
        ), self._yaw


def _text(point: np.ndarray, count: int = 3) -> str:
    return "[" + ", ".join(f"{value:.2f}" for value in point[:count]) + "]"
