"""How briskly a plan may move: within the measured motion, and leaving the feedback room.

The theorem needs none of this. It keeps a flight from spending its budget on the plan itself.
"""

import math
from collections.abc import Callable
from dataclasses import astuple, replace

import numpy as np

from quad_reach_avoid.control.thrust_vector import thrust_range
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ReferenceLimits
from quad_reach_avoid.model.measured import Measured
from quad_reach_avoid.model.scenario import Limits, Norms, Scenario
from quad_reach_avoid.model.vehicle import GRAVITY

STEEPEST_LEAN = 1.0  # the tangent of a plan's tilt; the law allows half as much again
FASTEST_TILTING = 2.0  # rad/s in a plan; the law allows 3.5
JERK_RAMP = 0.25  # s: the snap that is chosen reaches the full jerk in this time
YAW_RATE, YAW_ACCELERATION = 0.8, 0.8  # rad/s, rad/s²
_HALVINGS = 30
_FOUR_FIGURES = 1e-3


def reference_limits(scenario: Scenario, measured: Measured, feedback: float) -> ReferenceLimits:
    """`feedback` is the specific force, in m/s², that the law may need beyond the plan's."""
    limits, mass = scenario.limits, scenario.vehicle.mass
    least, most = (thrust / mass for thrust in thrust_range(scenario))
    if not most > GRAVITY:
        raise NotCertified(
            f"the greatest thrust, {most * mass:.4g} N, does not lift the vehicle's "
            f"{scenario.vehicle.weight:.4g} N. Check limits.thrust and the vehicle's mass."
        )
    # However wide the budget, the plan keeps half of what a hover leaves.
    most -= min(feedback, (most - GRAVITY) / 2)
    least += min(feedback, (GRAVITY - least) / 2)

    def fits(force: Array) -> bool:
        """Whether T_r may stray from g e3 by this much, horizontally and vertically."""
        across, up = force.tolist()
        lowest = max(least, across / STEEPEST_LEAN)
        return math.hypot(across, GRAVITY + up) <= most and GRAVITY - up >= lowest

    # Pairs are horizontal and vertical, so the motion is the same on any heading.
    drag, asked = np.array(measured.drag), limits.velocity
    speed = np.minimum(measured.speed, [math.hypot(*asked[:2]), asked[2]])
    speed[0] = min(speed[0], *astuple(limits.velocity_norms or Norms())[:2])
    speed = _scaled_to_fit(speed, lambda speed: fits(2 * drag * speed))
    acceleration = _scaled_to_fit(np.array(measured.acceleration), lambda a: fits(a + drag * speed))
    lowest, highest = limits.acceleration_range()
    lowest = np.maximum(-_per_axis(acceleration), lowest)
    turning = FASTEST_TILTING * (GRAVITY + lowest[2] - drag[1] * speed[1])
    jerk = _scaled_to_fit(np.array(measured.jerk), lambda j: math.hypot(*j) <= turning)
    jerks = _per_axis(jerk, limits.jerk)
    snap = jerks / JERK_RAMP if limits.snap is None else limits.snap
    return ReferenceLimits(
        acceleration_min=lowest,
        acceleration_max=np.minimum(_per_axis(acceleration), highest),
        velocity=_per_axis(speed, asked),
        jerk=jerks,
        snap=snap,
        horizontal=np.array(
            [speed[0], acceleration[0], jerk[0], _horizontal_snap(snap, jerk[0]), np.inf]
        ),
        yaw_rate=limits.yaw_rate or 0.0,
        yaw_acceleration=limits.yaw_acceleration or 0.0,
    )


def filled_limits(scenario: Scenario, reference: ReferenceLimits) -> Limits:
    """Return the scenario's limits, with the absent ones as brisk as `reference` allows."""
    limits = scenario.limits
    chosen: dict[str, object] = {
        "acceleration": _rounded(
            np.maximum(reference.acceleration_max, -reference.acceleration_min)
        ),
        "jerk": _rounded(reference.jerk),
    }
    if limits.snap is None:
        chosen["snap"] = _rounded(reference.snap)
    if scenario.turns:
        chosen |= {"yaw_rate": YAW_RATE, "yaw_acceleration": YAW_ACCELERATION}
    absent = {name: value for name, value in chosen.items() if getattr(limits, name) is None}
    return replace(limits, **absent)  # type: ignore[arg-type]


def _per_axis(pair: Array, given: Array | None = None) -> Array:
    return pair[[0, 0, 1]] if given is None else np.minimum(pair[[0, 0, 1]], given)


def _horizontal_snap(snap: Array, jerk: float) -> float:
    """A scenario that asks for more snap than is chosen gets it on each axis."""
    chosen = jerk / JERK_RAMP * (1 + _FOUR_FIGURES)  # a plan's scenario holds it rounded
    return chosen if snap[:2].max() <= chosen else math.inf


def _scaled_to_fit(limit: Array, fits: Callable[[Array], bool]) -> Array:
    if fits(limit):
        return limit
    low, high = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if fits(middle * limit) else (low, middle)
    return low * limit


def _rounded(limit: Array) -> Array:
    """To four figures. Where that rounds up, the certificate's own limit still holds."""
    return np.array([float(f"{value:.4g}") for value in limit])
