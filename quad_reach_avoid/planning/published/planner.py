"""The paper's planner from end to end. It stops at each target, and turns or dwells there."""

import math

import numpy as np

from quad_reach_avoid.errors import NoPlan
from quad_reach_avoid.geometry import bezier
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.slicing import sliced
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.plan import Segment
from quad_reach_avoid.model.scenario import Scenario, Target
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.published.curve import DEGREE, fit_curve
from quad_reach_avoid.planning.published.tree import InflatedWorld, find_waypoints
from quad_reach_avoid.planning.refusals import SLACK, GaveUp, describe

_SLICES = 0.1  # m: the tolerance of the boxes that cover slanted solids
_SHORTEST = 1.0  # s, of a hover or a stop
_TURN = np.array([0.0, 0.0, 0.0, 1.0, 1.0, 1.0])  # a quintic from 0 to 1, at rest at both ends
# Velocity control points of a stop: four equal ones at each end make it C4.
_SLOWING = np.concatenate([np.ones(3), np.linspace(1.0, 0.0, 8), np.zeros(3)])


def plan_segments(
    scenario: Scenario, certificate: Certificate, seed: int, by_osqp: bool = False
) -> list[Segment]:
    planner = _Planner(scenario, certificate, seed, by_osqp)
    for target in scenario.targets:
        planner.visit(target)
    return planner.segments


class _Planner:
    def __init__(
        self, scenario: Scenario, certificate: Certificate, seed: int, by_osqp: bool
    ) -> None:
        self.by_osqp = by_osqp
        self.errors = certificate.errors.peak
        allowance = Allowance(scenario, certificate)
        self.lowest, self.highest = allowance.inner_limits_at(0.0)
        margin = self.errors.position + scenario.vehicle.radius + SLACK
        world = scenario.world
        boxes = sliced(world.obstacles, _SLICES)
        self.world = InflatedWorld(world.bounds.grown(-margin), boxes.grown(margin))
        self.rng = np.random.default_rng(seed)
        self.position, self.velocity = scenario.start.position, scenario.start.velocity
        self.yaw = scenario.start.yaw
        self.segments: list[Segment] = []
        if not self.world.is_free(self.position):
            raise GaveUp(
                f"the published method grows each obstacle by {margin:.3f} m along every axis, "
                f"which covers the start {describe(self.position)}. Use the default method."
            )

    def visit(self, target: Target) -> None:
        goal = target.box.grown(-self.errors.position - SLACK)
        if goal.is_empty:
            raise GaveUp("a target is only just wide enough for the tracking error. Enlarge it.")
        flown = len(self.segments)
        try:
            self._fly(goal)
        except GaveUp:
            if not self.velocity.any():
                raise
            self._stop()
            self._fly(goal)
        turn = 0.0 if target.yaw is None else math.remainder(target.yaw - self.yaw, math.tau)
        if turn:
            self._turn(turn)
        if target.dwell or len(self.segments) == flown:
            self._hover(max(target.dwell * (1 + 1e-9), _SHORTEST), np.array([self.yaw]))

    def _fly(self, goal: Box) -> None:
        waypoints = find_waypoints(self.world, self.position, goal, self.rng)
        if len(waypoints) == 1:
            if self.velocity.any():
                raise GaveUp("the vehicle starts in the target, but moving.")
            return
        radii = np.array([self.world.safe_radius(point) for point in waypoints[:-1]])
        # A tree that creeps up to a wall makes boxes too thin for the solver. The slack has room.
        radii = np.maximum(radii, SLACK / 4)
        tube = BoxSet(waypoints[:-1] - radii, waypoints[:-1] + radii)
        last = waypoints[-1]
        reach = np.minimum(last - goal.min, goal.max - last)
        limits = self.lowest[:, :3], self.highest[:, :3]
        curve = fit_curve(
            waypoints, tube, Box(last - reach, last + reach), self.velocity, *limits, self.by_osqp
        )
        for duration, points, box in zip(*curve, tube, strict=True):
            self._add(duration, points, box, np.array([self.yaw]))

    def _stop(self) -> None:
        """Brake in a straight line, for a start too fast for the paper's first safe box."""
        duration = _SHORTEST
        for order in (1, 2, 3, 4):
            rates = bezier.derivative(np.outer(_SLOWING, self.velocity), 1.0, order)
            ratio = np.maximum(rates / self.highest[order, :3], rates / self.lowest[order, :3])
            duration = max(duration, ratio.max() ** (1 / order))
        travel = np.concatenate([[0.0], np.cumsum(_SLOWING)]) * duration / DEGREE
        points = self.position + np.outer(travel, self.velocity)
        box = Box.around(points)
        if not (self.world.bounds.contains(points) and self.world.obstacles.nearest(box)[1] > 0):
            raise GaveUp(
                "the start's velocity carries the curve out of the first safe box, and there is "
                f"no room to stop by {describe(points[-1])}. Use the default method."
            )
        self._add(duration, points, box, np.array([self.yaw]))

    def _turn(self, turn: float) -> None:
        rate, acceleration = self.highest[:2, 3]
        if not min(rate, acceleration) > 0:
            raise NoPlan("a target asks for a yaw, but the certificate allows no turn.")
        duration = max(5 * abs(turn) / rate, math.sqrt(20 * abs(turn) / acceleration), _SHORTEST)
        self._hover(duration, self.yaw + turn * _TURN)

    def _hover(self, duration: float, yaw: Array) -> None:
        self._add(duration, np.tile(self.position, (DEGREE + 1, 1)), Box.around(self.position), yaw)

    def _add(self, duration: float, points: Array, box: Box, yaw: Array) -> None:
        errors = self.errors.position, self.errors.velocity
        self.segments.append(Segment(float(duration), points, box.grown(SLACK / 2), *errors, yaw))
        self.position, self.velocity, self.yaw = points[-1], np.zeros(3), float(yaw[-1])
