"""From a scenario to its certificate, by whichever route it takes."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from quad_reach_avoid.certify.route import Route
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.model.certificate import ROBUST, Certificate
from quad_reach_avoid.model.scenario import LyapunovSet, Scenario

# Added to the error bounds, in m and m/s. A stored curve is C4 only to rounding, and
# curve_checks.py keeps what is left of its jumps far below this.
JUMP_ALLOWANCE = 1e-5
# A plan claims this much more than was derived, so that another processor agrees with it.
CLAIM_PADDING = 1e-7


def resolve(scenario: Scenario, method: str = ROBUST) -> Scenario:
    """Fill in absent gains and limits. What the scenario gives is never changed."""
    route = route_for(scenario, method)
    _require_physical(scenario, route)
    return route.tuner().complete(scenario)


def bound_errors(scenario: Scenario, method: str = ROBUST) -> Certificate:
    """Return the certificate that a plan for this resolved scenario carries.

    Raises NotCertified, naming the cause, if the proof does not close.
    """
    certificate = derive(scenario, method)
    for condition in certificate.conditions:
        if not condition.holds:
            raise NotCertified(f"not certified: {condition}.")
    (least, most), scale = certificate.thrust, 1 + CLAIM_PADDING
    thrust = least - CLAIM_PADDING * most, most * scale
    return replace(_widened(certificate, scale, 0.0), thrust=thrust)


def derive(scenario: Scenario, method: str) -> Certificate:
    """Return the certificate with no padding. It is void unless all of its `conditions` hold."""
    route = route_for(scenario, method)
    _require_physical(scenario, route)
    return _widened(route.proof().bound_errors(scenario), 1.0, JUMP_ALLOWANCE)


def same_certificate(first: Scenario, second: Scenario) -> bool:
    """Whether two scenarios agree in everything that a certificate depends on."""
    parts = ("vehicle", "gains", "limits", "initial_set", "uncertainty")
    return first.measured == second.measured and all(
        _equal(_as_dict(getattr(first, p)), _as_dict(getattr(second, p))) for p in parts
    )


def with_gains_of(planned: Scenario, new: Scenario) -> Scenario:
    """Return `new`, with the gains that it leaves out taken from a plan's scenario."""
    return route_for(new).controller.with_gains_of(planned, new)


def _as_dict(part: Any) -> dict[str, Any]:
    return {} if part is None else asdict(part)


def _equal(first: object, second: object) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_equal(first[k], second[k]) for k in first)
    return bool(np.array_equal(np.asarray(first), np.asarray(second)))


def _widened(certificate: Certificate, scale: float, allowance: float) -> Certificate:
    errors = certificate.errors
    errors = replace(
        errors,
        position=errors.position * scale + allowance,
        velocity=errors.velocity * scale + allowance,
        force=errors.force * scale,
    )
    return replace(certificate, errors=errors)


def _require_physical(scenario: Scenario, route: Route) -> None:
    """The file readers check more. This guards the proof against values built in code."""
    vehicle, starts = scenario.vehicle, scenario.initial_set
    sizes = {f"uncertainty.{term}": size for term, size in asdict(scenario.uncertainty).items()}
    sizes |= {f"initial_set.{term}": size for term, size in asdict(starts).items()}
    sizes["vehicle.radius"] = vehicle.radius
    for name, size in sizes.items():
        if not 0 <= size < np.inf:
            raise BadInput(f"{name}: must be finite and not negative, but is {size}.")
    for name, limit in asdict(scenario.limits).items():
        if isinstance(limit, dict):
            if not all(norm > 0 for norm in limit.values()):
                raise BadInput(f"limits.{name}: each must be above 0, but they are {limit}.")
        elif limit is not None and not np.all(np.greater_equal(limit, 0)):
            raise BadInput(f"limits.{name}: must not be negative, but is {limit}.")
    if vehicle.rotors and np.linalg.matrix_rank(vehicle.rotors.wrench_matrix) < 4:
        raise BadInput("vehicle.rotors: they cannot give thrust and all three torques separately.")
    route.proof().check(scenario)

    ranges = {"vehicle.mass": (vehicle.mass, np.inf)}
    symmetric = np.isfinite(vehicle.inertia).all() and np.allclose(
        vehicle.inertia, vehicle.inertia.T, rtol=1e-9, atol=0
    )
    least_moment = np.linalg.eigvalsh(vehicle.inertia)[0] if symmetric else np.nan
    ranges["vehicle.inertia (symmetric; its least moment)"] = least_moment, np.inf
    for name, gain in (asdict(scenario.gains) if scenario.gains else {}).items():
        ranges[f"gains.{name}"] = gain, 1 if name.startswith("gamma") else np.inf
    if isinstance(starts, LyapunovSet):
        ranges["initial_set.psi_max"] = starts.psi_max, 2
        ranges["initial_set.alpha_psi"] = starts.alpha_psi, 1
    for name, (value, top) in ranges.items():
        if not 0 < value < top:
            raise BadInput(f"{name}: must be above 0 and below {top}, but is {value}.")
