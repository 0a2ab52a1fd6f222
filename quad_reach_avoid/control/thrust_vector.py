"""The measured route's law. It commands the rate of the thrust vector, on the unit sphere.

    T_r = a_r + g e3 + D v_r
    ν = Ṫ_r + lag · T̈_r - k1 (p - p_r) - k2 (v - v_r) - k3 (S - T_r)
    ω = b x ν / f, plus a yaw rate about b;      ḟ = ν · b, through the lag

S is the `ForceEstimate`. The body rate ω goes to the vehicle's own rate loop, or through a
proportional loop here to a torque. The proof needs nothing of this file: whatever the law fails
to do, as when it limits a command, is in the residuals. It is written by components, for floats
or for a batch, and keeps its memory in a value.
"""

import math
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.control.force_estimate import ForceEstimate, clip
from quad_reach_avoid.control.geometric import multiply, to_body
from quad_reach_avoid.model.measured import Measured
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Reference, Scalar, State, Vector, Wrench
from quad_reach_avoid.model.vehicle import GRAVITY

LEAST_THRUST, MOST_THRUST = 0.2, 2.5  # of the weight, where nothing else limits it
_MOST_LEAN = 1.5  # the tangent of the steepest tilt that is asked for
_MOST_RATE, _MOST_YAW_CORRECTION = 3.5, 0.7  # rad/s
_YAW_GAIN, _YAW_RATE_GAIN = 1.2, 4.0  # 1/s; gentle, since yaw costs the rotors much of their range
_TORQUE_TRIM_TIME = 5.0  # lags
# The torque leads by the motors' own part of thrust_lag, through a low-pass of a quarter of that.
# Without it, the loop of an x500 rings at 17 ms of latency.
_LEAD, _LEAD_SMOOTHING = 0.4, 0.25
_MOST_TORQUE_TRIM = 1.5  # rad/s of rate error that it can stand in for


class Memory(NamedTuple):
    force: ForceEstimate
    thrust: Scalar  # m/s² of nominal mass: the integral of ḟ, before the trim's scale
    steering: Vector  # the commanded roll rate, pitch rate and ḟ
    expected: Vector  # the same, through the lag
    torque_trim: Vector  # rad/s, for steady torques such as that of an offset centre of mass
    commanded: Scalar  # m/s²: the thrust that is in force
    spin_up: Vector  # rad/s²: the roll and pitch accelerations asked for, smoothed


class Command(NamedTuple):
    wrench: Wrench
    rates: Vector  # rad/s, body: for a vehicle that takes these in place of the torque
    force: Vector  # S, m/s², world


def thrust_range(scenario: Scenario) -> tuple[float, float]:
    """Return the least and the greatest thrust that the law commands, in N."""
    vehicle, limit = scenario.vehicle, scenario.limits.thrust
    most = MOST_THRUST * vehicle.weight if limit is None else limit
    if rotors := vehicle.rotors:
        most = min(most, rotors.max_thrust * len(rotors.spins))
    return LEAST_THRUST * vehicle.weight, float(most)


def needed_force(model: Measured, reference: Reference) -> Vector:
    """Return T_r."""
    (vx, vy, vz), (ax, ay, az), (across, up) = (
        reference.velocity,
        reference.acceleration,
        model.drag,
    )
    return ax + across * vx, ay + across * vy, az + up * vz + GRAVITY


class ThrustVectorLaw:
    def __init__(self, scenario: Scenario) -> None:
        self.model, self._mass = scenario.given_measured, float(scenario.vehicle.mass)
        self._gains, self._inertia = self.model.gains, scenario.vehicle.inertia.tolist()
        self._thrusts = thrust_range(scenario)
        self._least, self._most = (thrust / self._mass for thrust in self._thrusts)

    def begin(self, state: State, reference: Reference) -> Memory:
        """Take over a vehicle that already has the reference's acceleration, in any wind."""
        force = ForceEstimate.balancing(needed_force(self.model, reference), state)
        still = (0.0 * force.thrust,) * 3
        return Memory(force, force.thrust, still, still, still, force.thrust, still[:2])

    def step(
        self, memory: Memory, gap: Scalar, before: State, state: State, reference: Reference
    ) -> tuple[Memory, Command]:
        """Answer a sample that came `gap` seconds after `before`, to which `memory` belongs."""
        model, lag = self.model, self.model.lag
        force = memory.force.after(model, gap, memory.commanded, before, state)
        kept = math.e ** (-gap / lag)
        (p0, q0, s0), (p1, q1, s1) = memory.expected, memory.steering
        roll, pitch, swell = p1 + kept * (p0 - p1), q1 + kept * (q0 - q1), s1 + kept * (s0 - s1)
        thrust = memory.thrust + gap * (s0 + swell) / (2 * force.scale)
        thrust = clip(thrust, self._least, self._most)
        commanded = clip(thrust + model.thrust_lag * swell / force.scale, self._least, self._most)

        felt = force.force(state)
        ahead, aside, along = to_body(state.rotation, self._rate(felt, force, state, reference))
        lift, (p, q, r) = clip(force.scale * force.thrust, self._least, math.inf), state.rate
        # The lag acts in the body, which turns meanwhile.
        ahead = ahead - lag * (2 * swell * pitch + lift * r * roll)
        aside = aside + lag * (2 * swell * roll - lift * r * pitch)
        along = along + lag * lift * (roll * roll + pitch * pitch)
        rates = (
            clip(-aside / lift, -_MOST_RATE, _MOST_RATE),
            clip(ahead / lift, -_MOST_RATE, _MOST_RATE),
            _yaw_rate(state, reference),
        )

        share, most, (x, y, z) = (
            gap / (_TORQUE_TRIM_TIME * lag),
            _MOST_TORQUE_TRIM,
            memory.torque_trim,
        )
        trim = (
            clip(x + share * (roll - p), -most, most),
            clip(y + share * (pitch - q), -most, most),
            clip(z + gap * _YAW_RATE_GAIN / 8 * (rates[2] - r), -most, most),
        )
        wanted = (rates[0] + trim[0] - p) / lag, (rates[1] + trim[1] - q) / lag
        lead, (last_x, last_y) = _LEAD * model.thrust_lag, memory.spin_up
        span = _LEAD_SMOOTHING * lead + gap
        rise_x, rise_y = (wanted[0] - last_x) / span, (wanted[1] - last_y) / span
        smoothed = last_x + gap * rise_x, last_y + gap * rise_y
        yawing = (rates[2] + trim[2] - r) * _YAW_RATE_GAIN
        spin_up = wanted[0] + lead * rise_x, wanted[1] + lead * rise_y, yawing
        (tx, ty, tz), (hx, hy, hz) = (multiply(self._inertia, w) for w in (spin_up, state.rate))
        torque = tx + q * hz - r * hy, ty + r * hx - p * hz, tz + p * hy - q * hx
        wrench = Wrench(clip(self._mass * commanded, *self._thrusts), torque)
        steering, expected = (rates[0], rates[1], along), (roll, pitch, swell)
        memory = Memory(force, thrust, steering, expected, trim, commanded, smoothed)
        return memory, Command(wrench, rates, felt)

    def _rate(self, felt: Vector, force: ForceEstimate, state: State, on: Reference) -> Vector:
        """Return ν, with the thrust vector that the feedback aims for kept upright."""
        model, (level, upright) = self.model, self._gains
        aims, forwards = [], []
        for axis, needed in enumerate(needed_force(model, on)):
            (k1, k2, k3), drag = (upright, model.drag[1]) if axis == 2 else (level, model.drag[0])
            off = state.position[axis] - on.position[axis]
            fast = state.velocity[axis] - on.velocity[axis]
            aims.append(needed - (k1 * off + k2 * fast) / k3)
            jerk = on.jerk[axis]
            turning = jerk + drag * on.acceleration[axis]
            forwards.append(turning + model.lag * (on.snap[axis] + drag * jerk))
        x, y = aims[0] - force.push_x, aims[1] - force.push_y
        z = clip(aims[2], self._least, self._most * force.scale)
        kept = clip(_MOST_LEAN * z * (x * x + y * y + 1e-12) ** -0.5, 0.0, 1.0)
        return (
            forwards[0] + level.acceleration * (kept * x + force.push_x - felt[0]),
            forwards[1] + level.acceleration * (kept * y + force.push_y - felt[1]),
            forwards[2] + upright.acceleration * (z - felt[2]),
        )


def _yaw_rate(state: State, reference: Reference) -> Scalar:
    (a, b, _), (c, d, _), _ = state.rotation
    trig, turn = (math, math.atan2) if isinstance(a + reference.yaw, float) else (np, np.arctan2)
    cos, sin = trig.cos(reference.yaw), trig.sin(reference.yaw)
    error = turn(cos * (c - b) - sin * (a + d), cos * (a + d) + sin * (c - b))
    ahead = reference.yaw_rate + reference.yaw_acceleration / _YAW_RATE_GAIN
    return ahead - clip(_YAW_GAIN * error, -_MOST_YAW_CORRECTION, _MOST_YAW_CORRECTION)
