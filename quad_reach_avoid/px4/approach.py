"""The way from the ground to the start, which PX4 flies. The certificate does not cover it."""

import math

import numpy as np

from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.nearby import rises_above, tops_under
from quad_reach_avoid.geometry.rotation import Row, yaw_of
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State, Vector
from quad_reach_avoid.px4.clearance import (
    FLOOR_HINT,
    STRAYING,
    UNEVENNESS,
    ground_level,
    least_distance,
    nearest_among,
    obstacle_name,
    point_text,
    touching,
)

REACH = 2.0  # m across the ground. Further off, the frames are more likely wrong than the vehicle
_LEAD = 1.0  # m that the setpoint may run ahead; PX4 then climbs at about 1 m/s
_LEVEL_WITH_START = 0.3  # m: from this near its height, the vehicle goes across


def approach_problem(scenario: Scenario, state: State) -> str | None:
    """Return why PX4 should not be sent from here to the start, if there is a reason."""
    here, start = np.array(state.position), scenario.start.position
    if scenario.start.velocity.any():
        return "start.velocity must be zero on PX4, which brings the vehicle to a hover there."
    if (across := math.dist(here[:2], start[:2])) > REACH:
        return (
            f"the vehicle is at {point_text(here)} in the scenario's frame, {across:.1f} m across "
            f"the ground from the start at {point_text(start)}. Put it within {REACH:g} m; or, if "
            f"it does stand under the start, add {point_text((start - here)[:2])} to the first two "
            "numbers of `origin`."
        )
    problem = way_problem(scenario, state.position, state.position, False, STRAYING)
    hint = f" {FLOOR_HINT}" if problem.startswith("the way up") and "obstacle" in problem else ""
    return f"{problem}. Move the vehicle.{hint}" if problem else None


def way_problem(
    scenario: Scenario, here: Vector, outset: Vector, level: bool, straying: float = 0.0
) -> str:
    """Return what blocks the rest of an `Approach` that began at `outset`, or an empty string."""
    start, world = scenario.start.position, scenario.world
    needed, rise = least_distance(scenario) + straying, start[2] - here[2]
    legs = [("across", Box.around(np.array([here, start])))]
    if not level and abs(rise) >= _LEVEL_WITH_START:
        turn = (outset[0], outset[1], start[2] - math.copysign(_LEVEL_WITH_START, rise))
        legs = [
            ("up" if rise > 0 else "down", Box.around([here, turn])),
            ("across", Box.around(np.array([turn, start]))),
        ]
    for direction, leg in legs:
        near, bounds = touching(world.obstacles, leg.grown(needed)), world.bounds
        if direction == "up":
            near = _above_the_surface(scenario, near, leg.grown(needed), outset)
            bounds = Box(np.append(bounds.min[:2], -math.inf), bounds.max)
        way = f"the way {direction} from {point_text(here)} to the start"
        index, distance = nearest_among(world.obstacles, near, leg)
        if distance <= needed:
            name = obstacle_name(world.obstacles, index)
            return f"{way} passes {distance:.2f} m from {name}, but needs {needed:.2f} m"
        if not (depth := bounds.depth([leg.min, leg.max])) >= needed:
            return f"{way} keeps {depth:.2f} m inside the bounds, but needs {needed:.2f} m"
    return ""


def _above_the_surface(
    scenario: Scenario, near: np.ndarray, area: Box, outset: Vector
) -> np.ndarray:
    """Keep those that rise above what the vehicle stands on. Its estimate may lie inside that."""
    obstacles, (x, y, z) = scenario.world.obstacles, outset
    highest = z + scenario.uncertainty.position + UNEVENNESS
    under = touching(obstacles, Box(np.array([x, y, -math.inf]), np.array([x, y, z + UNEVENNESS])))
    tops = tops_under(obstacles.take(under), (x, y, z + UNEVENNESS))
    stood_on = (tops > -math.inf) & (tops <= highest)
    surface = float(tops[stood_on].max(initial=min(ground_level(scenario.world), highest)))
    near = near[rises_above(obstacles.take(near), area, surface)]
    # What it stands on may slope a little.
    slopes = (near[:, None] == under[stood_on]).any(axis=1)
    slopes[slopes] = ~rises_above(obstacles.take(near[slopes]), area, surface + UNEVENNESS)
    return near[~slopes]


class Approach:
    """Straight up or down to the start's height, then across, turning to the start's yaw."""

    def __init__(self, scenario: Scenario, state: State) -> None:
        self._start, self._start_yaw = scenario.start.position.tolist(), scenario.start.yaw
        self.outset, self._yaw = state.position, yaw_of(state.rotation)
        self.level = False  # with the start
        self._halt: tuple[Row, float] | None = None

    def halt(self, state: State) -> None:
        x, y, z = state.position
        self._halt = (x, y, z), yaw_of(state.rotation)

    def setpoint(self, state: State) -> tuple[Row, float]:
        """Return the position and the yaw that PX4 should steer for."""
        if self._halt:
            return self._halt
        (x, y, z), height = self._start, state.position[2]
        self.level = self.level or abs(z - height) < _LEVEL_WITH_START
        if self.level:
            return (x, y, z), self._start_yaw
        return (
            self.outset[0],
            self.outset[1],
            min(max(z, height - _LEAD), height + _LEAD),
        ), self._yaw
