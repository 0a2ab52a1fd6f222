"""How briskly a plan may move: within the measured motion, and leaving the feedback room.

The theorem needs none of this. It keeps a flight from spending its budget on the plan itself.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from quad_reach_avoid.control.thrust_vector import thrust_range
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ReferenceLimits
from quad_reach_avoid.model.measured import Measured, Split
from quad_reach_avoid.model.scenario import Limits, Scenario
from quad_reach_avoid.model.vehicle import GRAVITY

STEEPEST_LEAN = 1.0  # the tangent of a plan's tilt; the law allows half as much again
FASTEST_TILTING = 2.0  # rad/s in a plan; the law allows 3.5
JERK_RAMP = 0.25  # s: the snap that is chosen reaches the full jerk in this time
YAW_RATE, YAW_ACCELERATION = 0.8, 0.8  # rad/s, rad/s²
_HALVINGS = 30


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
        """Whether T_r may stray from g e3 by this much along each axis."""
        across, up = math.hypot(force[0], force[1]), float(force[2])
        lowest = max(least, across / STEEPEST_LEAN)
        return math.hypot(across, GRAVITY + up) <= most and GRAVITY - up >= lowest

    drag = np.array(measured.drag)[[0, 0, 1]]
    speed = np.minimum(_per_axis(measured.speed), limits.velocity)
    speed = _scaled_to_fit(speed, lambda speed: fits(2 * drag * speed))
    acceleration = _scaled_to_fit(
        _within(measured.acceleration, limits.acceleration), lambda a: fits(a + drag * speed)
    )
    turning = FASTEST_TILTING * (GRAVITY - acceleration[2] - drag[2] * speed[2])
    jerk = _scaled_to_fit(_within(measured.jerk, limits.jerk), lambda j: math.hypot(*j) <= turning)
    lowest, highest = limits.acceleration_range()
    return ReferenceLimits(
        acceleration_min=np.maximum(-acceleration, lowest),
        acceleration_max=np.minimum(acceleration, highest),
        velocity=speed,
        jerk=jerk,
        snap=jerk / JERK_RAMP if limits.snap is None else limits.snap,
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


def _per_axis(norms: Split) -> Array:
    across = norms.horizontal / math.sqrt(2)
    return np.array([across, across, norms.vertical])


def _within(norms: Split, given: Array | None) -> Array:
    return _per_axis(norms) if given is None else np.minimum(_per_axis(norms), given)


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
