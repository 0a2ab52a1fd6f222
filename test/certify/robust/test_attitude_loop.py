"""Section 9 of docs/theory/proof.md: the linear attitude loop, flown against a greedy adversary."""

import numpy as np
import pytest

from quad_reach_avoid.certify.robust import attitude
from quad_reach_avoid.certify.robust import attitude_system as linear
from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.attitude import AttitudeInputs, AttitudeLoop
from quad_reach_avoid.certify.robust.energy import search
from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.certify.robust.split import Split
from quad_reach_avoid.certify.robust.start import Start
from quad_reach_avoid.model.scenario import Uncertainty
from support.simulation import LEE, LEE_GAINS

TICK, SECONDS, RUNS = 2.0**-12, 0.5, 300
MODEL = Model(LEE, LEE_GAINS)
WIDE, AT_REST = Start(Split.ball(0.06), np.full(3, 1.2)), Start(Split.ball(1e-6), np.full(3, 1e-6))


class Adversary:
    """Picks the timing and the inputs of many runs, each on one axis."""

    def __init__(self, actuators, inputs, before):
        self.inputs, self.lag = inputs, actuators.lag
        self.kept = np.exp(-TICK / actuators.lag) if actuators.lag else 0.0
        self.commands, self.given = np.tile(before, (int(actuators.delay / TICK) + 1, 1)), before
        self.recent, self.faded = np.zeros_like(self.commands), np.zeros(RUNS)

    def torque(self, tick, command, sign):
        """Return what the rotors give, plus the outside torque and what is fed back."""
        self.commands[tick % len(self.commands)] = command
        held = np.where(sign > 0, self.commands.max(axis=0), self.commands.min(axis=0))
        lagged = self.kept * self.given + (1 - self.kept) * held
        self.given = np.where(sign * lagged > sign * held, lagged, held)
        feedback_term = TICK * self.recent.sum(axis=0) + self.faded
        return self.given + sign * (self.inputs.torque + feedback_term)

    def remember(self, tick, rate, acceleration):
        oldest = self.recent[tick % len(self.recent)]
        self.faded = self.kept * self.faded + (1 - self.kept) * self.lag * oldest
        oldest[:] = self.inputs.by_rate * rate + self.inputs.by_acceleration * acceleration


def greatest_use(monkeypatch, timing, start, inputs):
    """Return the greatest √V over its level, for Lyapunov functions picked at random."""
    found, actuators, random = [], Actuators(timing), np.random.default_rng(0)
    monkeypatch.setattr(attitude, "search", lambda stack: found.append(search(stack)) or found[0])
    on_steps = AttitudeInputs(*np.outer(inputs, np.ones(len(TIMES))))
    with np.errstate(invalid="ignore"):
        levels = AttitudeLoop(MODEL, actuators, start, 1.0).levels(on_steps)
    rates, weights = random.choice(np.argwhere(np.isfinite(levels[..., 0])), RUNS).T
    axes, (stack, rows) = random.integers(3, size=RUNS), linear.attitude_system(MODEL, actuators)
    shapes, levels, rows = found[0][rates, weights, axes], levels[rates, weights], rows[axes]
    storage, system, columns = np.linalg.inv(shapes), stack.system[axes], stack.inputs[axes]

    first = np.column_stack(
        [random.choice([-1, 1], RUNS) * start.attitude.norm, start.rate_axes[axes]]
    )
    first = first[..., None] * [[LEE_GAINS.kr], [LEE_GAINS.kw]]
    state = shapes[..., :2] @ np.linalg.solve(shapes[:, :2, :2], first)
    adversary = Adversary(
        actuators, inputs, random.integers(2, size=RUNS) * (rows @ state)[:, 2, 0]
    )
    use = 0.0
    for tick in range(int(SECONDS / TICK)):
        (_, rate, command), uphill = (rows @ state)[..., 0].T, (storage @ state)[..., 0]
        level = levels[:, TIMES.searchsorted(tick * TICK, side="right") - 1]
        use = max(use, (np.sqrt((uphill * state[..., 0]).sum(axis=1)) / level).max())
        rate = np.minimum(np.abs(rate), inputs.rate_error)
        nominal = (command + state[:, -1, 0]) / 2
        torque = adversary.torque(tick, command, np.sign(uphill[:, 1])) - nominal
        turning = np.sign(uphill[:, 0]) * (inputs.rate + inputs.kinematic * rate)
        pushes = np.column_stack([torque, linear.RATE_WEIGHT * LEE_GAINS.kw * turning])
        slope = system @ state + columns @ pushes[..., None]
        adversary.remember(tick, rate, np.abs(slope[:, 1, 0]) / LEE_GAINS.kw)
        state = state + TICK * slope
    return use


@pytest.mark.parametrize(
    "timing",
    [Uncertainty(latency=0.01, motor_lag=0.01), Uncertainty(latency=0.004)],
    ids=["late", "quick"],
)
@pytest.mark.parametrize(
    ("start", "inputs"),
    [
        (WIDE, AttitudeInputs(0.2, 4.0, 0.3, 0.03, 0.1, 3.0)),
        (AT_REST, AttitudeInputs(0.1, 0.0, 0.0, 0.03, 0.0, 3.0)),
        (AT_REST, AttitudeInputs(0.01, 150.0, 0.0, 0.0, 0.0, 0.01)),
        (AT_REST, AttitudeInputs(0.0, 0.0, 0.0, 0.001, 100.0, 2e-5)),
        (AT_REST, AttitudeInputs(0.1, 0.0, 0.75, 0.0, 0.0, 3.0)),
    ],
    ids=["start-up", "outside", "by rate", "kinematic", "by acceleration"],
)
def test_no_timing_and_no_input_passes_the_level(monkeypatch, timing, start, inputs):
    assert 0.5 < greatest_use(monkeypatch, timing, start, inputs) <= 1
