"""The matrix inequality that bounds a linear system by the energy of its inputs.

Take ẋ = A x + B d and z = C x + D d. If Q passes `proves`, then V = xᵀQ⁻¹x has

    V̇ + |z|² ≤ |d|².

Finding Q is only a search: nothing rests on it but that check.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.geometry.arrays import Array

SLACK = 1e-6  # by how much, relative to its terms, the search makes the inequality hold
ROUNDING = 1e-12  # by how much, relative to its terms, the check needs it to
LEAST_ROOM = 1e-3  # of I - DDᵀ


class Systems(NamedTuple):
    """A stack of (A, B, C, D)."""

    system: Array
    inputs: Array
    outputs: Array
    direct: Array


def proves(shape: Array, stack: Systems) -> NDArray[np.bool_]:
    """Check Q > 0, DDᵀ < I and AQ + QAᵀ + BBᵀ + (QCᵀ + BDᵀ)(I - DDᵀ)⁻¹(QCᵀ + BDᵀ)ᵀ < 0."""
    system, inputs, outputs, direct = stack
    inverse, roomy = _inverse_room(direct)
    mixed = shape @ _t(outputs) + inputs @ _t(direct)
    flow, gain = system @ shape, inputs @ _t(inputs) + mixed @ inverse @ _t(mixed)
    terms = (np.abs(system) @ np.abs(shape) + np.abs(gain)).max(axis=(-1, -2))
    worst = np.linalg.eigvalsh(flow + _t(flow) + gain)[..., -1]
    sizes = np.linalg.eigvalsh(shape)
    return np.asarray(
        roomy & (worst < -ROUNDING * terms) & (sizes[..., 0] > ROUNDING * sizes[..., -1])
    )


def search(stack: Systems) -> Array:
    """Solve the Riccati equation of `proves`, with slack, by its Hamiltonian's eigenvectors."""
    system, inputs, outputs, direct = stack
    size = system.shape[-1]
    inverse, _ = _inverse_room(direct)
    through = inputs @ _t(direct)
    drift = system + through @ inverse @ outputs
    source = inputs @ _t(inputs) + through @ inverse @ _t(through)
    scale = np.abs(source).max(axis=(-1, -2), keepdims=True)
    hamiltonian = np.block(
        [
            [_t(drift), _t(outputs) @ inverse @ outputs * scale],
            [-source / scale - SLACK * np.eye(size), -drift],
        ]
    )
    values, vectors = np.linalg.eig(hamiltonian)
    stable = np.take_along_axis(vectors, values.real.argsort()[..., None, :size], axis=-1)
    try:
        shape = (stable[..., size:, :] @ np.linalg.inv(stable[..., :size, :])).real
    except np.linalg.LinAlgError:
        return np.zeros_like(system)
    return np.asarray((shape + _t(shape)) * scale / 2)


def _inverse_room(direct: Array) -> tuple[Array, Array]:
    """Return (I - DDᵀ)⁻¹, and where it is well defined. Elsewhere it is I."""
    identity = np.eye(direct.shape[-2])
    room = identity - direct @ _t(direct)
    roomy = np.linalg.eigvalsh(room)[..., 0] > LEAST_ROOM
    return np.linalg.inv(np.where(roomy[..., None, None], room, identity)), np.asarray(roomy)


def _t(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)
