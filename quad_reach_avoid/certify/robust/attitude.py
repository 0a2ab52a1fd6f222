"""The attitude loop: linear on each principal axis, with the rotors' timing inside it.

    ė_R = e_ω + r,      J ė_ω = (the nominal rotors' answer to u) + a J P e_ω + τ,
    u = -kr e_R - (kw + a J P) e_ω,

where P keeps the two principal axes that tilt. The inputs τ and r may grow with e_ω and its rate.
Several Lyapunov functions are proved, and at each time the best of them gives the bound.
"""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.energy import Systems, proves, search
from quad_reach_avoid.certify.robust.grid import TIMES, FadingEnergy
from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.certify.robust.split import Bound, Split
from quad_reach_avoid.certify.robust.start import Start
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array

FADING = (0.15, 0.3, 0.45, 0.65)  # the rates λ tried, as fractions of the slowest mode's
NONLINEAR_GAINS = (
    0.004,
    0.015,
    0.04,
    0.1,
)  # the loop gains that the nonlinear terms are expected to have
LEVELS = (
    0.65,
    0.45,
    0.25,
)  # how much of the loop's room is claimed, as powers of the expected gain
RATE_WEIGHT = 2.2  # what r costs against τ, in units of kw


class AttitudeInputs(NamedTuple):
    """Bounds on the inputs. A star is the convolution with `Actuators.stale`.

    |τ| ≤ torque + by_acceleration (stale * |ė_ω|) + the timing's part
    |r| ≤ rate + kinematic |e_ω|
    """

    torque: Bound
    rate: Bound
    by_acceleration: float
    kinematic: float


class AttitudeLoop:
    """Raises NotCertified unless the linear loop is stable for every timing within the budget."""

    def __init__(self, model: Model, actuators: Actuators, start: Start) -> None:
        self.model = model
        system, inputs, rows = _axes(model, actuators)
        decay = -np.linalg.eigvals(system).real.max()
        if not decay > 0:
            raise NotCertified("the attitude loop is unstable")
        rates = np.array(FADING) * min(decay, actuators.fastest_rate)
        # The outputs whose energy comes back as input: u̇, e_ω and ė_ω.
        outputs = np.stack([rows[:, 2] @ system, rows[:, 1], rows[:, 1] @ system], axis=1)
        direct = np.stack([rows[:, 2] @ inputs, 0 * inputs[:, :1], rows[:, 1] @ inputs], axis=1)
        stack = Systems(system, inputs, outputs[:, :, 0], direct[:, :, 0])
        rates, weights = _candidates(stack, rates, actuators)
        scaled = Systems(
            system + rates[:, None, None, None] * np.eye(system.shape[-1]),
            np.broadcast_to(inputs, (len(rates), *inputs.shape)),
            weights[:, None, :, None] * stack.outputs,
            weights[:, None, :, None] * stack.direct,
        )
        shapes = search(scaled)
        timing = actuators.spread(rates) / weights[:, 0]
        proved = proves(shapes, scaled).all(axis=1) & (timing < 1)
        if not proved.any():
            raise NotCertified("the attitude loop is not provably stable under this timing")
        shapes, rates, weights = shapes[proved], rates[proved], weights[proved]
        self._timing, self._rate_weight = timing[proved, None], RATE_WEIGHT * model.gains.kw
        self._per_rate = 1 / weights[:, 1:2]
        self._per_acceleration = actuators.memory(rates)[:, None] / weights[:, 2:]
        self._energy = FadingEnergy(rates)
        self._faded = np.exp(-rates[:, None] * TIMES)
        # The squares of e_R, e_ω and u on each axis, for V = 1: shape (functions, 3, axes).
        self._squares = ((rows[:, :, 0] @ shapes) * rows[:, :, 0]).sum(axis=-1).swapaxes(1, 2)
        self._initial, first_commands = _from_start(shapes, rows[:, :, 0], start)
        self._jump = (first_commands * actuators.jump_energy(rates))[:, None]

    def levels(self, inputs: AttitudeInputs) -> Array:
        """Bound √V for each Lyapunov function and step of time; inf where its loop is open."""
        energies = self._energy(np.array([inputs.torque, inputs.rate]))
        torque, rate = energies[:, 0] + self._jump * self._faded, self._rate_weight * energies[:, 1]
        # What is left of each input's weight, once the outputs have paid for what they feed back.
        first = 1 - self._timing**2 - (inputs.by_acceleration * self._per_acceleration) ** 2
        second = 1 - (self._rate_weight * inputs.kinematic * self._per_rate) ** 2
        level = self._initial[:, None] * self._faded**2 + torque**2 / first + rate**2 / second
        return np.sqrt(np.where(np.minimum(first, second) > 1e-6, level, np.inf))

    def errors(self, levels: Array) -> tuple[Split, Split, Split]:
        """Bound e_R, e_ω and u in the body."""
        squares, model = self._squares, self.model
        sizes = [
            squares[..., :2].max(axis=-1) + model.skew**2 * squares[..., 2],
            squares @ model.axes[2] ** 2,
            squares.max(axis=-1),
        ]
        bounds = (np.sqrt(np.stack(sizes, axis=-1))[..., None] * levels[:, None, None]).min(axis=0)
        return Split(*bounds[0]), Split(*bounds[1]), Split(*bounds[2])

    def mixed(self, levels: Array, mixer: Array) -> Array:
        """Bound |row · u| for each row of `mixer`: shape (rows, steps)."""
        sizes = np.sqrt(self._squares[:, 2] @ (mixer @ self.model.axes).T ** 2)
        return np.asarray((sizes[..., None] * levels[:, None]).min(axis=0))


def _axes(model: Model, actuators: Actuators) -> tuple[Array, Array, Array]:
    """Return, for each axis, A, the columns of τ and the weighted r, and the rows of e_R, e_ω, u.

    The states are kr e_R, kw e_ω and the rotors' stages, so that all are torques.
    """
    kr, kw, stages = model.gains.kr, model.gains.kw, actuators.stages
    size = 2 + stages
    system, inputs = np.zeros((3, size, size)), np.zeros((3, size, 2))
    rows = np.zeros((3, 3, 1, size))
    own = model.damping * np.array([1.0, 1.0, 0.0])
    inputs[:, 1, 0], inputs[:, 0, 1] = kw / model.moments, kr / (RATE_WEIGHT * kw)
    rows[:, 0, 0, 0], rows[:, 1, 0, 1] = 1 / kr, 1 / kw
    rows[:, 2, 0, 0], rows[:, 2, 0, 1] = -1, -1 - own * model.moments / kw
    system[:, 0, 1], system[:, 1, 1] = kr / kw, own
    given = rows[:, 2, 0]
    if stages:
        speed = stages / actuators.mean_age
        system[:, 2] = speed * given
        system[:, 2:, 2:] = speed * (np.eye(stages, k=-1) - np.eye(stages))
        given = (given + np.eye(size)[-1]) / 2
    system[:, 1] += inputs[:, 1, :1] * given
    return system, inputs, rows


def _candidates(stack: Systems, rates: Array, actuators: Actuators) -> tuple[Array, Array]:
    """Guess pairs of a rate λ and weights on the three outputs, from the frequency response."""
    poles, modes = np.linalg.eig(stack.system)
    speeds = np.geomspace(np.abs(poles).min() / 8, np.abs(poles).max() * 4, 100)
    points = 1j * speeds - rates[:, None]
    resolvent = 1 / (points[..., None, None, None] - poles[:, None])
    response = (stack.outputs @ modes * resolvent) @ (np.linalg.pinv(modes) @ stack.inputs)
    power = np.abs(response + stack.direct) ** 2  # rates, speeds, axes, outputs, inputs
    peaks = np.sqrt(power[..., 0].max(axis=(1, 2)))[:, None]
    # What each output is expected to add to the loop's gain.
    expected = np.empty((len(rates), len(NONLINEAR_GAINS), 3))
    expected[..., 0] = actuators.spread(rates)[:, None] * peaks[..., 0] + 1e-4
    expected[..., 1] = NONLINEAR_GAINS
    expected[..., 2] = expected[..., 1] * np.minimum(5 * expected[..., 0], 1.5)
    weights = np.sqrt(expected) / peaks
    norms = np.einsum("rgo,rsao->rgsa", weights**2, power.sum(axis=-1)).max(axis=(2, 3))
    claimed = np.minimum(expected.sum(axis=-1), 0.95)[..., None] ** np.array(LEVELS)
    weights = weights[:, :, None] * (claimed / np.sqrt(norms)[..., None])[..., None]
    return np.repeat(rates, claimed[0].size), weights.reshape(-1, 3)


def _from_start(shapes: Array, rows: Array, start: Start) -> tuple[Array, Array]:
    """Bound V(0), and |u(0)| plus the greatest stage, with the stages set to make V(0) least."""
    to_states = np.zeros((3, 2, 2))
    to_states[:, 0, 0] = start.attitude.norm / rows[:, 0, 0]
    to_states[:, 1, 1] = start.rate_axes / rows[:, 1, 1]
    solved = np.linalg.solve(shapes[..., :2, :2], to_states[None])
    form = np.abs(to_states @ solved).max(axis=1).sum(axis=(-1, -2))
    command = np.abs(rows[:, 2:, :2] @ to_states).max(axis=0).sum()
    stages = np.abs(shapes[..., 2:, :2] @ solved).max(axis=1).sum(axis=-1)
    return form, command + stages.max(axis=-1, initial=0.0)
