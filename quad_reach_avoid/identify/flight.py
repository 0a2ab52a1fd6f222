"""A flight under PX4's own controller, sampled as our law would sample it."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array

STEP = 0.01  # s
# PX4's loops answer a sample at once. Our law's commands are late by half a period and the link's
# latency, so each logged setpoint is taken to have been sent this many steps before it acted.
LINK_STEPS = 2
SETTLING = 3.0  # s at the start of a leg that are not judged, while the trim and the filters settle
SETTLED = slice(round(SETTLING / STEP), None)


class Leg(NamedTuple):
    """Unbroken flight, well clear of the ground. Rows are STEP apart, and in our frames."""

    times: Array  # (n,) s on the log's clock
    position: Array  # (n, 3), and so on as in State
    velocity: Array
    rotation: Array
    rate: Array
    aim: Array  # (n, 3): the thrust axis of the attitude setpoint, in the world
    rate_setpoint: Array  # (n, 3) rad/s
    thrust_setpoint: Array  # (n,), normalised
    torque_setpoint: Array  # (n, 3), normalised

    @property
    def judged_seconds(self) -> float:
        return STEP * len(self.times[SETTLED])

    def in_body(self, vectors: Array) -> Array:
        turned: Array = np.einsum("nji,nj->ni", self.rotation, vectors)
        return turned


class Flight(NamedTuple):
    name: str
    legs: list[Leg]
    sparse: bool  # the estimate was logged far less often than the monitor will see it
    thrust_model_factor: float  # THR_MDL_FAC
    position_deviation: float  # m: the estimator's own typical standard deviation, or 0
    notes: list[str]


def as_sent(setpoints: Array) -> Array:
    """Return the setpoints at the times when our law would have had to send them."""
    return np.concatenate([setpoints[LINK_STEPS:], setpoints[[-1] * LINK_STEPS]])
