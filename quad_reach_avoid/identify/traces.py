"""The six residuals over a flight, by the code that the monitor runs."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance
from quad_reach_avoid.control.force_estimate import ForceEstimate
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.filters import lagged
from quad_reach_avoid.identify.flight import LINK_STEPS, SETTLED, STEP, Leg, as_sent
from quad_reach_avoid.model.measured import Measured
from quad_reach_avoid.model.state import State
from quad_reach_avoid.model.vehicle import GRAVITY

_UP = np.array([0.0, 0.0, GRAVITY])


class Trace(NamedTuple):
    times: Array  # (n,) s
    residuals: Array  # (n, 3, 2): drift, force and steering; horizontal and vertical


def trace_leg(leg: Leg, model: Measured, commanded: Array) -> Trace:
    """There is no reference, so e is the position, w the velocity, and y is S - g e3."""
    force, scale, thrust = _force_estimates(leg, model, commanded)
    # The rate loop's lag acts in the body, so it is applied here. Over each step, m and ν are both
    # the mean rate at which the lagged setpoints turn and swell the thrust vector.
    roll, pitch, _ = lagged(as_sent(leg.rate_setpoint), model.lag).T
    ahead, aside, axis = leg.rotation.transpose(2, 0, 1) * scale[:, None]
    turning = thrust[:, None] * (pitch[:, None] * ahead - roll[:, None] * aside)
    swelling = np.diff(thrust)[:, None] / STEP * (axis[1:] + axis[:-1])
    expected = (turning[1:] + turning[:-1] + swelling) / 2

    samples = np.stack([leg.position, leg.velocity, force - _UP], axis=1).tolist()
    filters, peaks = Filters(), []
    for (e, w, y), (e1, w1, y1), m in zip(samples, samples[1:], expected.tolist(), strict=False):
        before, now = Signals(e, w, y, m), Signals(e1, w1, y1, m)
        filters, peak = advance(model, filters._replace(lagged=m), STEP, before, now)
        peaks.append(peak)
    judged = slice(SETTLED.start, -LINK_STEPS)
    return Trace(leg.times[1:][judged], np.array(peaks)[judged])


def _force_estimates(leg: Leg, model: Measured, commanded: Array) -> tuple[Array, Array, Array]:
    """Return S, the trim's scale and the modelled thrust, at each sample."""
    states = list(map(State, leg.position.tolist(), leg.velocity.tolist(), leg.rotation.tolist()))
    thrusts = commanded.tolist()
    hovering = ForceEstimate.balancing((0.0, 0.0, GRAVITY), State(states[0].position))
    estimates = [hovering._replace(thrust=thrusts[0])]
    for thrust, before, state in zip(thrusts, states, states[1:], strict=False):
        estimates.append(estimates[-1].after(model, STEP, thrust, before, state))
    force = np.array(list(map(ForceEstimate.force, estimates, states)))
    table: Array = np.array(estimates)
    return force, table[:, 1], table[:, 0]
