"""Finding bounds that prove themselves: assume them, and the analysis gives back smaller ones."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import ErrorBounds

ROUNDING = 1e-9  # each bound is raised by this, both relatively and absolutely
OVERSHOOT = 0.003  # each guess is this much above what the last one gave
ROUNDS = 80

Extra = TypeVar("Extra")


class Closed(NamedTuple):
    """What a route of the proof gives."""

    errors: ErrorBounds
    thrust: tuple[float, float]  # N: the least and greatest commanded
    rotors: tuple[float, float] | None  # N: the same for one rotor, where that is proved
    figures: dict[str, float]


def bootstrap(analyse: Callable[[Array], tuple[Array, Extra]], guess: Array) -> tuple[Array, Extra]:
    """Return what `analyse` gives for a guess that it returns strictly smaller everywhere.

    The signals bounded are continuous in time, so that none can be the first to reach its guess.
    """
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        for _ in range(ROUNDS):
            guess = guess * (1 + OVERSHOOT) + 1e3 * ROUNDING
            given, extra = analyse(guess)
            given = given * (1 + ROUNDING) + ROUNDING
            if (given < guess).all():
                return given, extra
            if not np.isfinite(given).all():
                break
            guess = given
    raise NotCertified("the errors may feed one another faster than the loop damps them")
