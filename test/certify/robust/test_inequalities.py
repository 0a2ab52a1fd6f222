"""Sections 5 to 7 of docs/theory/proof.md, against the control law and its finite differences.

Each test finds the greatest share of a bound that any random case uses. It must be at most 1, and
not so small that the test could not fail.
"""

from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.certify.published.initial_set import start_conditions
from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.motion import Change
from quad_reach_avoid.certify.robust.pose import Demanded
from quad_reach_avoid.certify.robust.remainders import Assumed, Remainders
from quad_reach_avoid.certify.robust.split import Blocks, Split
from quad_reach_avoid.certify.robust.start import start_attitude
from quad_reach_avoid.certify.robust.watched import Watched
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.scenario import LyapunovSet, Tolerances, Uncertainty
from quad_reach_avoid.model.state import Reference, State
from support.robust_states import UP, Case, exactly, norm, usage, vector
from support.simulation import QUAD, QUAD_GAINS, open_air

COUNT = 240
pytestmark = pytest.mark.filterwarnings("ignore:invalid value")


@pytest.fixture(scope="module")
def cases():
    made = (Case(seed) for seed in range(COUNT))
    return [
        case
        for case in made
        if np.isfinite(case.motion().pose.misalignment + case.motion().relative_rate).all()
    ]


def check(shares, least=0.5):
    """NaN is a case outside the proof's range, which it refuses."""
    shares = np.array(shares, dtype=float)
    assert np.isfinite(shares).mean() > 0.7
    assert np.nanmax(shares, axis=0).max() <= 1 + 1e-5
    assert np.nanmax(shares, axis=0).min() > least


def share(value, bound):
    return value / (np.min(bound) + 1e-7)


def remainders(case, budget, lateness=0.0):
    rate, still = exactly(case.seen.rate), np.zeros_like(TIMES)
    assumed = Assumed(case.motion(), still, rate, rate, Split.ball(still), still + lateness)
    return Remainders(assumed, budget, Actuators(budget))


def estimate(case, state):
    """Return an estimate of the state, and the budget that it just meets."""
    errors = [vector(case.random, size) for size in (0.08, 0.1, 0.05, 0.3)]
    rotation = state.rotation @ from_rotation_vector(errors[2])
    seen = State(state[0] + errors[0], state[1] + errors[1], rotation, state[3] + errors[3])
    names = "position", "velocity", "attitude", "rate"
    return seen, Uncertainty(**dict(zip(names, map(norm, errors), strict=True)))


def test_split_algebra():
    random, shares = np.random.default_rng(0), []
    for _ in range(COUNT):
        first, second, matrix = vector(random, 1), vector(random, 1), random.normal(size=(3, 3))
        unit = from_rotation_vector(vector(random, 0.5))[:, 2]
        one, other, sine = exactly(first), exactly(second), norm(unit[:2])
        shares.append(
            (
                usage(first + second, (one + other).within(np.inf)),
                usage(np.cross(first, second), one.cross(other)),
                usage(matrix @ first, Blocks(matrix) @ one),
                share(abs(first @ unit), one.along(sine)),
                share(norm(np.cross(first, unit)), one.across(sine)),
            )
        )
    check(shares, 0.9)


def test_geometry(cases):
    shares = []
    for case in cases:
        seen, motion = case.seen, case.motion()
        pose, size = motion.pose, norm(seen.force)
        error = case.state.rotation.T @ np.array(case.law.demand(case.state, case.reference).axes).T
        kinematics = (np.trace(error) * np.eye(3) - error) / 2
        shares.append(
            (
                share(size, pose.force.greatest),
                share(pose.force.least[0], seen.force[2]),
                share(norm(np.cross(seen.force, seen.axis)) / size, pose.misalignment),
                share(norm(seen.axis[:2]), pose.sine),
                share(1 - seen.axis[2], pose.sag),
                usage(seen.thrust * seen.axis - seen.force, pose.slip),
                usage(seen.demanded_rate, motion.demanded_rate),
                share(norm(kinematics, 2), 1.0),
                share(norm(kinematics - np.eye(3), 2), pose.kinematic),
            )
        )
    check(shares, 0.9)


def test_derivatives_of_the_turn_of_r_d(cases):
    def turn(force):
        unit = force / norm(force)
        crossing = np.cross(np.eye(3), unit) / norm(force)
        return (np.eye(3) - np.outer(unit, UP) / (1 + unit[2])) @ crossing

    shares = []
    for case in cases:
        force = from_rotation_vector(vector(case.random, 0.5))[:, 2]
        curve = case.motion().curve._replace(lift_min=force[2], acceleration=Split.box(force))
        bounds, way = Demanded(curve, Split(0.0, 0.0)), case.random.normal(size=3)
        low, middle, high = (turn(force + step * way / norm(way)) for step in (-1e-4, 0, 1e-4))
        shares.append(
            (
                share(norm(middle, 2), bounds.size),
                share(norm(high - low, 2) / 2e-4, bounds.slope),
                share(norm(high - 2 * middle + low, 2) / 1e-8, bounds.bend),
            )
        )
    check(shares, 0.4)


def test_size_of_the_nonlinear_torque(cases):
    shares = []
    for case in cases:
        motion, rate, spin = case.motion(), exactly(case.seen.rate), case.state.rate
        gyroscopic = np.cross(spin, case.vehicle.inertia @ spin)
        shares.append(
            (
                usage(case.seen.leftover, motion.leftover(rate)),
                usage(case.seen.nonlinear, motion.nonlinear_torque(rate)),
                usage(gyroscopic, case.model.gyroscopic_torque(exactly(spin))),
            )
        )
    check(shares, 0.8)


def test_effect_of_the_estimates_errors(cases):
    shares = []
    for case in cases:
        state, budget = estimate(case, case.state)
        true, seen, left = case.seen, case.read(state, case.reference), remainders(case, budget)
        signals = left.shift.motion.signals
        shares.append(
            (
                usage(seen.attitude - true.attitude, left.shift.attitude),
                usage(seen.rate - true.rate, left.shift.rate),
                usage(seen.torque - true.torque, left.noise),
                usage(seen.push, signals.push),
                usage(
                    -case.gains.kp * seen.velocity - case.model.damping * seen.push, signals.slew
                ),
                share(abs(seen.thrust - true.thrust), left.thrust_error),
                share(seen.thrust, left.thrust[1]),
                share(left.thrust[0][0], seen.thrust),
            )
        )
    check(shares, 0.8)


def test_effect_of_an_unknown_force_and_the_rates_in_time(cases):
    shares = []
    for case in cases:
        seen, wind, extra = case.seen, vector(case.random, 1.5), vector(case.random, 2.0)[0]
        left = remainders(case, Uncertainty(force=norm(wind)), abs(extra))
        unknown, turning = wind + extra * seen.axis, vector(case.random, 20.0)
        rate_error, mismatch = left.mismatch()
        fixed, by_rate, by_acceleration = left.slope(mismatch)

        def rate_of(name, smooth=False, case=case, causes=(unknown, turning)):
            return case.rate_of(name, *causes, smooth)

        motion, a = left.assumed.motion, case.model.damping
        slope = fixed + by_rate * norm(seen.rate) + by_acceleration * norm(rate_of("rate"))
        change = Change(
            motion.force_rate + Split.ball(a * left.unknown), turn=norm(case.state.rate)
        )
        rough = motion.snap_term_change(change) + motion.yaw_term_change(change)
        thrust_rate = motion.thrust_rate(left.body_rate.h) + a * left.unknown
        shares.append(
            (
                usage(rate_of("demanded_rate") - seen.feedforward, mismatch),
                share(
                    norm(rate_of("attitude") - seen.rate),
                    rate_error + motion.pose.kinematic * norm(seen.rate),
                ),
                share(norm(rate_of("nonlinear", smooth=True)), slope),
                share(norm(rate_of("leftover") - rate_of("leftover", smooth=True)), rough + 1e-5),
                share(abs(rate_of("thrust")), thrust_rate),
                usage(seen.push + unknown - seen.feedback, left.forces()[1]),
            )
        )
    check(shares, 0.5)


@pytest.mark.parametrize("kind", [Tolerances, LyapunovSet])
def test_true_errors_at_the_start(cases, kind):
    shares, hover = [], Reference(*np.zeros((5, 3)))
    for case in cases:
        offsets = [vector(case.random, size) for size in (0.1, 0.1, 0.1, 0.5)]
        gated = State(*offsets[:2], from_rotation_vector(offsets[2]), offsets[3])
        true, budget = estimate(case, gated)
        starts = Tolerances(*map(norm, offsets))
        if kind is LyapunovSet:
            values = start_conditions(LyapunovSet(1, 0.5, 1), case.law, gated, hover)
            psi, energy, v1 = (condition.value + 1e-12 for condition in values)
            whole = psi + energy / case.gains.kr
            starts = LyapunovSet(whole, psi / whole, v1)
        start, seen = start_attitude(case.model, starts, budget), case.read(true, hover)
        on_axes = case.model.axes.T @ seen.rate / (start.rate_axes + 1e-7)
        shares.append((usage(seen.attitude, start.attitude), norm(on_axes)))
    check(shares, 0.9)


def test_input_of_the_watched_route(cases):
    """The thrust in force was worked out from one estimate, and the tilt is that of another."""
    shares = []
    for case in cases[:80]:
        (first, one), (second, other) = (estimate(case, case.state) for _ in range(2))
        now, before = (case.read(state, case.reference) for state in (first, second))
        tilt = max(np.arccos(min(seen.thrust / norm(seen.force), 1)) for seen in (now, before))
        sizes = {name: max(vars(one)[name], vars(other)[name]) for name in vars(one)}
        budget = replace(Uncertainty(**sizes), tilt=tilt + 1e-7)
        route = Watched(open_air(case.vehicle, case.gains, budget))
        bounds = np.full((5, len(TIMES)), norm(case.seen.feedback))
        force, unfed, _ = route.remainders(case.motion().curve, bounds, 0.0)
        error = norm(before.thrust * case.seen.axis - case.seen.force)
        feedback_term = np.sin(route.angle) * norm(case.seen.feedback)
        shares.append((share(error, force), share(error, unfed + feedback_term)))
    check(shares, 0.8)


@pytest.mark.parametrize(("attitude", "tilt"), [(0.15, 0.01), (0.25, 0.02), (0.4, 0.01)])
def test_watched_commands_from_before_the_start_may_come_from_any_estimate(attitude, tilt):
    route = Watched(open_air(uncertainty=Uncertainty(attitude=attitude, tilt=tilt, latency=0.004)))
    weight, still = route.model.weight, np.zeros((5, len(TIMES)))
    force, _, _ = route.remainders(Curve.hover(weight), still, 0.0)
    axis = from_rotation_vector([attitude + tilt, 0, 0])[:, 2]
    thrust = weight * np.cos(2 * attitude + tilt)  # from an estimate that is off the other way
    assert 0.8 < norm(thrust * axis - weight * UP) / force[0] <= 1


def test_the_rotors_range_bounds_the_watched_input_however_large_the_errors():
    budget = Uncertainty(position=0.3, attitude=0.2, thrust=0.05, latency=0.02, tilt=0.3)
    route, random = Watched(open_air(uncertainty=budget)), np.random.default_rng(0)
    huge = np.full((5, len(TIMES)), 1e3)
    force, _, _ = route.remainders(Curve.hover(route.model.weight), huge, 1e3)
    shares, total = [], 4 * np.array([QUAD.rotors.min_thrust, QUAD.rotors.max_thrust])
    for _ in range(COUNT):
        (given, asked), (tilt, attitude) = random.choice(total, 2), random.choice([0, 1], 2)
        seen = asked / np.cos(tilt * budget.tilt) * UP
        axis = from_rotation_vector([tilt * budget.tilt + attitude * budget.attitude, 0, 0])[:, 2]
        gap = norm(random.choice([0.95, 1.05]) * given * axis - seen)
        shares.append(share(gap + QUAD_GAINS.kp * budget.position, force))
    assert 0.999 < max(shares) <= 1
