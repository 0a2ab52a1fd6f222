"""The geometric tracking controller of Serry, Chang and Liu, with a yaw.

    F_d = -kp e_p - kv e_v + m (g e3 + p̈_d)          R_d = R_tilt(F_d) · Rz(yaw)
    f = F_d · R e3
    τ = -kr e_R - kw e_ω + ω x Jω - J (ω x RᵀR_d ω_d - RᵀR_d ω̇_d)

It is written by components, so that one text serves both callers: on plain floats it is several
times faster than NumPy's small arrays, and on arrays of shape (n,) it flies a batch.
"""

import math
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.control.controller import Controller
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Matrix, Reference, Scalar, State, Vector, Wrench
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle


class Demand(NamedTuple):
    """What the position loop asks of the attitude loop."""

    force: Vector  # F_d, N, world
    thrust: Scalar  # N
    axes: Matrix  # the columns of R_d
    rate: Vector  # R_d ω_d, rad/s, world
    angular_acceleration: Vector  # R_d ω̇_d, rad/s², world


class AttitudeErrors(NamedTuple):
    psi: Scalar  # Ψ = ½ tr(I - R_dᵀR)
    rotation: Vector  # e_R
    rate: Vector  # e_ω


class GeometricLaw:
    """Defined unless F_d is zero or points straight down, which a certificate rules out."""

    def __init__(self, mass: Scalar, inertia: Matrix, gains: Gains) -> None:
        """In a batch, the mass, the inertia's entries and the gains may be arrays too."""
        self.mass, self.inertia, self.gains = mass, inertia, gains

    @classmethod
    def of(cls, vehicle: Vehicle, gains: Gains) -> "GeometricLaw":
        return cls(float(vehicle.mass), vehicle.inertia.tolist(), gains)

    def wrench(self, state: State, reference: Reference) -> Wrench:
        demand = self.demand(state, reference)
        _, (erx, ery, erz), (ewx, ewy, ewz) = attitude_errors(state, demand)
        kr, kw = self.gains.kr, self.gains.kw
        wx, wy, wz = state.rate
        dx, dy, dz = to_body(state.rotation, demand.angular_acceleration)
        # With RᵀR_d ω_d = ω - e_ω, the term -ω x RᵀR_d ω_d is ω x e_ω.
        turn = dx + wy * ewz - wz * ewy, dy + wz * ewx - wx * ewz, dz + wx * ewy - wy * ewx
        tx, ty, tz = multiply(self.inertia, turn)
        hx, hy, hz = multiply(self.inertia, state.rate)
        torque = (
            tx + wy * hz - wz * hy - kr * erx - kw * ewx,
            ty + wz * hx - wx * hz - kr * ery - kw * ewy,
            tz + wx * hy - wy * hx - kr * erz - kw * ewz,
        )
        return Wrench(demand.thrust, torque)

    def demand(self, state: State, reference: Reference) -> Demand:
        """Return F_d and R_d, with the rates of R_d along the model's own motion."""
        m, kp, kv = self.mass, self.gains.kp, self.gains.kv
        (px, py, pz), (vx, vy, vz), rotation, (wx, wy, _) = state
        (r11, r12, bx), (r21, r22, by), (r31, r32, bz) = rotation
        (pdx, pdy, pdz), (vdx, vdy, vdz), (ax, ay, az), (jx, jy, jz), (sx, sy, sz) = reference[:5]
        az = az + GRAVITY

        evx, evy, evz = vx - vdx, vy - vdy, vz - vdz
        fx = m * ax - kp * (px - pdx) - kv * evx
        fy = m * ay - kp * (py - pdy) - kv * evy
        fz = m * az - kp * (pz - pdz) - kv * evz
        thrust = fx * bx + fy * by + fz * bz

        lift = thrust / m
        eax, eay, eaz = lift * bx - ax, lift * by - ay, lift * bz - az
        f1x = m * jx - kp * evx - kv * eax
        f1y = m * jy - kp * evy - kv * eay
        f1z = m * jz - kp * evz - kv * eaz

        b1x, b1y, b1z = wy * r11 - wx * r12, wy * r21 - wx * r22, wy * r31 - wx * r32
        lift1 = (f1x * bx + f1y * by + f1z * bz + fx * b1x + fy * b1y + fz * b1z) / m
        f2x = m * sx - kp * eax - kv * (lift1 * bx + lift * b1x - jx)
        f2y = m * sy - kp * eay - kv * (lift1 * by + lift * b1y - jy)
        f2z = m * sz - kp * eaz - kv * (lift1 * bz + lift * b1z - jz)

        force = fx, fy, fz
        return Demand(force, thrust, *_attitude(force, (f1x, f1y, f1z), (f2x, f2y, f2z), reference))


def _attitude(
    force: Vector, force_rate: Vector, force_acceleration: Vector, reference: Reference
) -> tuple[Matrix, Vector, Vector]:
    """Return R_d's columns, and its angular velocity and acceleration in the world."""
    (fx, fy, fz), (f1x, f1y, f1z), (f2x, f2y, f2z) = force, force_rate, force_acceleration
    yaw, yaw_rate, yaw_acceleration = reference[5:]

    # The thrust direction u = F_d / |F_d|. A digit in a name counts time derivatives.
    inverse = (fx * fx + fy * fy + fz * fz) ** -0.5
    ux, uy, uz = fx * inverse, fy * inverse, fz * inverse
    n1 = ux * f1x + uy * f1y + uz * f1z
    u1x, u1y, u1z = (f1x - n1 * ux) * inverse, (f1y - n1 * uy) * inverse, (f1z - n1 * uz) * inverse
    n2 = u1x * f1x + u1y * f1y + u1z * f1z + ux * f2x + uy * f2y + uz * f2z
    twice = 2 * n1
    u2x = (f2x - n2 * ux - twice * u1x) * inverse
    u2y = (f2y - n2 * uy - twice * u1y) * inverse
    u2z = (f2z - n2 * uz - twice * u1z) * inverse

    # R_tilt turns about u as u moves; the yaw adds to that spin.
    k = 1 / (1 + uz)
    swept, swept1 = ux * u1y - uy * u1x, ux * u2y - uy * u2x
    spin = yaw_rate - k * swept
    spin1 = yaw_acceleration - k * (swept1 - k * swept * u1z)
    rate = uy * u1z - uz * u1y + spin * ux, uz * u1x - ux * u1z + spin * uy, swept + spin * uz
    angular_acceleration = (
        uy * u2z - uz * u2y + spin1 * ux + spin * u1x,
        uz * u2x - ux * u2z + spin1 * uy + spin * u1y,
        swept1 + spin1 * uz + spin * u1z,
    )

    trig = math if isinstance(yaw, float) else np
    cos, sin = trig.cos(yaw), trig.sin(yaw)
    ahead, aside = cos * ux + sin * uy, cos * uy - sin * ux
    kx, ky = k * ux, k * uy
    forward = cos - kx * ahead, sin - ky * ahead, -ahead
    left = -sin - kx * aside, cos - ky * aside, -aside
    return (forward, left, (ux, uy, uz)), rate, angular_acceleration


def attitude_errors(state: State, demand: Demand) -> AttitudeErrors:
    rotation, (forward, left, up) = state.rotation, demand.axes
    g11, g12, g13 = to_body(rotation, forward)
    g21, g22, g23 = to_body(rotation, left)
    g31, g32, g33 = to_body(rotation, up)
    dx, dy, dz = to_body(rotation, demand.rate)
    wx, wy, wz = state.rate
    return AttitudeErrors(
        (3 - g11 - g22 - g33) / 2,
        ((g32 - g23) / 2, (g13 - g31) / 2, (g21 - g12) / 2),
        (wx - dx, wy - dy, wz - dz),
    )


def multiply(matrix: Matrix, vector: Vector) -> Vector:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    x, y, z = vector
    return a * x + b * y + c * z, d * x + e * y + f * z, g * x + h * y + i * z


def to_body(rotation: Matrix, vector: Vector) -> Vector:
    """Return Rᵀ · vector."""
    (a, b, c), (d, e, f), (g, h, i) = rotation
    x, y, z = vector
    return a * x + d * y + g * z, b * x + e * y + h * z, c * x + f * y + i * z


class GeometricController(Controller):
    gain_names = ("kp", "kv", "kr", "kw")

    def __init__(self, scenario: Scenario) -> None:
        self._law = GeometricLaw.of(scenario.vehicle, scenario.given_gains)

    def command(self, stamp: int, state: State, reference: Reference) -> Wrench:
        return self._law.wrench(state, reference)
