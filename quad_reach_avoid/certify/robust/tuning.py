"""Gains that minimise the robust certificate's position bound."""

import itertools
import math
from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.robust.limits import SLOWEST, at_pace, choose_limits
from quad_reach_avoid.certify.robust.necessary_conditions import steady_tilt
from quad_reach_avoid.certify.robust.sensitivity import refusal, shrunk
from quad_reach_avoid.certify.robust.stability import delay_margin
from quad_reach_avoid.certify.robust.theorem import Prover
from quad_reach_avoid.certify.route import Tuned
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Limits, Scenario

# The search is over the attitude loop's frequency (rad/s), the position loop's as a fraction of
# it, and the two damping ratios.
LOWEST, HIGHEST = np.array([1.0, 0.03, 0.4, 0.5]), np.array([60.0, 0.4, 1.6, 1.6])
SEEDS = ((0.25, 0.4, 0.6, 0.85), (0.08, 0.15, 0.3), (0.6, 0.9), (0.9,))  # see `_seeds`
SLOWINGS = (1.0, 0.3)  # of the seeds: noise may rule out all the gains that a quick loop allows
EVALUATIONS = 120
PACES = (0.5, SLOWEST)  # the curves that the gains are tuned for: the first that certifies
LEAST_MARGIN = 0.01  # s
VELOCITY_SHARE = 0.5  # of limits.velocity, above which the velocity error is charged for
CRUISE = 1.0  # m/s: a speed whose drag an assumed tilt should leave room for
EARLY = 3.0  # s: the bound from then on counts as much as its peak
REFUSED = 1e3  # the cost, in logarithms, of gains that do not certify


def complete(scenario: Scenario) -> Scenario:
    """Fill in the gains and the limits that the scenario leaves out."""
    if scenario.gains is None:
        scenario = replace(scenario, gains=tune(scenario))
    return replace(scenario, limits=choose_limits(scenario))


def retune(scenario: Scenario, margin: float | None) -> Tuned:
    asked = default_margin(scenario) if margin is None else margin
    gains = tune(replace(scenario, gains=None), asked)
    found = delay_margin(scenario.vehicle, gains, scenario.uncertainty)
    return Tuned(replace(scenario, gains=gains), found, asked)


def gentler_limits(scenario: Scenario, peak: float, settled: float) -> Limits:
    return choose_limits(scenario, peak, settled)


def default_margin(scenario: Scenario) -> float:
    """Return half of the loop's own delay and lag, and at least LEAST_MARGIN, in seconds."""
    budget = scenario.uncertainty
    return max((budget.period / 2 + budget.latency + budget.motor_lag) / 2, LEAST_MARGIN)


def tune(scenario: Scenario, margin: float | None = None) -> Gains:
    """Return gains whose linearised loop stays stable with `margin` seconds more of delay.

    The scenario's own gains are ignored. Raises NotCertified if no gains tried certify.
    """
    from scipy.optimize import minimize  # slow to import, and most scenarios give their gains

    margin = default_margin(scenario) if margin is None else margin
    if not 0 <= margin < math.inf:
        raise BadInput(f"the delay margin must be finite and not negative, but is {margin}.")
    seeds = _seeds(scenario, margin)
    if not seeds:
        raise NotCertified(
            f"not certified: no gains keep a delay margin of {margin:.3g} s. To blame: "
            "uncertainty.period, uncertainty.latency and uncertainty.motor_lag."
        )
    for slowing, pace in itertools.product(SLOWINGS, PACES):
        tried = [np.maximum(seed + np.log([slowing, 1, 1, 1]), np.log(LOWEST)) for seed in seeds]
        costs = [_cost(seed, scenario, margin, pace) for seed in tried]
        if min(costs) < REFUSED:
            first = tried[int(np.argmin(costs))]
            simplex = first + np.vstack([np.zeros(4), 0.2 * np.eye(4)])
            options = {"initial_simplex": simplex, "maxfev": EVALUATIONS, "fatol": 3e-3, "xatol": 1}
            found = minimize(_cost, first, (scenario, margin, pace), "Nelder-Mead", options=options)
            return _gains(found.x, scenario)
    # Lay the blame under gains that work for a much smaller budget.
    calm = shrunk(scenario, 0.01)
    works = (seed for seed in seeds[len(seeds) // 3 :] if _cost(seed, calm, margin, 0.0) < REFUSED)
    nearest = replace(scenario, gains=_gains(next(works, seeds[0]), scenario))
    cause = NotCertified("none of the gains tried closes the proof")
    raise refusal(replace(nearest, limits=at_pace(nearest, SLOWEST)), cause, tuned=True)


def _seeds(scenario: Scenario, margin: float) -> list[Array]:
    """Return the first guesses that have the margin. Their frequencies scale with the delay."""
    budget = scenario.uncertainty
    delay = budget.period / 2 + budget.latency + budget.motor_lag / 2 + max(margin, 1e-3)
    points = np.log(list(itertools.product(*SEEDS)) / np.array([1.5 * delay, 1, 1, 1]))
    return [
        point
        for point in np.clip(points, np.log(LOWEST), np.log(HIGHEST))
        if delay_margin(scenario.vehicle, _gains(point, scenario), budget) >= margin
    ]


def _gains(point: Array, scenario: Scenario) -> Gains:
    inner, ratio, inner_damping, outer_damping = np.clip(np.exp(point), LOWEST, HIGHEST)
    mass, moment = scenario.vehicle.mass, scenario.vehicle.inertia.diagonal()[:2].mean()
    outer = inner * ratio
    exact = (
        mass * outer**2,
        2 * outer_damping * outer * mass,
        moment * inner**2,
        2 * inner_damping * inner * moment,
    )
    return Gains(*(float(f"{gain:.4g}") for gain in exact))


def _cost(point: Array, scenario: Scenario, margin: float, pace: float) -> float:
    gains = _gains(point, scenario)
    if delay_margin(scenario.vehicle, gains, scenario.uncertainty) < margin:
        return REFUSED
    trial = replace(scenario, gains=gains)
    try:
        errors = Prover(trial).certify(at_pace(trial, pace)).errors
    except NotCertified:
        return REFUSED
    hurried = errors.peak.velocity / (VELOCITY_SHARE * scenario.limits.velocity.min())
    tube = errors.peak.position + errors.over(EARLY).position
    strain = _strain(trial, min(CRUISE, float(scenario.limits.velocity.min())))
    return math.log(tube) + 2 * math.log(max(hurried, 1)) + 4 * math.log(max(strain, 1))


def _strain(scenario: Scenario, speed: float) -> float:
    """Return the tilt error that steady disturbances cause, over what `uncertainty.tilt` allows.

    A proof that assumes the tilt cannot see it, and would otherwise ask for any gains at all.
    """
    budget, gains, vehicle = scenario.uncertainty, scenario.given_gains, scenario.vehicle
    if not budget.tilt:
        return 0.0
    pull = gains.kp * budget.position + gains.kv * budget.velocity
    return (steady_tilt(scenario, speed) + budget.attitude + pull / vehicle.weight) / budget.tilt
