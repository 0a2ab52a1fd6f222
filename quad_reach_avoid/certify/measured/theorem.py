"""The measured route's certificate. docs/measured.md states the theorem and proves it."""

from dataclasses import replace

import numpy as np

from quad_reach_avoid.certify.measured.envelope import filled_limits, reference_limits
from quad_reach_avoid.certify.measured.loop import is_stable, reach_of, system
from quad_reach_avoid.certify.measured.start import start_sizes
from quad_reach_avoid.certify.measured.tuning import tune_measured
from quad_reach_avoid.certify.robust.grid import TIMES, never_rising
from quad_reach_avoid.control.thrust_vector import thrust_range
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ROBUST, Certificate, ErrorBounds
from quad_reach_avoid.model.measured import RESERVE, RESIDUALS, Measured, Split
from quad_reach_avoid.model.scenario import Scenario, Tolerances

ASSUMPTIONS = (
    "The true position is within uncertainty.position of the estimate, and for the speed limit "
    "the true velocity is within uncertainty.velocity of it. Between samples, the estimate is the "
    "reference plus the interpolated error. No monitor can check this, or the map.",
    "The flight begins in the initial set, and each smoothed residual stays within "
    f"{RESERVE:g} times its budget. The monitor checks both, and alarms at the budget itself.",
)


def complete(scenario: Scenario) -> Scenario:
    """Fill in the gains and the limits that the scenario leaves out."""
    given = scenario.measured
    assert given is not None
    if not (given.horizontal_gains and given.vertical_gains):
        tuned = tune_measured(given)
        measured = replace(
            given,
            horizontal_gains=given.horizontal_gains or tuned.horizontal_gains,
            vertical_gains=given.vertical_gains or tuned.vertical_gains,
        )
        scenario = replace(scenario, measured=measured)
    limits = scenario.limits
    needed = [limits.acceleration, limits.jerk, limits.snap]
    if scenario.turns or any(limit is None for limit in needed):
        return replace(scenario, limits=filled_limits(scenario, bound_errors(scenario).reference))
    return scenario


def bound_errors(scenario: Scenario) -> Certificate:
    """Raises NotCertified if the gains are unstable, or the vehicle cannot hover."""
    measured, starts, estimate = scenario.measured, scenario.initial_set, scenario.uncertainty
    assert measured is not None and isinstance(starts, Tolerances)
    reaches = [reach_of(matrix) for matrix in _systems(measured)]
    budgets = RESERVE * np.array([getattr(measured, name) for name in RESIDUALS]).T
    # Axes: horizontal or vertical; e, w or y; the step of time; the residual.
    terms = np.array([reach.residual for reach in reaches]) * budgets[:, None, None]
    forced = terms.sum(axis=-1)
    # A start's error is a norm in space, so it takes whichever direction answers more.
    free = np.maximum(*(reach.start for reach in reaches)) @ start_sizes(starts)
    position, velocity, force = never_rising(np.hypot(*forced) + free)
    return Certificate(
        method=ROBUST,
        initial_set=starts,
        errors=ErrorBounds(
            TIMES,
            position + estimate.position,
            velocity + estimate.velocity,
            scenario.vehicle.mass * force,
        ),
        reference=reference_limits(scenario, measured, float(force[-1])),
        thrust=thrust_range(scenario),
        figures={
            f"{side} {name} bound": float(forced[direction, output, -1])
            for output, name in enumerate(("position", "velocity", "acceleration"))
            for direction, side in enumerate(Split._fields)
        },
        shares=_shares(terms[:, 0, -1], estimate.position),
        assumptions=ASSUMPTIONS,
    )


def _systems(measured: Measured) -> list[Array]:
    matrices = []
    for side, drag in zip(Split._fields, measured.drag, strict=True):
        key, gains = f"measured.{side}_gains", getattr(measured, f"{side}_gains")
        if gains is None:
            raise BadInput(f"{key}: missing. Plan the scenario, or tune it, to get them.")
        matrices.append(system(gains, drag, measured.lag))
        if not is_stable(matrices[-1]):
            raise NotCertified(
                f"{key}: with a lag of {measured.lag:g} s the loop is unstable, or all but. "
                "Leave them out, or run `quad-reach-avoid tune`."
            )
    return matrices


def _shares(terms: Array, estimate: float) -> dict[str, float]:
    """Divide the settled tube among its causes, so that the parts add up to it."""
    sides = terms.sum(axis=1, keepdims=True)
    parts = (terms * sides).sum(axis=0) / np.linalg.norm(sides)
    shares = {f"measured.{name}": float(part) for name, part in zip(RESIDUALS, parts, strict=True)}
    return shares | ({"uncertainty.position": estimate} if estimate else {})
