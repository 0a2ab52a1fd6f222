"""The quickest smooth curve in a tube, by sequential convex programming."""

import math
import time as clock
from dataclasses import dataclass, replace

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.curve.constraints import Constraints
from quad_reach_avoid.planning.curve.guess import first_guess
from quad_reach_avoid.planning.curve.solvers import Solver
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.curve.stepper import Stepper
from quad_reach_avoid.planning.momentum import Lead
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.tube.leg import Leg

_SHORTEST = 0.03  # s, of a span
_TRUSTS = (0.6, 0.5, 0.3, 0.15, 0.06)  # how much a step may change each duration
_FINEST_TRUST = 0.02
_STRIDES = 6  # extra steps at the largest trust, while the duration still changes much
_BACKOFFS = (0.004, 0.015, 0.05)  # of the limits, for the error of the last linearisation
_RESERVE = 0.001  # of the limits is left where it can be, as room for a later join
_HOPELESS = 0.02  # m out of the boxes, which no backoff will mend
_POLISHES = 8  # further rounds that a time budget may pay for
_PLACE_TOLERANCE, _RATE_TOLERANCE = 0.49 * SLACK, 9e-5  # within the slack that the rows have


@dataclass(frozen=True)
class Deadline:
    """When to stop improving, on the monotonic clock. With none, the work is bounded by counts."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        if seconds is None:
            return cls()
        if not 0 <= seconds < math.inf:
            raise BadInput(f"time_budget: must be finite and not negative, but is {seconds}.")
        return cls(clock.monotonic() + seconds)

    @property
    def passed(self) -> bool:
        return clock.monotonic() >= self.at


@dataclass(frozen=True, eq=False)
class Fit:
    spline: Spline
    legs: list[Leg]  # of each span


def fit_curve(
    legs: list[Leg],
    state: Array,
    lead: Lead,
    allowance: Allowance,
    deadline: Deadline,
    fewest: int,
    solve: Solver,
) -> Fit | None:
    """Return a curve from `state` through the legs to rest, or None if none was found."""
    shortest = max(_SHORTEST, 2 * allowance.sliver(np.vstack([leg.points for leg in legs])))
    spline, leg_of = first_guess(legs, state, lead, allowance, fewest, shortest)
    constraints = Constraints(legs, leg_of, len(lead.times) - 1, allowance, state.shape[1])
    stepper = Stepper(constraints, shortest, solve)
    spline = stepper.step(spline, trust=0.0, gap=0.1)
    # A curve from rest can be slowed to mend what the last step broke. Others take a finer step.
    trusts = (*_TRUSTS, _FINEST_TRUST) if state[1:].any() else _TRUSTS
    best = None
    for attempt, backoff in enumerate(_BACKOFFS):
        spline = _descend(stepper, spline, trusts[min(attempt, 2) :], backoff, deadline)
        best = _settle(stepper, spline)
        if best is not None or deadline.passed or constraints.excess(spline)[0] > _HOPELESS:
            break
    for _ in range(_POLISHES if deadline.at < math.inf else 0):
        if best is None or deadline.passed:
            break
        spline = _descend(stepper, best, trusts[1:], _BACKOFFS[0] / 2, deadline)
        polished = _settle(stepper, spline)
        if polished is None or polished.duration > best.duration * (1 - 1e-4):
            break
        best = polished
    return None if best is None else Fit(best, [legs[leg] for leg in leg_of])


def _descend(
    stepper: Stepper,
    spline: Spline,
    trusts: tuple[float, ...],
    backoff: float,
    deadline: Deadline,
) -> Spline:
    """Move the knots and the shape together. The result keeps its rows only nearly."""
    strides = _STRIDES
    for trust in trusts:
        while not deadline.passed:
            before = spline.duration
            spline = stepper.step(spline, trust, 0.01 * trust * before + 0.002, backoff)
            strides -= 1
            if strides < 0 or abs(math.log(spline.duration / before)) < 0.4 * math.log1p(trust):
                break
    return spline


def _settle(stepper: Stepper, spline: Spline) -> Spline | None:
    """With the knots fixed, every row is linear: find the smoothest shape that keeps them all."""
    spline = stepper.step(spline, trust=0.0, gap=1e-4, backoff=_RESERVE)
    outside, over = stepper.constraints.excess(spline)
    if over.max() > _RATE_TOLERANCE and not spline.state[1:].any():
        # From rest, flying the same shape more slowly lowers every derivative.
        stretch = float(((1 + over.clip(0.0)) ** (1 / np.arange(1, 6))).max())
        spline = replace(spline, times=spline.times[0] + (spline.times - spline.times[0]) * stretch)
        outside, over = stepper.constraints.excess(spline)
    return spline if outside <= _PLACE_TOLERANCE and over.max() <= _RATE_TOLERANCE else None
