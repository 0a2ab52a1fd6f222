"""From a scenario to its certificate: choose an analysis, close it, check what it needs."""

from __future__ import annotations

import math
from dataclasses import astuple, replace

import numpy as np

from quad_reach_avoid.certify.robust.bootstrap import Closed
from quad_reach_avoid.certify.robust.ideal import Ideal
from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.necessary_conditions import fastest, necessary_conditions
from quad_reach_avoid.certify.robust.real_loop import RealLoop
from quad_reach_avoid.certify.robust.stability import delay_margin
from quad_reach_avoid.certify.robust.watched import Watched
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.certificate import ROBUST, Certificate, Condition, ReferenceLimits
from quad_reach_avoid.model.scenario import Limits, Scenario
from quad_reach_avoid.model.vehicle import GRAVITY

Analysis = Ideal | RealLoop | Watched

SPEED_TRIALS, LEAST_SPEED = 4, 0.01  # m/s
BUDGET_ASSUMPTIONS = (
    "Forces, torques, drag, mass, thrust, estimate errors and timing stay within `uncertainty`.",
    "Commands reach the rotors in the order in which they were given.",
    "At each instant all rotors have the same lag. What unequal lags or a wrong inertia cause "
    "counts against uncertainty.force and uncertainty.torque.",
    "Commands that still act at the start saturate no rotor. They are a blend of the hover wrench "
    "and the law's command for the starting state, read with any estimate errors in the budget, "
    "to within uncertainty.force and uncertainty.torque.",
)


def analysis_for(scenario: Scenario) -> type[Analysis]:
    if scenario.uncertainty.tilt:
        return Watched
    return RealLoop if scenario.vehicle.rotors or any(astuple(scenario.uncertainty)) else Ideal


class Prover:
    """One vehicle, gains, budget and initial set. Raises NotCertified with the bare cause."""

    def __init__(self, scenario: Scenario, analysis: type[Analysis] | None = None) -> None:
        self.scenario, budget = scenario, scenario.uncertainty
        if not (budget.mass < 1 and budget.thrust < 1):
            raise NotCertified("the mass or the thrust may be zero")
        self.figures: dict[str, float] = {}
        analysis = analysis or analysis_for(scenario)
        if analysis is not Ideal:
            margin = delay_margin(scenario.vehicle, scenario.given_gains, budget)
            if not margin > 0:
                raise NotCertified("the loop is unstable with these gains and this timing")
            self.figures["delay_margin"] = margin
        self.analysis = analysis(scenario)

    def certify(self, limits: Limits) -> Certificate:
        """Return a certificate, without `shares`, all of whose conditions hold."""
        reference, closed = self._close(limits)
        conditions = (
            *self._conditions(limits, reference, closed),
            *self._speed_conditions(limits, reference, closed),
        )
        _require(conditions)
        ideal = isinstance(self.analysis, Ideal)
        return Certificate(
            method=ROBUST,
            initial_set=self.scenario.initial_set,
            errors=closed.errors,
            reference=reference,
            thrust=closed.thrust,
            conditions=conditions,
            figures=self.figures | closed.figures,
            assumptions=self.analysis.assumptions + (() if ideal else BUDGET_ASSUMPTIONS),
        )

    def _close(self, limits: Limits) -> tuple[ReferenceLimits, Closed]:
        vehicle, budget = self.scenario.vehicle, self.scenario.uncertainty
        lowest, highest = limits.acceleration_range()
        reference = ReferenceLimits(
            lowest,
            highest,
            jerk=np.full(3, math.inf) if limits.jerk is None else limits.jerk,
            snap=np.full(3, math.inf) if limits.snap is None else limits.snap,
            crackle=np.full(3, math.inf) if limits.crackle is None else limits.crackle,
            yaw_rate=limits.yaw_rate or 0.0,
            yaw_acceleration=limits.yaw_acceleration or 0.0,
        )
        curve = Curve.of(reference, vehicle.mass)
        closed = self.analysis.close(curve._replace(speed=0.0))
        if isinstance(self.analysis, Ideal):
            sinking = self.analysis.least_lift(closed.errors.peak.force) / vehicle.mass - GRAVITY
            lowest = np.maximum(lowest, [-math.inf, -math.inf, sinking])
            return replace(reference, acceleration_min=lowest), closed
        if budget.drag:
            return self._with_speed(limits, reference, closed)
        return reference, closed

    def _with_speed(
        self, limits: Limits, reference: ReferenceLimits, still: Closed
    ) -> tuple[ReferenceLimits, Closed]:
        """With drag, speed causes error, and the two share one limit. Any division is sound."""
        mass, least_error = self.scenario.vehicle.mass, still.errors.settled.velocity
        room = np.maximum(limits.velocity - least_error, 0.0)
        best, share = (replace(reference, velocity=0 * room), still), 0.5
        if not 0 < room.min() <= room.max() < math.inf:
            return best
        top = fastest(self.scenario) / float(np.linalg.norm(room))
        for _ in range(SPEED_TRIALS):
            share = min(share, top)
            trial = replace(reference, velocity=share * room)
            try:
                closed = self.analysis.close(Curve.of(trial, mass))
                _require(self._conditions(limits, trial, closed))
            except NotCertified:
                share /= 3
                continue
            used = share + (closed.errors.settled.velocity - least_error) / room.min()
            if used <= 1:
                best = trial, closed
                if used > 0.9 or share == top:
                    break
            share *= 0.95 / max(used, 1e-9)
        return best

    def _conditions(
        self, limits: Limits, reference: ReferenceLimits, closed: Closed
    ) -> tuple[Condition, ...]:
        vehicle, peak = self.scenario.vehicle, closed.errors.peak
        conditions = []
        if isinstance(self.analysis, Watched):
            conditions += necessary_conditions(self.scenario, Curve.of(reference, vehicle.mass))
        if isinstance(self.analysis, Ideal):
            lift = vehicle.mass * (GRAVITY + float(reference.acceleration_min[2]))
            conditions.append(Condition("feedback force", peak.force, lift * (1 - 1e-6), "N"))
        if limits.thrust is not None:
            conditions.append(Condition("thrust", closed.thrust[1], limits.thrust, "N"))
        if vehicle.rotors and closed.rotors:
            (weakest, strongest), rotors = closed.rotors, vehicle.rotors
            conditions += [
                Condition("greatest rotor thrust", strongest, rotors.max_thrust, "N"),
                Condition("least rotor thrust", weakest, rotors.min_thrust, "N", at_least=True),
            ]
        if "delay_margin" in self.figures:
            margin = self.figures["delay_margin"]
            conditions.append(Condition("delay margin", margin, 0.0, "s", at_least=True))
        return tuple(c._replace(value=float(c.value), limit=float(c.limit)) for c in conditions)

    def _speed_conditions(
        self, limits: Limits, reference: ReferenceLimits, closed: Closed
    ) -> list[Condition]:
        error, limit = closed.errors.peak.velocity, float(limits.velocity.min())
        conditions = [Condition("velocity error", error, limit, "m/s")]
        if self.scenario.uncertainty.drag:
            speed, name = float(reference.velocity.min()), "speed that drag leaves the curve"
            conditions.append(Condition(name, speed, LEAST_SPEED, "m/s", at_least=True))
        return conditions


def _require(conditions: tuple[Condition, ...]) -> None:
    for condition in conditions:
        if not condition.holds:
            raise NotCertified(str(condition))
