"""The attitude loop as a linear system on each principal axis, and guesses of how to weigh it.

    ė_R = e_ω + r,      J ė_ω = (the nominal rotors' answer to u) + a J P e_ω + τ,
    u = -kr e_R - (kw + a J P) e_ω,

where P keeps the two principal axes that tilt. The states are kr e_R, kw e_ω and the rotors'
stages, so that all are torques.
"""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.energy import Systems
from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array

# The outputs: u̇, which the timing turns into torque; e_ω and ė_ω, which the nonlinear terms do;
# e_ω again, for r; and the x and y parts of e_R, which move the vehicle.
SLOPE, RATE, ACCELERATION, KINEMATIC, TILT = range(5)
RATE_WEIGHT = 2.2  # what r costs against τ, in units of kw

FADING = (0.15, 0.3, 0.42, 0.54)  # the rates λ tried, as fractions of the slowest mode's
NONLINEAR_GAINS = (0.003, 0.015, 0.04, 0.08, 0.13, 0.2)  # that a nonlinear term may have
LEVELS = (0.6, 0.3, 0.15)  # how much of the loop's room is claimed, as powers of its expected gain
TILT_SHARES = (0.3, 0.6, 1.0)  # of the room that is left


class AttitudeSystem(NamedTuple):
    stack: Systems  # one for each axis. The inputs are τ and RATE_WEIGHT · kw · r
    rows: Array  # (axes, 3, states): of e_R, e_ω and u


def attitude_system(model: Model, actuators: Actuators) -> AttitudeSystem:
    kr, kw, stages = model.gains.kr, model.gains.kw, actuators.stages
    size = 2 + stages
    system, inputs, rows = np.zeros((3, size, size)), np.zeros((3, size, 2)), np.zeros((3, 3, size))
    own = model.damping * np.array([1.0, 1.0, 0.0])
    inputs[:, 1, 0], inputs[:, 0, 1] = kw / model.moments, kr / (RATE_WEIGHT * kw)
    rows[:, 0, 0], rows[:, 1, 1] = 1 / kr, 1 / kw
    rows[:, 2, 0], rows[:, 2, 1] = -1, -1 - own * model.moments / kw
    system[:, 0, 1], system[:, 1, 1] = kr / kw, own
    given = rows[:, 2]
    if stages:
        speed = stages / actuators.mean_age
        system[:, 2] = speed * given
        system[:, 2:, 2:] = speed * (np.eye(stages, k=-1) - np.eye(stages))
        given = (given + np.eye(size)[-1]) / 2
    system[:, 1] += inputs[:, 1, :1] * given

    attitude, rate, command = np.split(rows, 3, axis=1)
    tilt = np.sqrt((1 + model.skew) * np.array([1, 1, model.skew]))[:, None, None] * attitude
    none = np.zeros((3, 1, 2))
    outputs = np.hstack([command @ system, rate, rate @ system, rate, tilt])
    direct = np.hstack([command @ inputs, none, rate @ inputs, none, none])
    return AttitudeSystem(Systems(system, inputs, outputs, direct), rows)


def candidates(stack: Systems, actuators: Actuators, slow: float) -> tuple[Array, Array]:
    """Return rates λ, and weights on the outputs for each. Those at `slow` weigh the tilt."""
    poles, modes = np.linalg.eig(stack.system)
    decay = min(-poles.real.max(), actuators.fastest_rate)
    if not decay > 0:
        raise NotCertified("the attitude loop is unstable")
    rates = np.append(np.array(FADING) * decay, min(slow, FADING[1] * decay))
    speeds = np.geomspace(np.abs(poles).min() / 8, np.abs(poles).max() * 4, 100)
    resolvent = 1 / ((1j * speeds - rates[:, None])[..., None, None, None] - poles[:, None])
    response = (stack.outputs @ modes * resolvent) @ (np.linalg.pinv(modes) @ stack.inputs)
    power = np.abs(response + stack.direct) ** 2  # rates, speeds, axes, outputs, inputs
    peaks = np.sqrt(power[..., 0].max(axis=(1, 2)))

    # What each output is expected to add to the loop's gain: rates, gains, levels, outputs.
    expected = np.zeros((len(rates), len(NONLINEAR_GAINS), len(LEVELS), 5))
    timing = (actuators.spread(rates) * peaks[:, SLOPE] + 1e-4)[:, None, None]
    nonlinear = np.array(NONLINEAR_GAINS)[:, None]
    expected[..., SLOPE], expected[..., KINEMATIC] = timing, nonlinear
    expected[..., ACCELERATION] = nonlinear * np.minimum(2.5 * timing, 1.0)
    expected[..., RATE] = 0.6 * expected[..., ACCELERATION] + 0.03 * timing
    total = np.minimum(expected.sum(axis=-1), 0.95)
    claimed = total ** np.array(LEVELS)
    expected[-1, ..., TILT], claimed[-1] = (1 - total[-1]) * np.array(TILT_SHARES), 0.98

    weights = np.sqrt(expected) / peaks[:, None, None]
    norms = np.einsum("rglo,rsao->rglsa", weights**2, power.sum(axis=-1)).max(axis=(3, 4))
    weights *= (claimed / np.sqrt(norms))[..., None]
    return rates, weights.reshape(len(rates), -1, 5)
