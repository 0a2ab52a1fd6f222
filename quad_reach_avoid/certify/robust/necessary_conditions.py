"""Refusing a flight that would break the watched route's assumptions by itself.

These look at the start and at steady needs only. Passing them does not prove the assumptions.
"""

import math

import numpy as np

from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.scenario import Scenario, Tolerances

TILT_FOR_SPEED = 0.95  # of uncertainty.tilt: how much the curve's speed may use up


def steady_tilt(scenario: Scenario, speed: float) -> float:
    """Return the tilt error that steady wind, drag and torque leave, to first order."""
    budget, gains = scenario.uncertainty, scenario.given_gains
    force = budget.force + budget.drag * speed if budget.drag else budget.force
    return _tilt_per_newton(scenario) * force + budget.torque / gains.kr


def fastest(scenario: Scenario) -> float:
    """Return the speed at which drag all but uses up `uncertainty.tilt`."""
    budget = scenario.uncertainty
    if not (budget.tilt and budget.drag):
        return math.inf
    spare = max(TILT_FOR_SPEED * budget.tilt - steady_tilt(scenario, 0.0), 0.0)
    return spare / (_tilt_per_newton(scenario) * budget.drag)


def necessary_conditions(scenario: Scenario, curve: Curve) -> list[Condition]:
    budget, vehicle = scenario.uncertainty, scenario.vehicle
    tilt = steady_tilt(scenario, curve.speed)
    conditions = [
        Condition("steady tilt error", tilt, budget.tilt, "rad"),
        Condition("attitude error of initial_set", _first_tilt(scenario), budget.tilt, "rad"),
    ]
    if rotors := vehicle.rotors:
        outside = budget.force + (budget.drag * curve.speed if budget.drag else 0.0)
        most = (curve.greatest_force * (1 + budget.mass) + outside) / (1 - budget.thrust)
        least = (curve.lift_min * (1 - budget.mass) - outside) / (1 + budget.thrust)
        roll, pitch, yaw = vehicle.inertia.diagonal()
        share, arms = rotors.mixer[:, 0], rotors.mixer[:, 1:]
        turning = (
            np.linalg.norm(arms, axis=1) * budget.torque
            + np.hypot(*arms.T[:2]) * max(roll, pitch) * curve.snap.h / curve.lift_min
            + np.abs(arms[:, 2]) * yaw * curve.yaw_acceleration
        ) / (1 - budget.thrust)
        strongest, weakest = (share * most + turning).max(), (share * least - turning).min()
        conditions += [
            Condition("greatest steady rotor thrust", strongest, rotors.max_thrust, "N"),
            Condition("least steady rotor thrust", weakest, rotors.min_thrust, "N", at_least=True),
        ]
    return conditions


def _first_tilt(scenario: Scenario) -> float:
    starts = scenario.initial_set
    if isinstance(starts, Tolerances):
        return starts.attitude
    return math.acos(1 - starts.alpha_psi * starts.psi_max)


def _tilt_per_newton(scenario: Scenario) -> float:
    """A force that the law does not know misleads its rates, and e_R must make up for that."""
    gains, vehicle = scenario.given_gains, scenario.vehicle
    moment = float(vehicle.inertia.diagonal()[:2].max())
    return (gains.kw * gains.kv + moment * gains.kp) / (vehicle.mass * vehicle.weight * gains.kr)
