"""The steps of time on which every signal is bounded. The last step never ends.

The instants are multiples of a power of two, so that their differences are exact.
"""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array, frozen

FIRST_STEP = 2.0**-9  # s
STEPS_PER_OCTAVE = 20
OCTAVES = 10

WIDTHS = frozen(np.repeat(FIRST_STEP * 2.0 ** np.arange(OCTAVES), STEPS_PER_OCTAVE))
TIMES = frozen(np.append(0.0, np.cumsum(WIDTHS)))
ENDS = frozen(np.append(TIMES[1:], np.inf))
# AGES[k, l] is the time from the start of step l to the start of step k.
AGES = frozen(TIMES[:, None] - TIMES)

# A time in step k less a time in step l is negative if _AHEAD[k, l]. Otherwise it falls in a step
# from _LEAST[k, l] to _MOST[k, l].
_AHEAD = AGES < 0
_LEAST = np.maximum(TIMES.searchsorted(np.pad(AGES[:, 1:], ((0, 0), (0, 1))), "right") - 1, 0)
_MOST = TIMES.searchsorted(ENDS[:, None] - TIMES, "left") - 1
_EARLIEST = np.where(_AHEAD, len(TIMES), _LEAST).T.copy()


def never_rising(bound: Array) -> Array:
    """Return the least bound above `bound` that does not rise with time."""
    return np.maximum.accumulate(bound[..., ::-1], axis=-1)[..., ::-1]


class Convolution:
    """Bounds ∫ |g(t - s)| |w(s)| ds for several g, from the peak and area of each on each step.

    The settled part of w meets the area of g so far. The rest is summed both ways: the area of g
    times the peak of w, and the peak of g times the area of w.
    """

    def __init__(self, peaks: Array, areas: Array) -> None:
        self._areas, self._so_far = areas, areas.cumsum(axis=1)
        so_far = np.maximum.accumulate(peaks, axis=1)
        between = np.minimum(never_rising(peaks)[:, _LEAST], so_far[:, _MOST])
        self._peaks = (between * ~_AHEAD)[..., :-1] * WIDTHS

    def __call__(self, bound: Array) -> Array:
        excess = np.maximum(bound - bound[-1], 0)
        by_areas = self._areas @ np.append(never_rising(excess), 0.0)[_EARLIEST]
        return np.asarray(
            bound[-1] * self._so_far + np.minimum(by_areas, self._peaks @ excess[:-1])
        )


class FadingEnergy:
    """E(t)² = ∫₀ᵗ exp(-2λ(t - s)) w(s)² ds, for several rates λ."""

    def __init__(self, rates: Array) -> None:
        self._twice = 2 * rates[:, None, None]
        faded = np.exp(-self._twice * np.maximum(AGES, 0))
        self._weights = (np.diff(faded, axis=2) / self._twice).transpose(0, 2, 1)

    def __call__(self, power: Array) -> Array:
        """Take bounds on w² to bounds on E², both of shape (rates, signals, steps).

        Within a step E² moves one way, toward w²/2λ, so that it is greatest at one end.
        """
        at_starts = power[..., :-1] @ self._weights
        at_ends = np.concatenate([at_starts[..., 1:], power[..., -1:] / self._twice], axis=2)
        return np.asarray(np.maximum(at_starts, at_ends))
