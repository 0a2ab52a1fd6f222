"""The default planner: routes, tubes and curves from a state through the targets, as segments."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from quad_reach_avoid.errors import NoPlan
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.plan import Segment
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.curve.fit import Deadline, Fit, fit_curve
from quad_reach_avoid.planning.curve.guess import passing_times
from quad_reach_avoid.planning.curve.rest_to_rest import rest_to_rest
from quad_reach_avoid.planning.curve.solvers import BANDED, OSQP, solver_named
from quad_reach_avoid.planning.curve.spline import DEGREE
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.momentum import Lead, Momentum
from quad_reach_avoid.planning.refusals import SLACK, GaveUp, describe, target_name
from quad_reach_avoid.planning.search.route import find_route
from quad_reach_avoid.planning.tube.leg import Leg
from quad_reach_avoid.planning.tube.stretch import Stretch, cover

_SPANS = (2, 5)  # the fewest in a leg. With five, a curve can stop in each, so a shape exists.
_LEADS = (1.0, 0.0, 2.5)  # how far a route first follows the momentum, in stopping distances
_STOPS = (1.2, 2.5, 0.5, 6.0)  # likewise, for the tube in which to stop
_SHORTEST_HOVER = 0.1  # s
_INSET = SLACK / 1000  # m: keeps a segment's box strictly clear, whatever the rounding
_MANY_BOXES, _SLOW = 6, 1.2  # so many, and so much slower than the route's estimate
_WORTH_PLANES = 0.95  # of the flight in boxes, whose plan more readers can open


class Course:
    """Builds a plan's segments, from `state` at `time` on. Its columns are x, y, z and yaw."""

    def __init__(
        self,
        scenario: Scenario,
        certificate: Certificate,
        momentum: Momentum,
        deadline: Deadline,
        solver: str = BANDED,
    ) -> None:
        self.scenario, self.momentum, self.deadline = scenario, momentum, deadline
        self.allowance = Allowance(scenario, certificate)
        self.index = ObstacleIndex(scenario.world)
        self.state, self.time = momentum.state, momentum.time
        self.segments: list[Segment] = []
        self._solver = solver
        flown = momentum.earlier.segments if momentum.earlier else ()
        self._slanted = isinstance(scenario.world.obstacles, Solids) or any(
            len(segment.planes) for segment in flown
        )

    def visit_targets(self) -> None:
        """Fly through the targets, stopping at those with a dwell and at the last."""
        targets, first = self.scenario.targets, 0
        for last, target in enumerate(targets):
            if target.dwell or last == len(targets) - 1:
                stage = range(first, last + 1)
                if not (self._is_moving and self._fly_on(stage)):
                    self._fly_from_rest(stage)
                if target.dwell:
                    self.hover(target.dwell)
                first = last + 1

    def stop(self) -> None:
        """Come to rest as soon as the limits and the obstacles allow."""
        if not self._is_moving:
            return
        for lead in self._leads(_STOPS):
            legs = self._cover([self._onward(lead, lead.points[-1:], first=True)])
            if fit := self._fit(legs, lead, _SPANS[0], Deadline()):
                self._append([fit])
                return
        speed = np.linalg.norm(self.state[1, :3])
        raise GaveUp(
            f"no room was found to stop from {speed:.2f} m/s at {describe(self.state[0, :3])}, "
            "within the limits and clear of the obstacles."
        )

    def hover(self, seconds: float) -> None:
        position = self.state[0, :3]
        points, yaw = np.tile(position, (DEGREE + 1, 1)), self.state[0, 3:]
        error, speed = map(float, self._errors(np.array(self.time)))
        duration = max(seconds, _SHORTEST_HOVER)
        self.segments.append(Segment(duration, points, Box(position, position), error, speed, yaw))
        self.time += duration

    @property
    def _is_moving(self) -> bool:
        return bool(self.state[1:].any())

    def _fly_on(self, stage: range) -> bool:
        """Try to turn toward the targets without stopping."""
        for lead in self._leads(_LEADS):
            legs = self._cover(self._stretches(stage, lead))
            if fit := self._fit(legs, lead, _SPANS[0], self.deadline):
                self._append([fit])
                return True
        return False

    def _fly_from_rest(self, stage: range) -> None:
        self.stop()
        lead = Lead.at_rest(self.state[0, :3], self.time)
        stretches = self._stretches(stage, lead)
        legs = self._cover(stretches)
        for solver, fewest in itertools.product(dict.fromkeys([self._solver, OSQP]), _SPANS):
            if self.deadline.passed:
                break
            if fit := self._fit(legs, lead, fewest, self.deadline, solver):
                self._append([self._quicker(fit, stretches, lead)])
                return
        self._append(rest_to_rest(legs, self._moving_axes(legs)[0], self.time, self.allowance))

    def _quicker(self, fit: Fit, stretches: list[Stretch], lead: Lead) -> Fit:
        """Where many small boxes slow a flight, polytopes along the same route may not."""
        legs, seconds = set(fit.legs), fit.spline.duration
        expected = stretches[-1].times[-1] - self.time + self.allowance.ramp_time
        hurried = self.momentum.earlier is not None or self.deadline.passed
        boxed = len(legs) >= _MANY_BOXES and not any(len(leg.planes) for leg in legs)
        if hurried or self._slanted or not boxed or seconds < _SLOW * expected:
            return fit
        try:
            polytopes = cover(stretches, self.index, self.allowance, slanted=True)
        except GaveUp:
            return fit
        other = self._fit(polytopes, lead, _SPANS[0], self.deadline)
        return other if other and other.spline.duration < _WORTH_PLANES * seconds else fit

    def _leads(self, lengths: Sequence[float]) -> Iterator[Lead]:
        tried = set()
        for length in lengths:
            lead = self.momentum.lead(length, self._is_clear, self.allowance)
            if lead.times[-1] not in tried:
                tried.add(lead.times[-1])
                yield lead

    def _stretches(self, stage: range, lead: Lead) -> list[Stretch]:
        stretches: list[Stretch] = []
        times, points, velocity, yaw = lead.times, lead.points, lead.velocity, self.state[0, 3]
        in_flight = self.momentum.earlier is not None
        for number in stage:
            target, name = self.scenario.targets[number], target_name(self.scenario, number)
            depths = np.minimum(points - target.box.min, target.box.max - points).min(axis=1)
            inside = depths > self.allowance.sloped_errors(times)[0]
            inside[0] &= not stretches  # a leg ends in one target only
            if inside.any() and number != stage[-1] and target.yaw is None:
                passed = int(inside.argmax()) + 1  # the momentum alone takes it through the target
                stretch = Stretch(points[:passed], times[:passed], passed)
                times, points = times[passed - 1 :], points[passed - 1 :]
                if passed == 1:
                    continue
            else:
                route = find_route(
                    self.index, self.allowance, points[-1], times[-1], target.box, name, in_flight
                )
                stretch = self._onward(Lead(times, points, velocity), route[1:], not stretches)
                times, points, velocity = stretch.times[-1:], route[-1:], np.zeros(3)
            if target.yaw is not None:
                yaw += math.remainder(target.yaw - yaw, math.tau)
            turned = None if target.yaw is None else yaw
            stretches.append(replace(stretch, target=target.box, yaw=turned))
        return stretches

    def _onward(self, lead: Lead, onward: Array, first: bool) -> Stretch:
        times, points = lead.times, lead.points
        later = passing_times(np.vstack([points[-1], onward]), self.allowance, lead.velocity)
        held = len(points) if first or len(points) > 1 else 0
        return Stretch(np.vstack([points, onward]), np.append(times, times[-1] + later[1:]), held)

    def _cover(self, stretches: list[Stretch]) -> list[Leg]:
        return cover(stretches, self.index, self.allowance, self._slanted)

    def _is_clear(self, edge: Array, margin: float) -> bool:
        if self._slanted:
            return self.index.is_chord_clear(edge[0], edge[1], margin)
        return self.index.is_clear(Box.around(edge), margin)

    def _fit(
        self, legs: list[Leg], lead: Lead, fewest: int, deadline: Deadline, solver: str = ""
    ) -> Fit | None:
        state, solve = self._moving_axes(legs), solver_named(solver or self._solver)
        return fit_curve(legs, state, lead, self.allowance, deadline, fewest, solve)

    def _moving_axes(self, legs: list[Leg]) -> Array:
        """Return the state, without its yaw unless that has to change."""
        yaw = self.state[:, 3]
        turns = any(leg.yaw is not None and abs(leg.yaw - yaw[0]) > 1e-7 for leg in legs)
        if turns and not self.allowance.limits_at(self.time)[1][:2, 3].all():
            raise NoPlan(
                "a target asks for a yaw, but the certificate allows no turn. Give "
                "limits.yaw_rate and limits.yaw_acceleration before the flight begins."
            )
        return self.state if turns or yaw[1:].any() else self.state[:, :3]

    def _append(self, fits: list[Fit]) -> None:
        for fit in fits:
            times, points = fit.spline.times, fit.spline.control_points()
            for leg, span, curve, error, speed in zip(
                fit.legs, np.diff(times).tolist(), points, *self._errors(times[:-1]), strict=True
            ):
                margin = max(error + self.allowance.radius, leg.least_margin)
                box = leg.walls.grown(-margin - _INSET)
                planes = leg.planes - [0.0, 0.0, 0.0, margin + _INSET]
                yaw = curve[:, 3] if curve.shape[1] > 3 else self.state[0, 3:]
                self.segments.append(
                    Segment(span, curve[:, :3], box, float(error), float(speed), yaw, planes)
                )
        place = np.append(points[-1, -1, :3], yaw[-1])
        self.state, self.time = np.vstack([place, np.zeros((4, 4))]), float(times[-1])

    def _errors(self, times: Array) -> tuple[Array, Array]:
        early = times - 1e-9  # a plan sums its durations, which rounds its times differently
        return self.allowance.error_at(early), self.allowance.velocity_error_at(early)
