"""A curve that needs no solver: straight lines between regions, each from rest to rest.

It exists in every tube, which is what makes the planner as complete as its search.
"""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.curve import spline as bspline
from quad_reach_avoid.planning.curve.fit import Fit
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.refusals import SLACK
from quad_reach_avoid.planning.tube.leg import Leg

_KNOTS = np.arange(6.0)
_SHORTEST = 0.15  # s, of a span
_SPARE = 1.01  # leaves room for rounding, and for a later join
# The velocity to crackle coefficients of a move of one metre on those knots.
_UNIT_RATES = bspline.derivatives(np.repeat([0.0, 1.0], 5), bspline.clamped(_KNOTS))[1:]


def rest_to_rest(legs: list[Leg], place: Array, time: float, allowance: Allowance) -> list[Fit]:
    """Start at rest at `place` (x, y, z and perhaps yaw), waiting wherever the error must decay."""
    fits: list[Fit] = []
    here = legs[0]

    def add(end: Array, leg: Leg, span: float) -> None:
        nonlocal place, time
        state = np.vstack([place, np.zeros((4, len(place)))])
        fits.append(Fit(Spline(state, time + span * _KNOTS, end[None]), [leg] * 5))
        place, time = end, time + span * _KNOTS[-1]

    for leg in legs:
        end = place.copy()
        end[:3] = leg.points[-1]
        end[3:] = place[3:] if leg.yaw is None else leg.yaw
        room = float(leg.depths([place[:3], end[:3]]).min()) - allowance.radius
        if leg.target is not None:
            room = min(room, leg.target.depth(end[:3]))
        if (wait := allowance.time_when(room - SLACK / 100) - time) > 0:
            add(place, here, max(wait / 5 + 1e-6, _SHORTEST))
        add(end, leg, _span(end - place, allowance, time))
        here = leg
    return fits


def _span(move: Array, allowance: Allowance, time: float) -> float:
    spans = [
        allowance.usage(order, np.outer(rate, move), time).max() ** (1 / order)
        for order, rate in enumerate(_UNIT_RATES, start=1)
    ]
    return float(max(_SHORTEST, *spans)) * _SPARE
