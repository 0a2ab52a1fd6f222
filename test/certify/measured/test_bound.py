"""The measured route's bound and residuals, against brute force that shares no code with them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance
from quad_reach_avoid.model.measured import RESERVE, SMOOTHING
from support.measured import measured_scenario

STEP = 0.005  # s
EXACT = {"position": 0.0, "velocity": 0.0}
LOOPS = {
    "calm": {},
    "ringing": {"horizontal_gains": [200, 40, 9], "vertical_gains": [200, 40, 9], "drag": [0, 1]},
    "apart": {"horizontal_gains": [9, 9, 5], "vertical_gains": [20, 14, 5], "lag": SMOOTHING},
}


def stepper(model, side):
    """Step (e, w, y, m) and the three smoothed residuals, with the raw ones held."""
    (k1, k2, k3), drag = model.gains[side], model.drag[side]

    def rates(e, w, y, m, s1, s2, s3, r1, r2, r3):
        lagged = (-k1 * e - k2 * w - k3 * y - m) / model.lag
        smoothed = [(r - s) / SMOOTHING for r, s in ((r1, s1), (r2, s2), (r3, s3))]
        return [w + r1, y - drag * w + r2, m + r3, lagged, *smoothed, 0, 0, 0]

    step = expm(STEP * np.array([rates(*unit) for unit in np.eye(10)]).T)
    return step[:7, :7], step[:7, 7:]


def fly(model, side, start, smoothed):
    """Return (e, w, y) at each step, with the smoothed residuals led through the values given."""
    free, driven = stepper(model, side)
    state, seen = np.concatenate([start, smoothed[0]]), [start[:3]]
    for wanted in smoothed[1:]:
        raw = (wanted - free[4:] @ state) / driven[4, 0]
        state = free @ state + driven @ raw
        seen.append(state[:3])
    return np.array(seen)


def worst_case(model, side, output, steps):
    """Return the signs of the start and of the residuals that make an output greatest at the end.

    The output is linear in them, so this runs its gradient back through the steps.
    """
    free, driven = stepper(model, side)
    by_wanted = driven / driven[4, 0]
    by_state = free - by_wanted @ free[4:]
    gradient, signs = np.eye(7)[output], []
    for _ in range(steps):
        signs.append(np.sign(gradient @ by_wanted))
        gradient = gradient @ by_state
    return np.sign(gradient[:4]), np.array([np.sign(gradient[4:]), *signs[::-1]])


def certified(model, side):
    return RESERVE * np.array([model.drift[side], model.force[side], model.steering[side]])


def bounds_at(scenario, count):
    errors = bound_errors(scenario).errors
    steps = errors.times.searchsorted(STEP * np.arange(count), side="right") - 1
    return np.array([errors.position, errors.velocity, errors.force / scenario.vehicle.mass]).T[
        steps
    ]


@pytest.mark.parametrize("loop", LOOPS)
@pytest.mark.parametrize("output", range(3))
def test_bang_bang_residuals_come_within_a_hundredth_of_the_settled_bound(loop, output):
    scenario, steps = resolve(measured_scenario(LOOPS[loop], uncertainty=EXACT)), 2000
    model, sides = scenario.measured, []
    for side in range(2):
        _, signs = worst_case(model, side, output, steps)
        sides.append(fly(model, side, np.zeros(4), signs * certified(model, side)))
    errors, bounds = np.hypot(*sides), bounds_at(scenario, steps + 1)
    assert np.all(errors <= bounds)
    assert errors[-1, output] >= 0.99 * bounds[-1, output]


@pytest.mark.parametrize("loop", LOOPS)
def test_the_worst_start_never_passes_the_bound_and_comes_near_its_peak(loop):
    scenario = resolve(measured_scenario(LOOPS[loop], uncertainty=EXACT))
    model, starts, nearest = scenario.measured, scenario.initial_set, np.zeros(3)
    sizes = np.array([starts.position, starts.velocity, 9.81 * starts.attitude, 9.81 * starts.rate])
    bounds = bounds_at(scenario, 201)
    for output in range(3):
        for steps in (1, 20, 45, 80, 130, 200):
            worst = [worst_case(model, side, output, steps) for side in range(2)]
            for shares in ((1, 0), (0, 1), (0.8, 0.6)):
                sides = [
                    fly(model, side, share * sizes * start, signs * certified(model, side))
                    for side, (share, (start, signs)) in enumerate(zip(shares, worst, strict=True))
                ]
                errors = np.hypot(*sides)
                assert np.all(errors <= bounds[: steps + 1])
                nearest = np.maximum(nearest, errors.max(axis=0))
    assert np.all(nearest >= [0.9, 0.75, 0.75] * bounds[0])


def test_the_estimates_errors_are_added_once_and_the_shares_add_up():
    exact = bound_errors(resolve(measured_scenario(uncertainty=EXACT))).errors
    found = bound_errors(resolve(measured_scenario(uncertainty={"position": 0.3, "velocity": 0.2})))
    assert found.errors.position == pytest.approx(exact.position + 0.3)
    assert found.errors.velocity == pytest.approx(exact.velocity + 0.2)
    assert sum(found.shares.values()) == pytest.approx(found.errors.settled.position, abs=1e-4)
    for bound in (found.errors.position, found.errors.velocity, found.errors.force):
        assert np.all(np.diff(bound) <= 0)


def integrated(model, filters, gap, before, now, steps=60):
    """Runge-Kutta on the definitions. Returns the filters along the gap: (steps + 1, 4, 3, ...)."""
    before, slope = np.array(before), (np.array(now) - np.array(before)) / gap
    drag, step = np.array(model.drag)[[0, 0, 1], None], gap / steps

    def rates(time, state):
        (_, w, y, nu), m = before + slope * time, state[3]
        raw = np.array([slope[0] - w, slope[1] - y + drag * w, slope[2] - m])
        return np.array([*((raw - state[:3]) / SMOOTHING), (nu - m) / model.lag])

    states = [np.array(filters)]
    for index in range(steps):
        time, state = index * step, states[-1]
        a = rates(time, state)
        b = rates(time + step / 2, state + step / 2 * a)
        c = rates(time + step / 2, state + step / 2 * b)
        d = rates(time + step, state + step * c)
        states.append(state + step / 6 * (a + 2 * b + 2 * c + d))
    return np.array(states)


@pytest.mark.parametrize("lag", [0.02, 0.05, SMOOTHING, SMOOTHING + 2e-8, SMOOTHING + 1e-5, 0.4])
def test_the_residuals_are_exact_at_each_sample_and_bounded_between(lag):
    model = replace(measured_scenario({"drag": [0.3, 0.7]}).measured, lag=lag)
    random, flights, inside = np.random.default_rng(0), 200, 0
    filters, before = Filters(*random.normal(size=(4, 3, flights))), np.zeros((4, 3, flights))
    for _ in range(6):
        gap = 10 ** random.uniform(-3, -0.5, flights)
        now = before + random.normal(size=before.shape) * gap * 10 ** random.uniform(-1, 2, flights)
        along = integrated(model, filters, gap, before, now, steps=120)
        filters, peaks = advance(model, filters, gap, Signals(*before), Signals(*now))
        assert np.allclose(filters, along[-1], rtol=1e-5, atol=1e-5)
        norms = np.stack([np.hypot(along[:, :3, 0], along[:, :3, 1]), abs(along[:, :3, 2])], axis=2)
        assert np.all(norms <= np.array(peaks) + 1e-5)
        inside += np.count_nonzero(norms.max(axis=0) > 1.01 * norms[[0, -1]].max(axis=0))
        before = now
    assert inside > 20  # peaks that the ends alone would have missed
