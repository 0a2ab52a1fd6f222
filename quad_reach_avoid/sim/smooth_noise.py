"""A seeded signal that is smooth, bounded and never repeats: for gusts and an estimate's error."""

import math
import random

from quad_reach_avoid.model.measured import Split
from quad_reach_avoid.model.state import Vector

_WAVES = 6  # on each axis
_BAND = 20.0  # the fastest wave over the slowest
_SPREAD = 0.6  # of the sum on each axis, before it is squeezed into the bound


class SmoothNoise:
    """Its horizontal norm and its vertical size stay below 1, and change by at most 1 a second."""

    def __init__(self, seed: str) -> None:
        draw = random.Random(seed).random
        self._axes = []
        for _ in range(3):
            rates = [_BAND ** ((index + draw()) / _WAVES) for index in range(_WAVES)]
            sizes = [rate ** (-1 / 3) for rate in rates]  # Kolmogorov's spectrum, by octaves
            scale = _SPREAD * math.sqrt(2) / math.hypot(*sizes)
            fastest = math.sqrt(2) * scale * sum(a * w for a, w in zip(sizes, rates, strict=True))
            self._axes.append(
                [
                    (scale * size, rate / fastest, math.tau * draw())
                    for size, rate in zip(sizes, rates, strict=True)
                ]
            )

    def at(self, time: float, size: Split, pace: Split) -> Vector:
        """Return it at this size, and so sped up that it changes by at most size x pace."""
        times = time * pace[0], time * pace[0], time * pace[1]
        x, y, z = (
            sum([a * math.sin(rate * now + phase) for a, rate, phase in waves])
            for waves, now in zip(self._axes, times, strict=True)
        )
        across = size[0] * (1 + (x * x + y * y) ** 2) ** -0.25
        return across * x, across * y, size[1] * z * (1 + z**4) ** -0.25
