"""The default certificate as a user meets it, and its inner bounds against whole flights."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.ideal import attitude_decay
from quad_reach_avoid.certify.robust.limits import at_pace
from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.real_loop import named
from quad_reach_avoid.certify.robust.stability import delay_margin
from quad_reach_avoid.certify.robust.theorem import Prover
from quad_reach_avoid.control.geometric import GeometricLaw, attitude_errors
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Limits, LyapunovSet, Tolerances, Uncertainty
from quad_reach_avoid.model.state import ZERO, Reference, State
from quad_reach_avoid.sim.curves import riding_curve
from quad_reach_avoid.sim.dynamics import state_of
from quad_reach_avoid.sim.search import Effort, search
from support.simulation import BUDGET, LEE, LEE_GAINS, QUAD, QUAD_GAINS, open_air

PAPER = load_scenario("paper")
LOOP = Uncertainty(period=0.004, latency=0.006, motor_lag=0.01)
CALM = Uncertainty(0.05, 0.002, 0.02, 0.003, 0.003, 0.003, 0.005, 0.001, 0.002, 0.01, 0.005, 0.01)
CALM_QUAD = open_air(
    QUAD, Gains(3, 3, 1.5, 0.25), CALM, initial_set=Tolerances(0.02, 0.02, 0.01, 0.03)
)


def certified(scenario):
    return bound_errors(resolve(scenario))


def refusal(scenario):
    with pytest.raises(NotCertified) as refused:
        certified(scenario)
    return str(refused.value)


def attack(scenario, observe):
    """Return the proof and the search's result, along a curve that rides the limits."""
    prover = Prover(scenario)
    certificate = prover.certify(at_pace(scenario, 0.3))
    curve, knots = riding_curve(certificate.reference, 2.0, 0)
    law = GeometricLaw.of(scenario.vehicle, scenario.gains)

    def read(moment):
        state = state_of(moment.motion)
        errors = attitude_errors(state, law.demand(state, moment.reference))
        observe(prover, certificate, TIMES.searchsorted(moment.time, side="right") - 1, errors)

    return search(scenario, certificate, curve, 2.0, Effort(0, 1, 60), 0, knots, read)


def test_the_papers_tube_is_tight_and_narrows_to_nothing():
    certificate = certified(PAPER)
    errors = certificate.errors
    assert 0.2192 < errors.peak.position <= 0.235  # the worst flight, and the target
    assert errors.over(5.0).position <= 0.02
    assert errors.settled.position < 1e-4
    assert np.isinf([certificate.reference.jerk, certificate.reference.snap]).all()
    sinking = PAPER.vehicle.mass * (9.81 + certificate.reference.acceleration_min[2])
    assert sinking > errors.peak.force


def test_the_ideal_attitude_error_decays_as_proved_from_wide_starts_too():
    wide, shares = LyapunovSet(0.2, 0.5, 0.1), []
    scenario = open_air(
        LEE, LEE_GAINS, Uncertainty(), initial_set=wide, limits=Limits(np.full(3, 9))
    )
    bound = attitude_decay(scenario) + 1e-9
    assert attack(scenario, lambda _, __, step, e: shares.append(e.psi.max() / bound[step])).held
    assert 0.5 < max(shares) <= 1


@pytest.mark.parametrize(
    "scenario",
    [CALM_QUAD, replace(PAPER, uncertainty=replace(LOOP, force=0.7, torque=0.06))],
    ids=["calm", "the paper's starts, under wind and a late loop"],
)
def test_flights_keep_the_full_routes_bounds_on_the_attitude_and_the_rotors(scenario):
    shares, bounds = [], {}

    def observe(prover, certificate, step, errors):
        if not bounds:
            curve = Curve.of(certificate.reference, scenario.vehicle.mass)
            bounds.update(named(prover.analysis.signal_bounds(curve)[0]))
        shares.append(
            [
                np.linalg.norm(errors.rotation, axis=0).max() / bounds["attitude"].norm[step],
                np.linalg.norm(errors.rate, axis=0).max() / bounds["rate"].norm[step],
            ]
        )

    result = attack(scenario, observe)
    assert result.held
    assert any("rotor" in c.name for c in result.conditions) == bool(scenario.vehicle.rotors)
    assert 0.25 < np.max(shares, axis=0).min() <= np.max(shares) <= 1


def test_a_steady_force_costs_at_least_its_static_deflection_and_is_the_largest_share():
    certificate = certified(replace(PAPER, uncertainty=Uncertainty(force=0.7, torque=0.06)))
    assert 0.7 / LEE_GAINS.kp < certificate.errors.settled.position < 0.15
    shares = certificate.shares
    assert set(shares) == {"initial_set", "limits", "uncertainty.force", "uncertainty.torque"}
    assert shares["uncertainty.force"] > shares["uncertainty.torque"] > 0


@pytest.mark.parametrize("tilt", [0.0, 0.03])
def test_no_term_of_the_budget_is_free(tilt):
    scenario = replace(CALM_QUAD, uncertainty=replace(CALM, tilt=tilt))
    certificate = bound_errors(replace(scenario, limits=at_pace(scenario, 0.2)))
    unused = {"torque", "rate"} if tilt else {"tilt"}
    for term in set(vars(CALM)) - unused:
        assert certificate.shares[f"uncertainty.{term}"] > 1e-5, term
    assert any("uncertainty.tilt" in text for text in certificate.assumptions) == bool(tilt)
    names = [condition.name for condition in certificate.conditions]
    assert ("greatest rotor thrust" in names) != bool(tilt)


@pytest.mark.parametrize("tilt", [0.0, 0.1])
def test_the_papers_gains_on_an_x500_are_refused_as_unstable(tilt):
    message = refusal(open_air(QUAD, LEE_GAINS, replace(BUDGET, tilt=tilt)))
    assert "unstable" in message
    assert "uncertainty.latency" in message


def test_a_refusal_names_the_term_to_blame():
    message = refusal(replace(CALM_QUAD, uncertainty=replace(CALM, torque=0.3)))
    assert "To blame: uncertainty.torque." in message


def test_rotors_that_could_saturate_are_refused():
    weak = replace(QUAD, rotors=replace(QUAD.rotors, max_thrust=5.4))
    scenario = replace(CALM_QUAD, uncertainty=Uncertainty(torque=0.02))
    assert certified(scenario).conditions[0].name == "greatest rotor thrust"
    assert "greatest rotor thrust" in refusal(replace(scenario, vehicle=weak))


@pytest.mark.parametrize(
    ("changes", "strongest", "cause"),
    [
        ({}, 5.1, "steady rotor thrust"),
        ({}, 3.0, "steady rotor thrust"),
        ({"torque": 5.0}, 8.5, "steady tilt error"),
        ({"tilt": 1e-4}, 8.5, "steady tilt error"),
        ({"force": 0.0, "torque": 0.0, "tilt": 0.02}, 8.5, "attitude error of initial_set"),
    ],
)
def test_an_assumption_that_cannot_hold_is_refused(changes, strongest, cause):
    vehicle = replace(QUAD, rotors=replace(QUAD.rotors, max_thrust=strongest))
    budget = replace(Uncertainty(force=0.5, torque=0.02, tilt=0.08), **changes)
    assert cause in refusal(open_air(vehicle, QUAD_GAINS, budget))


def test_the_curve_is_slow_enough_that_drag_alone_keeps_the_assumed_tilt():
    budget, limits = Uncertainty(drag=1.0, tilt=0.05), Limits(np.full(3, 20.0))
    speeds = certified(open_air(QUAD, QUAD_GAINS, budget, limits=limits)).reference.velocity
    # In a steady cruise the thrust cancels the drag. Find the lag at which the law gives no torque.
    law, drag = GeometricLaw.of(QUAD, QUAD_GAINS), np.linalg.norm(speeds)
    rotation = from_rotation_vector([0, np.arctan2(drag, QUAD.weight), 0])

    def state(behind):
        return State((-behind, 0, 0), ZERO, rotation)

    behind = brentq(lambda behind: law.wrench(state(behind), Reference(ZERO)).torque[1], 0, 1)
    demand = law.demand(state(behind), Reference(ZERO))
    assert 0.8 * budget.tilt < np.arccos(demand.thrust / np.linalg.norm(demand.force)) < budget.tilt


def test_a_thrust_error_that_makes_the_loop_unstable_is_refused():
    budget, gains = Uncertainty(period=0.024, latency=0.02, motor_lag=0.025), Gains(12, 7, 2, 0.55)
    assert delay_margin(QUAD, gains, budget) > 0
    assert "unstable" in refusal(open_air(QUAD, gains, replace(budget, thrust=0.1, tilt=0.08)))


def test_a_thrust_limit_that_the_start_could_break_is_refused():
    assert "thrust" in refusal(replace(PAPER, limits=replace(PAPER.limits, thrust=45.0)))


def test_limits_that_are_given_are_kept_and_those_absent_are_chosen():
    given = Limits(acceleration=np.array([0.3, 0.2, 0.1]), jerk=np.full(3, 0.25))
    turning = (replace(PAPER.targets[0], yaw=1.0),)
    scenario = open_air(LEE, LEE_GAINS, LOOP, limits=given)
    resolved = resolve(replace(scenario, targets=turning))
    assert resolved.gains == LEE_GAINS
    assert resolved.limits.acceleration.tolist() == [0.3, 0.2, 0.1]
    assert resolved.limits.jerk.tolist() == [0.25] * 3
    reference = bound_errors(resolved).reference
    assert np.isfinite(reference.snap).all()
    assert min(reference.yaw_rate, reference.yaw_acceleration) > 0
    assert resolve(resolved).limits is resolved.limits
    with pytest.raises(BadInput, match=r"limits\.snap"):
        bound_errors(scenario)


def test_a_limit_on_crackle_narrows_the_tube_of_a_quick_loop():
    scenario = open_air(LEE, LEE_GAINS, Uncertainty(period=0.004))
    limits, prover = at_pace(scenario, 1.0), Prover(scenario)
    rough, smooth = (
        prover.certify(replace(limits, crackle=crackle)) for crackle in (None, np.full(3, 30.0))
    )
    assert smooth.reference.crackle.tolist() == [30.0] * 3
    assert smooth.errors.settled.position < rough.errors.settled.position / 3


def test_with_drag_the_curves_speed_and_the_error_share_the_limit():
    certificate = certified(open_air(uncertainty=replace(BUDGET, drag=0.5, tilt=0.05)))
    used = certificate.reference.velocity + certificate.errors.settled.velocity
    assert ((used > 1.8) & (used <= 2.001)).all()


@pytest.mark.parametrize("spare", [-0.002, 0.002])
def test_the_delay_margin_is_where_a_hover_stops_settling(spare):
    """Pitch alone, from the linearised law, stepped with a true delay line."""
    kp, kv, kr, kw, moment, lag, step = 12.0, 7.0, 2.0, 0.35, QUAD.inertia[0, 0], 0.025, 2e-4
    margin = delay_margin(QUAD, QUAD_GAINS, Uncertainty(motor_lag=lag))
    line, torque, sizes = [0.0] * round((margin - spare) / step), 0.0, []
    position, velocity, angle, rate = 0.0, 0.0, 0.01, 0.0
    for _ in range(30_000):
        wanted, turning, bending = (
            -(kp * x + kv * y) / QUAD.weight
            for x, y in (
                (position, velocity),
                (velocity, 9.81 * angle),
                (9.81 * angle, 9.81 * rate),
            )
        )
        line.append(kr * (wanted - angle) + kw * (turning - rate) + moment * bending)
        torque += step * (line.pop(0) - torque) / lag
        rate += step * torque / moment
        angle += step * rate
        velocity += step * 9.81 * angle
        position += step * velocity
        sizes.append(abs(rate))
    assert (max(sizes[-3000:]) < max(sizes[10_000:13_000])) == (spare > 0)


def test_a_chosen_acceleration_does_not_cost_the_curve_its_speed():
    room = load_scenario("x500_room")
    given = replace(room, limits=replace(room.limits, jerk=np.ones(3)))
    assert certified(given).reference.velocity.min() > 1.0
