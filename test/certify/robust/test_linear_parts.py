"""Sections 1 to 3, 8, 9 and 11 of docs/theory/proof.md, against dense computations."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import fftconvolve, lfilter

from quad_reach_avoid.certify.robust import response
from quad_reach_avoid.certify.robust.actuators import STAGES, Actuators
from quad_reach_avoid.certify.robust.attitude import input_power
from quad_reach_avoid.certify.robust.bootstrap import bootstrap
from quad_reach_avoid.certify.robust.energy import Systems, proves, search
from quad_reach_avoid.certify.robust.grid import TIMES, WIDTHS, Convolution, FadingEnergy
from quad_reach_avoid.certify.robust.model import Model
from quad_reach_avoid.certify.robust.translation import Displacement, Translation
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Uncertainty
from support.simulation import LEE

SEEDS = range(6)
TICK = 2.0**-11
DENSE = np.arange(0, 60, TICK)
STEP_OF = TIMES.searchsorted(DENSE, side="right") - 1


def oscillator(random):
    """From barely damped to stiff, and from quick to still ringing when the grid ends."""
    frequency, damping = 10 ** random.uniform(-0.7, 1.5), 10 ** random.uniform(-1.2, 0.7)
    return frequency * np.array([[0.0, 1.0], [-1.0, -2 * damping]])


def impulse_response(system, output, start):
    poles, modes = np.linalg.eig(system)
    return (
        np.exp(np.outer(DENSE, poles)) @ ((output @ modes) * np.linalg.solve(modes, start))
    ).real


def envelope(random):
    bump = np.exp(-np.abs(TIMES - random.uniform(0, 2)) / random.uniform(0.05, 2))
    return random.random() * random.integers(2) + bump


@pytest.mark.parametrize("seed", SEEDS)
def test_responses_hold_between_samples_and_after_the_last(seed):
    random = np.random.default_rng(seed)
    system, output, start = oscillator(random), random.normal(size=2), random.normal(size=2)
    peak, area = (part[0, :, 0] for part in response.respond(system, output[None], start[:, None]))
    dense = np.abs(impulse_response(system, output, start))
    assert (dense <= peak[STEP_OF] + 1e-12).all()
    assert peak.max() < 1.1 * dense.max()
    areas = np.bincount(STEP_OF[:-1], (dense[:-1] + dense[1:]) / 2 * TICK)
    assert (areas <= area * (1 + 1e-4) + 1e-12).all()

    bound, convolve = envelope(random), Convolution(peak[None], area[None])
    trapezoids = (dense + np.append(dense[1:], 0)) / 2 * TICK
    worst = fftconvolve(trapezoids, bound[STEP_OF])[: len(DENSE)]
    assert (worst <= convolve(bound)[0, STEP_OF] * (1 + 1e-4) + 1e-9).all()
    assert convolve(bound).max() < 2 * worst.max()


@pytest.mark.parametrize("seed", SEEDS)
def test_energy_gains_cover_the_response_so_far(seed):
    random = np.random.default_rng(seed)
    model = Model(LEE, Gains(*random.uniform([2, 2, 1, 1], [40, 12, 2, 2])))
    loop = Translation(model, 0.0, Displacement(np.zeros((2, 2)), 0.0, 0.0))
    rate = random.uniform(0.1, 0.5) * loop.decay
    for row, gains in zip(loop.rows, loop.energy_gains(rate), strict=True):
        g = impulse_response(loop.system, row, loop.input) * np.exp(rate * DENSE)
        so_far = np.sqrt(np.cumsum(g[:-1] ** 2 + g[:-1] * g[1:] + g[1:] ** 2) / 3 * TICK)
        used = so_far / gains[STEP_OF[:-1]]
        assert used.max() <= 1 + 1e-4 and used[TIMES[STEP_OF[:-1]] > 0.2].min() > 0.85


@pytest.mark.parametrize("seed", SEEDS)
def test_sampling_loses_far_less_than_the_rounding_margin(seed):
    system = oscillator(np.random.default_rng(seed))
    sampled = response.sample(system, np.eye(2))
    with localcontext() as context:
        context.prec = 40
        step = np.array([[Decimal(entry) for entry in row] for row in system]) * Decimal(WIDTHS[0])
        term = advance = state = np.array([[Decimal(1), Decimal(0)], [Decimal(0), Decimal(1)]])
        for order in range(1, 60):
            term = term @ step / order
            advance = advance + term
        for index, width in enumerate(WIDTHS):
            if index and width > WIDTHS[index - 1]:
                advance = advance @ advance
            state = advance @ state
            assert np.abs(state.astype(float) - sampled[index + 1]).max() < 1e-11


def test_fading_energy():
    random, rates = np.random.default_rng(0), np.array([0.05, 0.7, 6.0])
    power = envelope(random) * random.random(len(TIMES))
    bounds = FadingEnergy(rates)(np.broadcast_to(power, (3, 1, len(TIMES))))[:, 0]
    for rate, bound in zip(rates, bounds, strict=True):
        kept = np.exp(-2 * rate * TICK)
        dense = lfilter([0, (1 - kept) / (2 * rate)], [1, -kept], power[STEP_OF])
        assert (dense <= bound[STEP_OF] * (1 + 1e-9)).all()
        assert bound[:-1].max() <= dense.max() * (1 + 1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_timing_is_within_the_actuators_bounds(seed):
    """Delay and lag switch between their extremes, at random or to rectify the signal."""
    random = np.random.default_rng(seed)
    delay, lag = TICK * random.integers(10, 80), random.uniform(0, 0.05) * (seed % 3 > 0)
    actuators = Actuators(Uncertainty(period=delay / 3, latency=2 * delay / 3, motor_lag=lag))
    times, rate = DENSE[:3000], 0.5
    signal = np.sin(random.uniform(3, 15) * times)
    slope = np.gradient(signal, TICK)
    slow = slope > 0 if seed % 2 else np.repeat(random.random(30) < 0.5, 100)

    def rotors(commands, before):
        delayed = np.append(np.full(round(delay / TICK), before), commands)[: len(commands)]
        given = np.where(slow, delayed, commands)
        for tick in np.flatnonzero(slow) if lag else ():
            last = given[tick - 1] if tick else before
            given[tick] += (last - given[tick]) * np.exp(-TICK / lag)
        return given

    bound, steps = envelope(random), STEP_OF[: len(times)]
    assert (rotors(bound[steps], bound[0]) <= actuators.average(bound)[steps] + 1e-12).all()

    given, chain = rotors(signal, 0.0), signal
    late = fftconvolve(actuators.stale(times), np.abs(slope))[: len(times)] * TICK
    assert (np.abs(given - signal) <= late * 1.01 + 1e-3).all()
    kept = np.exp(-TICK * STAGES / actuators.mean_age)
    for _ in range(STAGES):
        chain = lfilter([(1 - kept) / 2] * 2, [1, -kept], chain)
    mismatch, weight = given - (signal + chain) / 2, np.exp(rate * times)
    gain = np.linalg.norm(mismatch * weight) / np.linalg.norm(slope * weight)
    spread = actuators.spread(np.array([rate]))[0]
    assert 0.6 * spread < gain <= spread
    memory = np.trapezoid if hasattr(np, "trapezoid") else np.trapz  # noqa: NPY201
    exact = memory(actuators.stale(times) * weight, times)
    assert actuators.memory(np.array([rate]))[0] == pytest.approx(exact, rel=0.06)


@pytest.mark.parametrize("seed", SEEDS)
def test_what_has_piled_up_since_the_start(seed):
    random, fine = np.random.default_rng(seed), 2.0**-16
    lag = random.uniform(0, 0.05) * (seed % 3 > 0)
    actuators = Actuators(Uncertainty(latency=random.uniform(0.005, 0.04), motor_lag=lag))
    times, rate = np.arange(0, 2, fine), random.uniform(0, actuators.fastest_rate)
    steps, ages = TIMES.searchsorted(times, side="right") - 1, times + fine / 2
    stale, nominal = actuators.stale(ages), actuators.nominal(ages)
    bound = envelope(random) * random.uniform(0.8, 1, len(TIMES))
    mismatch = np.maximum(nominal, stale - nominal) * np.exp(rate * ages)
    for dense, claimed in (
        (fftconvolve(stale, bound[steps])[: len(times)], actuators.convolved(bound)),
        (mismatch.cumsum(), actuators.spread_so_far(np.array([rate]))[0]),
    ):
        assert (dense * fine <= claimed[steps] * 1.002).all()
        assert claimed[0] < 1.3 * dense[steps == 0].max() * fine


def test_an_inputs_square_is_within_its_power_and_what_the_outputs_pay():
    random, count = np.random.default_rng(0), 20_000
    outside, feedback_term, share = 10 ** random.uniform(-2, 1, (3, count))
    room = random.uniform(0.05, 1, count)
    power = input_power(outside, feedback_term, share, room)
    # The other terms that are fed back have the rest of the weight.
    term, others = feedback_term * random.random(count) ** 0.2, 10 ** random.uniform(-2, 2, count)
    used = (outside + term + others) ** 2 / (power + term**2 / share + others**2 / (1 - room))
    assert 0.999 < used.max() <= 1 + 1e-12
    assert np.isfinite(power).all()
    assert np.isfinite(input_power(1e-6, 1.0, np.linspace(0.999, 1.001, 41), 1.0)).all()
    assert np.isinf(input_power(outside, feedback_term, share, -room)).all()
    assert not np.isfinite(input_power(outside, np.nan, share, room)).any()


def test_the_linear_models_stages_drain_within_their_bound():
    random, actuators = np.random.default_rng(0), Actuators(Uncertainty(latency=0.04))
    chain = STAGES / 0.04 * (np.eye(STAGES, k=-1) - np.eye(STAGES))
    drained = np.array([expm(chain * time)[-1] / 2 for time in DENSE[:400]])
    for sizes in random.random((20, STAGES)):
        assert (drained @ sizes <= actuators.draining(sizes)[STEP_OF[:400]] + 1e-12).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_a_matrix_that_passes_is_a_storage_function_and_none_passes_above_unit_gain(seed):
    random = np.random.default_rng(seed)
    system = random.normal(size=(4, 4))
    system -= (np.linalg.eigvals(system).real.max() + 0.5) * np.eye(4)
    inputs, outputs, direct = (random.normal(size=shape) for shape in ((4, 2), (3, 4), (3, 2)))
    points = 1j * np.append(0, np.geomspace(1e-2, 1e4, 2000))[:, None, None]
    responses = outputs @ np.linalg.inv(points * np.eye(4) - system) @ inputs + direct
    gain = np.linalg.norm(responses, 2, axis=(1, 2)).max()

    def scaled(size):
        return Systems(system, inputs, outputs * size / gain, direct * size / gain)

    assert not proves(search(scaled(1.02)), scaled(1.02))
    stack = scaled(0.97)
    shape = search(stack)
    assert proves(shape, stack)
    assert not proves(0.9 * shape, stack)
    storage, through = np.linalg.inv(shape), np.hstack([stack.outputs, stack.direct])
    flow = np.vstack([storage @ np.hstack([system, inputs]), np.zeros((2, 6))])
    form = flow + flow.T + through.T @ through - np.diag([0, 0, 0, 0, 1, 1])
    assert np.linalg.eigvalsh(form).max() < 1e-9


def test_settling_needs_a_strictly_smaller_bound_back():
    bound, _ = bootstrap(lambda guess: (1 + 0.2 * guess**2, None), np.zeros(1))
    assert (5 - 5**0.5) / 2 < bound[0] < 1.4
    for analysis in (lambda y: 1 + 0.26 * y**2, lambda y: y, lambda y: y * np.nan):
        with pytest.raises(NotCertified):
            bootstrap(lambda guess, analysis=analysis: (analysis(guess), None), np.zeros(1))
