"""The guarantee's conclusions, evaluated on one sample of a flight.

The monitor sees an estimate, so each limit is widened by that estimate's stated error.
"""

import math

import numpy as np

from quad_reach_avoid.certify.rotors import rotor_conditions
from quad_reach_avoid.certify.routes import route_of
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.nearby import nearest_ones
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Vector, Wrench

REACH = 0.5  # m that the vehicle may move before the nearby obstacles are chosen again


class BoundsWatch:
    def __init__(self, plan: Plan) -> None:
        self._plan, scenario = plan, plan.scenario
        self._proves_rotors = route_of(plan).proves_rotors
        self._speed_limits = (scenario.limits.velocity + scenario.uncertainty.velocity).tolist()
        self._least_clearance = scenario.vehicle.radius - scenario.uncertainty.position
        self._anchor: Vector = (math.inf, 0.0, 0.0)
        self._nearby = BoxSet.of()

    def conditions(self, time: float, state: State, wrench: Wrench | None) -> list[Condition]:
        """`time` is on the flight's clock."""
        plan, allowed = self._plan, self._plan.scenario.uncertainty
        reference, segment = plan.trajectory.at(time), plan.segment_at(time)
        off_course = math.dist(state.position, reference.position)
        off_pace = math.dist(state.velocity, reference.velocity)
        speeds = zip(map(abs, state.velocity), self._speed_limits, strict=True)
        speed, speed_limit = min(speeds, key=lambda pair: pair[1] - pair[0])
        clearance = self._clearance(state.position)
        conditions = [
            Condition("position error", off_course, segment.position_error + allowed.position, "m"),
            Condition("velocity error", off_pace, segment.velocity_error + allowed.velocity, "m/s"),
            Condition("clearance", clearance, self._least_clearance, "m", at_least=True),
            Condition("velocity", speed, speed_limit, "m/s"),
        ]
        if norms := plan.scenario.limits.velocity_norms:
            conditions += [
                Condition(f"{name} speed", float(size), most + allowed.velocity, "m/s")
                for name, size, most in norms.readings(np.array(state.velocity))
            ]
        if wrench is not None:
            conditions += self._command_conditions(wrench)
        if time >= plan.end_time:
            depth = plan.scenario.targets[-1].box.depth(state.position)
            conditions.append(
                Condition("depth in the target", depth, 0.0 - allowed.position, "m", at_least=True)
            )
        return conditions

    def _command_conditions(self, wrench: Wrench) -> list[Condition]:
        least, most = self._plan.certificate.thrust
        conditions = [
            Condition("thrust", wrench.thrust, most, "N"),
            Condition("least thrust", wrench.thrust, least, "N", at_least=True),
        ]
        if self._proves_rotors:
            conditions += rotor_conditions(self._plan.scenario.vehicle, wrench)
        return conditions

    def _clearance(self, position: Vector) -> float:
        """Return the centre's distance to the nearest obstacle or face of the bounds."""
        world, point = self._plan.scenario.world, np.array([position], dtype=np.float64)
        depth = world.bounds.depth(point)
        if math.dist(position, self._anchor) > REACH:
            self._nearby = nearest_ones(world.obstacles, point, depth, 2 * REACH)
            self._anchor = position
        return float(self._nearby.point_distances(point).min(initial=depth))
