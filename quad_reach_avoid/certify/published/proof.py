"""The paper's theorem: from its Lyapunov bounds to a certificate."""

import math
from dataclasses import asdict

import numpy as np

from quad_reach_avoid.certify.published.lyapunov import enclosing_set, lyapunov_bounds
from quad_reach_avoid.certify.route import Proviso
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.model.certificate import (
    PUBLISHED,
    Certificate,
    Condition,
    ErrorBounds,
    Errors,
    ReferenceLimits,
)
from quad_reach_avoid.model.scenario import Limits, Scenario
from quad_reach_avoid.model.vehicle import GRAVITY

LEAST_LIFT = 1e-6  # N: the paper's ε, which keeps F_d pointing upward
ASSUMPTIONS = (
    "The vehicle is the model exactly: no wind, drag or mass error, and no limit on torque.",
    "The state is known exactly.",
    "Control is continuous, with no latency and no motor lag.",
)


def check(scenario: Scenario) -> None:
    if not scenario.vehicle.drag <= scenario.uncertainty.drag:
        raise NotCertified(
            f"uncertainty.drag is {scenario.uncertainty.drag:g} N/(m/s), which does not cover "
            f"the vehicle's own drag of {scenario.vehicle.drag:g}. Raise it."
        )


def provisos(scenario: Scenario) -> list[Proviso]:
    meaning = (
        "The proof is for continuous control of the exact model, with no disturbance and no "
        "error in the estimate. It covers no real flight."
    )
    return [Proviso("for an ideal vehicle", meaning)]


def largest_specific_force(limits: Limits) -> float:
    """Return the norm of the paper's a_max."""
    ends = np.array(limits.acceleration_range()) + np.array([0.0, 0.0, GRAVITY])
    if not np.isfinite(ends).all():
        raise BadInput("limits: the published method needs specific_force or acceleration.")
    return float(np.linalg.norm(np.abs(ends).max(axis=0)))


def bound_errors(scenario: Scenario) -> Certificate:
    require_ideal(scenario)
    vehicle, gains, limits = scenario.vehicle, scenario.given_gains, scenario.limits
    starts = enclosing_set(scenario.initial_set, vehicle, gains)
    specific_force = largest_specific_force(limits)
    bounds = lyapunov_bounds(vehicle, gains, starts, specific_force)
    errors = Errors(*bounds.errors)

    lowest, highest = limits.acceleration_range()
    sinking = max(lowest[2], (errors.force + LEAST_LIFT) / vehicle.mass - GRAVITY)
    most_thrust = errors.force + vehicle.mass * specific_force
    least_lift = vehicle.mass * (GRAVITY + sinking) - errors.force
    alignment = 1 - starts.psi_max  # the least cosine between the thrust and F_d
    advice = "tighten initial_set, or tune the gains"
    conditions = [
        Condition("feedback force", errors.force + LEAST_LIFT, vehicle.weight, "N", detail=advice)
    ]
    if limits.thrust is not None:
        advice = "raise limits.thrust, or lower the limit on acceleration"
        conditions.append(Condition("thrust", most_thrust, limits.thrust, "N", detail=advice))

    figures = asdict(bounds)
    del figures["output_norms"]
    figures.update(zip(("Lp", "Lv", "Lf"), errors, strict=True))
    figures.update(t_m=bounds.peak_time, Lu=bounds.peak, F_max=most_thrust)
    return Certificate(
        method=PUBLISHED,
        initial_set=starts,
        errors=ErrorBounds.constant(errors),
        reference=ReferenceLimits(
            acceleration_min=np.array([lowest[0], lowest[1], sinking]),
            acceleration_max=highest,
            jerk=np.full(3, math.inf) if limits.jerk is None else limits.jerk,
            snap=np.full(3, math.inf) if limits.snap is None else limits.snap,
            crackle=np.full(3, math.inf) if limits.crackle is None else limits.crackle,
            yaw_rate=limits.yaw_rate or 0.0,
            yaw_acceleration=limits.yaw_acceleration or 0.0,
        ),
        thrust=(alignment * (least_lift if alignment > 0 else most_thrust), most_thrust),
        conditions=tuple(conditions),
        figures=figures,
        shares={"initial_set": errors.position},
        assumptions=ASSUMPTIONS,
    )


def require_ideal(scenario: Scenario) -> None:
    """Refuse what the paper's proof leaves out, so that it is never called certified."""
    uncovered = [
        f"uncertainty.{term}" for term, size in asdict(scenario.uncertainty).items() if size
    ]
    if scenario.vehicle.rotors is not None:
        uncovered.append("vehicle.rotors")
    if uncovered:
        raise NotCertified(
            f"the published method is proved for an ideal vehicle, and does not cover "
            f"{', '.join(uncovered)}. Use the default method."
        )
