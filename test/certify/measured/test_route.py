"""Planning, tuning and verifying on the measured route."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import polynomial

from quad_reach_avoid import plan, verify
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.measured.tuning import delay_margin, tune_measured
from quad_reach_avoid.certify.provisos import headline
from quad_reach_avoid.control.thrust_vector import needed_force, thrust_range
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.flight.new_scenario import require_same_certificate
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.measured import Feedback, Split
from quad_reach_avoid.model.scenario import LyapunovSet, Target, Uncertainty
from quad_reach_avoid.planning.refusals import NoPath
from quad_reach_avoid.planning.replanner import brake, replan
from support.measured import measured_plan, measured_scenario

UNTUNED = {"horizontal_gains": None, "vertical_gains": None}
FAR = {"min": [16, 5, 5], "max": [18, 7, 7], "yaw": 2.0}


def with_measured(scenario, **changes):
    return replace(scenario, measured=replace(scenario.measured, **changes))


def motion(found):
    return found.trajectory.sample(np.linspace(0, found.end_time, 2000))


def test_a_plan_uses_the_measured_motion_and_never_passes_it():
    loose = {"velocity": 20, "acceleration": 20}
    found = plan(measured_scenario({"speed": [4, 1]}, target=FAR, limits=loose))
    model, flown = found.scenario.measured, motion(found)
    assert verify(found).certified and flown.yaw[-1] == pytest.approx(2.0)
    assert list(found.scenario.limits.acceleration) == [20] * 3
    for (x, y, z), most in (
        (flown.velocity, model.speed),
        (flown.acceleration, model.acceleration),
        (flown.jerk, model.jerk),
    ):
        assert 0.6 * most.horizontal < np.hypot(x, y).max() <= most.horizontal
        assert abs(z).max() <= most.vertical


def test_given_limits_are_kept():
    given = {"velocity": 1.5, "acceleration": 0.7, "jerk": 1.1, "snap": 3.0}
    flown = motion(plan(measured_scenario(limits=given)))
    for name, limit in given.items():
        assert 0.6 * limit < abs(getattr(flown, name)).max() <= limit


@pytest.mark.parametrize("thrust", [23.0, None])
def test_a_plan_leaves_the_feedback_thrust_and_rate(thrust):
    wild = {"speed": 30, "acceleration": 30, "jerk": 300, "drag": 0.3}
    found = plan(measured_scenario(wild, target=FAR, limits={"velocity": 30, "thrust": thrust}))
    scenario, flown = found.scenario, motion(found)
    (least, most), vehicle = thrust_range(scenario), scenario.vehicle
    force = np.linalg.norm(needed_force(scenario.measured, flown), axis=0)
    room = min(found.certificate.errors.settled.force, (most - vehicle.weight) / 2)
    assert least + room <= vehicle.mass * force.min() and vehicle.mass * force.max() <= most - room
    assert (np.linalg.norm(flown.jerk, axis=0) / force).max() <= 2.0


def test_a_gap_too_narrow_for_the_tube_is_no_path():
    walls = [{"min": [4, -8, 0], "max": [5, -0.5, 8]}, {"min": [4, 0.5, 0], "max": [5, 8, 8]}]
    world = {"bounds": {"min": [-5, -8, 0], "max": [20, 8, 8]}, "obstacles": walls}
    with pytest.raises(NoPath):
        plan(measured_scenario(world=world))


@pytest.mark.parametrize(
    ("changes", "failing"),
    [
        ({"drift": Split(0.041, 0.01)}, "stated position bound"),
        ({"force": Split(0.15, 0.26)}, "stated position bound"),
        ({"steering": Split(1.3, 0.6)}, "stated position bound"),
        ({"vertical_gains": Feedback(60, 48, 11.5)}, "stated position bound"),
        ({"lag": 0.07}, "stated force bound"),
        ({"speed": Split(2.0, 2.0)}, "velocity"),
        ({"acceleration": Split(2.0, 1.5)}, "acceleration"),
        ({"jerk": Split(3.0, 4.0)}, "jerk"),
        ({"horizontal_gains": Feedback(700, 48, 11.5)}, "certificate"),
    ],
)
def test_verify_catches_a_changed_block(changes, failing):
    edited = replace(measured_plan(), scenario=with_measured(measured_plan().scenario, **changes))
    assert failing in [condition.name for condition in verify(edited).failures]
    assert edited.id != measured_plan().id


def test_verify_catches_a_narrowed_tube():
    honest = measured_plan()
    segments = tuple(replace(s, position_error=0.999 * s.position_error) for s in honest.segments)
    failures = verify(replace(honest, segments=segments)).failures
    assert [condition.name for condition in failures] == ["claimed position error"]


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"drift": Split(-0.04, 0.01)}, "measured.drift"),
        ({"force": Split(0.1, math.nan)}, "measured.force"),
        ({"speed": Split(math.inf, 1)}, "measured.speed"),
        ({"drag": Split(-1, 0)}, "measured.drag"),
        ({"lag": 0.0}, "measured.lag"),
        ({"vertical_gains": Feedback(1, 0, 1)}, "measured.vertical_gains"),
        ({"commands": ("thrust",)}, "measured.commands"),
        ({"gains": Gains(1, 1, 1, 1)}, "gains"),
        ({"uncertainty": Uncertainty(force=1.0)}, "uncertainty.force"),
        ({"initial_set": LyapunovSet(0.1, 0.5, 1.0)}, "initial_set"),
    ],
)
def test_values_built_in_code_are_refused_by_name(changes, named):
    scenario = measured_scenario()
    change = replace if hasattr(scenario, next(iter(changes))) else with_measured
    with pytest.raises(BadInput, match=f"^{named}"):
        plan(change(scenario, **changes))


def test_what_cannot_be_certified_is_named():
    with pytest.raises(NotCertified, match=r"published.*`measured`"):
        plan(measured_scenario(), "published")
    with pytest.raises(NotCertified, match=r"measured\.vertical_gains.*unstable"):
        plan(measured_scenario({"vertical_gains": [500, 48, 11.5]}))
    scenario = measured_scenario()
    with pytest.raises(NotCertified, match="does not lift"):
        plan(replace(scenario, limits=replace(scenario.limits, thrust=15.0)))
    exact = measured_scenario(uncertainty={"position": 0})
    assert headline(scenario) == "Certified"
    assert headline(exact) == "Certified only for an exact estimate"


def test_replans_and_stops_keep_the_certificate():
    scenario = measured_scenario(UNTUNED)
    first = plan(scenario)
    elsewhere = replace(scenario, targets=(Target(Box([0, 3, 2], [2, 5, 4])),))
    require_same_certificate(elsewhere, first.scenario)
    second = replan(first, 1.5, elsewhere)
    assert verify(second, first).certified
    assert verify(brake(second, 2.5, elsewhere), second).certified

    calmer = with_measured(elsewhere, force=Split(0.1, 0.1))
    for other in (calmer, replace(elsewhere, measured=None, gains=Gains(12, 7, 2, 0.35))):
        with pytest.raises(BadInput, match="only the world"):
            require_same_certificate(other, first.scenario)
    with pytest.raises(BadInput, match="cannot change in flight"):
        replan(first, 1.5, calmer)
    forged = replace(second, scenario=with_measured(second.scenario, force=Split(0.1, 0.1)))
    assert "inherited certificate" in [c.name for c in verify(forged, first).failures]


def is_stable_with(delay, gains, drag, lag):
    """By the roots, with Padé's approximation of the delay."""
    pade = np.array([1, 1 / 2, 3 / 28, 1 / 84, 1 / 1680]) * delay ** np.arange(5)
    (k1, k2, k3), plant = gains, polynomial.polymul([0, 0, drag, 1], [1, lag])
    feedback_term = polynomial.polymul([k1, k2 + k3 * drag, k3], pade * (-1) ** np.arange(5))
    whole = polynomial.polyadd(polynomial.polymul(plant, pade), feedback_term)
    return polynomial.polyroots(whole).real.max() < 0


@pytest.mark.parametrize(("lag", "margin"), [(0.01, 0.06), (0.04, 0.06), (0.15, 0.06), (0.04, 0.2)])
def test_tuned_gains_keep_their_margins(lag, margin):
    tuned = tune_measured(measured_scenario({"lag": lag}).measured, margin)
    loops, found = list(zip(tuned.gains, tuned.drag, strict=True)), delay_margin(tuned)
    assert found >= margin and all(gains.acceleration * lag <= 0.553 for gains in tuned.gains)
    assert all(is_stable_with(0.99 * found, *loop, lag) for loop in loops)
    assert not all(is_stable_with(1.01 * found, *loop, lag) for loop in loops)


def test_tuning_beats_placed_poles_and_keeps_given_gains():
    placed = {"lag": 0.04, "horizontal_gains": [82, 56, 13.8], "vertical_gains": [82, 56, 13.8]}
    by_hand, tuned = (resolve(measured_scenario(placed | more)) for more in ({}, UNTUNED))
    assert bound_errors(tuned).errors.settled[0] < 0.9 * bound_errors(by_hand).errors.settled[0]
    half = resolve(measured_scenario(placed | {"vertical_gains": None})).measured
    assert half.gains == (by_hand.measured.horizontal_gains, tuned.measured.vertical_gains)
    with pytest.raises(NotCertified, match="no gains keep a delay margin of 50 s"):
        tune_measured(half, 50.0)


@pytest.mark.parametrize(
    ("changes", "named"),
    [({"drift": 0.04, "force": 0.25, "steering": 1.2}, "shape"), ({"drag": (8.5e4, 0.0)}, "20")],
)
def test_a_block_built_in_code_that_would_be_misread_is_refused(changes, named):
    scenario = measured_scenario()
    with pytest.raises(BadInput, match=named):
        plan(replace(scenario, measured=replace(scenario.measured, **changes)))


def test_an_exact_velocity_estimate_is_a_proviso():
    exact = measured_scenario(uncertainty={"velocity": 0})
    assert headline(exact) == "Certified only for an exact estimate"
