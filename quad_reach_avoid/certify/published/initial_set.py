"""Whether a state is one from which the guarantee holds."""

import numpy as np

from quad_reach_avoid.certify.published.lyapunov import cross_weight
from quad_reach_avoid.control.geometric import GeometricLaw, attitude_errors, multiply
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.scenario import InitialSet, LyapunovSet, Tolerances
from quad_reach_avoid.model.state import Reference, Scalar, State, Vector


def start_conditions(
    starts: InitialSet, law: GeometricLaw, state: State, reference: Reference
) -> list[Condition]:
    """Return the set's inequalities at `state`, against the curve's first `reference`.

    For a batch of states each `value` is an array: compare it with `limit` yourself.
    """
    position = _difference(state.position, reference.position)
    velocity = _difference(state.velocity, reference.velocity)
    if isinstance(starts, Tolerances):
        return [
            Condition("start position", _dot(position, position) ** 0.5, starts.position, "m"),
            Condition("start velocity", _dot(velocity, velocity) ** 0.5, starts.velocity, "m/s"),
            Condition(
                "start attitude", _angle_from_level(state, reference), starts.attitude, "rad"
            ),
            Condition("start rate", _dot(state.rate, state.rate) ** 0.5, starts.rate, "rad/s"),
        ]
    return _lyapunov_conditions(starts, law, state, reference, position, velocity)


def _lyapunov_conditions(
    starts: LyapunovSet,
    law: GeometricLaw,
    state: State,
    reference: Reference,
    position: Vector,
    velocity: Vector,
) -> list[Condition]:
    gains = law.gains
    try:
        psi, _, rate = attitude_errors(state, law.demand(state, reference))
        energy = _dot(rate, multiply(law.inertia, rate)) / 2
    except ZeroDivisionError:  # so far off that F_d is zero or points straight down
        psi = energy = np.nan
    c1 = cross_weight(gains.kp, gains.kv, law.mass, gains.gamma1)
    v1 = (gains.kp * _dot(position, position) + law.mass * _dot(velocity, velocity)) / 2
    most_energy = gains.kr * (1 - starts.alpha_psi) * starts.psi_max
    return [
        Condition("start attitude Psi", psi, starts.alpha_psi * starts.psi_max),
        Condition("start rate energy", energy, most_energy, "J"),
        Condition("start position V1", v1 + c1 * _dot(position, velocity), starts.v1_max, "J"),
    ]


def _angle_from_level(state: State, reference: Reference) -> Scalar:
    cos, sin = np.cos(reference.yaw), np.sin(reference.yaw)
    level = (cos, -sin, 0.0), (sin, cos, 0.0), (0.0, 0.0, 1.0)
    rows = map(_difference, state.rotation, level)
    half_chord = (sum(_dot(row, row) for row in rows) / 8) ** 0.5
    return 2 * np.arcsin(np.minimum(half_chord, 1.0))


def _difference(first: Vector, second: Vector) -> Vector:
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


def _dot(first: Vector, second: Vector) -> Scalar:
    return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
