"""How the loop at hover answers each disturbance: what the search aims its attacks with.

It is measured on the simulator by finite differences, and shares nothing with a certificate.
"""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import InitialSet, Scenario, Uncertainty
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.batch import Moment, Plant, Timing, fly_batch
from quad_reach_avoid.sim.dynamics import Motion, estimated
from quad_reach_avoid.sim.starts import start_motions

POSITION, VELOCITY, FORCE, COMMAND = range(4)  # the outputs that an attack can aim at

_NUDGE = 1e-6
_FADED = 0.005  # of a response's peak
_LONGEST = 20.0  # s
_HOVER = Trajectory(np.array([0.0, 1.0]), np.zeros((1, 1, 3)), [np.zeros(1)])


class Response(NamedTuple):
    """Indexed by output, ticks since the cause, the output's component (of 4), and cause."""

    to_inputs: Array  # 18 causes, each held for one tick
    to_starts: Array  # 12 causes: the start's coordinates
    tick: float

    @property
    def length(self) -> int:
        return int(self.to_inputs.shape[1])

    @property
    def memory(self) -> float:
        """Seconds until the loop has forgotten a disturbance."""
        return self.length * self.tick


def input_sizes(budget: Uncertainty) -> Array:
    """Return the bound on each of the 18 inputs' vectors, as a column."""
    wind = budget.force, budget.torque
    sizes = *wind, budget.position, budget.velocity, budget.attitude, budget.rate
    return np.repeat(sizes, 3)[:, None]


def tracking_errors(moment: Moment, gains: Gains) -> Array:
    """Return the true position error, velocity error and feedback force: (3, 3, n)."""
    wanted = np.array([*moment.reference.position, *moment.reference.velocity])
    position, velocity = (moment.motion[:6] - wanted[:, None]).reshape(2, 3, -1)
    return np.array([position, velocity, gains.kp * position + gains.kv * velocity])


def measure_response(scenario: Scenario, starts: InitialSet) -> Response:
    """Fly one nudge per cause, with the longest delay and lag, until all have faded."""
    gains, timing = scenario.given_gains, Timing.of(scenario)
    nudges = _NUDGE * np.eye(30)
    first, points = nudges[:18].copy(), nudges[18:]
    # The initial set bounds the estimate, so the truth may lie further out.
    beyond = input_sizes(scenario.uncertainty)[6:] * points
    first[6:] -= beyond
    seen = start_motions(starts, GeometricLaw.of(scenario.vehicle, gains), _HOVER.hover, points)
    nudger = _Nudger(np.array(estimated(list(seen), list(beyond))), first)
    ticks = np.arange(0.0, _LONGEST, timing.tick)

    rows, peak, last_loud = [], np.zeros(30), 0.0
    for moment in fly_batch(scenario, _HOVER, nudger, ticks):
        if not moment.is_tick:
            continue
        row = np.zeros((4, 4, 30))
        row[:COMMAND, :3], row[COMMAND] = tracking_errors(moment, gains), moment.command
        row[COMMAND, 0] -= scenario.vehicle.weight
        size = np.abs(row[:FORCE]).max(axis=(0, 1))
        if not size.max() < 1:  # an unstable loop
            break
        rows.append(row / _NUDGE)
        peak = np.maximum(peak, size)
        if np.any(size > _FADED * peak + _NUDGE**2):
            last_loud = moment.time
        elif moment.time > 1.1 * last_loud + 0.2:
            break
    table = np.array(rows).swapaxes(0, 1)
    return Response(table[..., :18].copy(), table[..., 18:].copy(), timing.tick)


class _Nudger:
    def __init__(self, starts: Array, first: Array) -> None:
        self.starts, self._first = starts, first
        self.primed = np.zeros(starts.shape[1], dtype=bool)

    def inputs(self, time: float, yaw: float) -> Array:
        return self._first * (time == 0)

    def plant(self, motion: Motion, command: Array, before: Array, motors: Array) -> Plant:
        none = np.zeros_like(command)
        return Plant(none[0], none[0], none[0], none[:3], ~self.primed, self.primed)
