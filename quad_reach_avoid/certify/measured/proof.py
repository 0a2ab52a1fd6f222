"""The measured route's certificate. docs/theory/measured.md states the theorem and proves it."""

from dataclasses import asdict

import numpy as np

from quad_reach_avoid.certify.measured.envelope import reference_limits
from quad_reach_avoid.certify.measured.loop import is_stable, reach_of, system
from quad_reach_avoid.certify.measured.start import start_sizes
from quad_reach_avoid.certify.robust.grid import TIMES, never_rising
from quad_reach_avoid.certify.route import Proviso
from quad_reach_avoid.control.thrust_vector import thrust_range
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ROBUST, Certificate, ErrorBounds
from quad_reach_avoid.model.measured import COMMANDS, RESERVE, RESIDUALS, Measured, Split
from quad_reach_avoid.model.scenario import LARGEST, Scenario, Tolerances

ASSUMPTIONS = (
    "The true position is within uncertainty.position of the estimate, and for the speed limit "
    "the true velocity is within uncertainty.velocity of it. Between samples, the estimate is the "
    "reference plus the interpolated error. No monitor can check this, or the map.",
    "The flight begins in the initial set, and each smoothed residual stays within "
    f"{RESERVE:g} times its budget. The monitor checks both, and alarms at the budget itself.",
)
# Far beyond any aircraft. Past these, rounding can spoil the responses that the proof integrates.
_MOST = {"drag": 20.0, "horizontal_gains": 1e5, "vertical_gains": 1e5}
_LAGS = 0.001, 1.0  # s


def check(scenario: Scenario) -> None:
    """Nothing may be given that this route would silently ignore."""
    measured = scenario.given_measured
    unused = [
        f"uncertainty.{term}"
        for term, size in asdict(scenario.uncertainty).items()
        if size and term not in ("position", "velocity")
    ]
    unused += ["gains"] if scenario.gains else []
    unused += [] if isinstance(scenario.initial_set, Tolerances) else ["initial_set.psi_max"]
    if unused:
        raise BadInput(f"{', '.join(unused)}: for the paper's law, so not with `measured`.")
    if not measured.commands or not set(measured.commands) <= set(COMMANDS):
        raise BadInput(f"measured.commands: must list {' or '.join(COMMANDS)}, or both.")
    for name, value in asdict(measured).items():
        if name == "commands" or (value is None and name.endswith("gains")):
            continue
        least, most = _LAGS if name.endswith("lag") else (0.0, _MOST.get(name, LARGEST))
        sizes = np.asarray(value, dtype=float)
        shape = () if name.endswith("lag") else (3,) if name.endswith("gains") else (2,)
        if sizes.shape != shape:
            raise BadInput(f"measured.{name}: must have the shape {shape}, but is {value}.")
        if not np.all((least <= sizes) & (sizes <= most) & ((sizes > 0) | (name == "drag"))):
            span = f"from {least:g} to" if least or name == "drag" else "above 0 and at most"
            raise BadInput(f"measured.{name}: must be {span} {most:g}, but is {sizes.tolist()}.")


def provisos(scenario: Scenario) -> list[Proviso]:
    exact = [term for term in ("position", "velocity") if not getattr(scenario.uncertainty, term)]
    if not exact:
        return []
    meaning = f"No real estimate is exact. Give uncertainty.{exact[0]} to cover its error."
    return [Proviso("for an exact estimate", meaning)]


def bound_errors(scenario: Scenario) -> Certificate:
    """Raises NotCertified if the gains are unstable, or the vehicle cannot hover."""
    measured, starts, estimate = scenario.given_measured, scenario.initial_set, scenario.uncertainty
    assert isinstance(starts, Tolerances)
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
