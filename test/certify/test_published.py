import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import fractional_matrix_power

from quad_reach_avoid import BadInput, NotCertified, load_scenario
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.published.initial_set import start_conditions
from quad_reach_avoid.certify.published.lyapunov import enclosing_set, lyapunov_bounds
from quad_reach_avoid.certify.published.tuning import published_objective
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.rotation import from_rotation_vector, from_yaw
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import LyapunovSet, Tolerances, Uncertainty
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.vehicle import Rotors

PAPER = load_scenario("paper")
NO_YAW = Rotors([[1, 1], [-1, -1], [1, -1], [-1, 1]], [1, 1, -1, -1], 0.0, 0.0, 30.0)
A_MAX = math.sqrt(102)
gains = st.builds(Gains, *[st.floats(1, 30)] * 4, *[st.floats(0.1, 0.9)] * 2)


def test_the_papers_figures():
    figures = bound_errors(PAPER, "published").figures
    printed = {"Lp": 0.3374, "Lv": 0.6968, "Lf": 6.2445, "Lu": 0.9737, "F_max": 50.0763}
    assert {name: round(figures[name], 4) for name in printed} == printed
    assert figures["v2_max"] == pytest.approx(0.17456, abs=5e-6)


@given(gains, st.booleans())
def test_the_peak_is_the_maximum_of_the_envelope(gains, equal_rates):
    bounds = lyapunov_bounds(PAPER.vehicle, gains, PAPER.initial_set, A_MAX)
    if equal_rates:
        bounds = replace(bounds, alpha0=2 * bounds.beta)
    times = np.linspace(0, 6 / bounds.alpha0, 4000)
    dense = max(bounds.envelope(time) for time in times)
    assert dense <= bounds.peak * (1 + 1e-12)
    assert dense == pytest.approx(bounds.peak, rel=1e-3)


def test_the_blocks_equal_the_papers_full_matrices_for_a_skew_inertia():
    turn = from_rotation_vector([0.3, -0.5, 0.8])
    inertia, eye, g = turn @ PAPER.vehicle.inertia @ turn.T, np.eye(3), PAPER.gains
    bounds = lyapunov_bounds(replace(PAPER.vehicle, inertia=inertia), g, PAPER.initial_set, A_MAX)
    c2, inverse = bounds.c2, np.linalg.inv(inertia)
    m22 = np.block([[2 * g.kr / (2 - 0.005) * eye, c2 * eye], [c2 * eye, inertia]]) / 2
    cross = c2 * g.kw / 2 * inverse
    w2 = np.block([[c2 * g.kr * inverse, cross], [cross, (g.kw - c2) * eye]])
    root = fractional_matrix_power(m22, -0.5).real
    assert bounds.beta == pytest.approx(np.linalg.eigvalsh(root @ w2 @ root)[0] / 2)


def test_the_tuner_is_no_worse_than_the_papers():
    tuned = resolve(replace(PAPER, gains=None), "published").gains
    ours, theirs = (
        published_objective(PAPER.vehicle, g, PAPER.initial_set, A_MAX)
        for g in (tuned, PAPER.gains)
    )
    assert theirs == pytest.approx(15 * 0.3374 + 0.6968 + 6.2445, abs=1e-3)
    assert ours <= theirs
    assert all(0.1 <= gain <= 30 for gain in (tuned.kp, tuned.kv, tuned.kr, tuned.kw))
    assert resolve(PAPER, "published").gains == PAPER.gains


@given(st.integers(0, 10**6), gains)
def test_the_enclosing_set_holds_the_edge_of_the_tolerances(seed, gains):
    tolerances = Tolerances(0.1, 0.15, 0.05, 0.2)
    directions = np.random.default_rng(seed).normal(size=(4, 3))
    p, v, a, w = directions / np.linalg.norm(directions, axis=1)[:, None] * (1 - 1e-9)
    state = State(0.1 * p, 0.15 * v, from_yaw(2.0) @ from_rotation_vector(0.05 * a), 0.2 * w)
    law, reference = GeometricLaw.of(PAPER.vehicle, gains), Reference((0, 0, 0), yaw=2.0)
    physical = start_conditions(tolerances, law, state, reference)
    assert [c.value for c in physical] == pytest.approx([0.1, 0.15, 0.05, 0.2])
    enclosing = enclosing_set(tolerances, PAPER.vehicle, gains)
    assert all(c.holds for c in start_conditions(enclosing, law, state, reference))


@pytest.mark.parametrize(
    ("change", "error", "named"),
    [
        ({"uncertainty": Uncertainty(force=0.7)}, NotCertified, "uncertainty.force"),
        ({"limits": replace(PAPER.limits, thrust=48.0)}, NotCertified, "thrust is 50.08"),
        ({"initial_set": LyapunovSet(0.005, 0.4, 60.0)}, NotCertified, "feedback force"),
        ({"initial_set": LyapunovSet(2.0, 0.4, 0.4)}, BadInput, "psi_max"),
        ({"limits": replace(PAPER.limits, yaw_rate=-1.0)}, BadInput, "limits.yaw_rate"),
        ({"vehicle": replace(PAPER.vehicle, rotors=NO_YAW)}, BadInput, "vehicle.rotors"),
        ({"gains": replace(PAPER.gains, gamma1=1.0)}, BadInput, "gains.gamma1"),
        ({"vehicle": replace(PAPER.vehicle, radius=-1)}, BadInput, "vehicle.radius"),
    ],
)
def test_what_the_proof_does_not_cover_is_refused(change, error, named):
    with pytest.raises(error, match=named):
        bound_errors(replace(PAPER, **change), "published")
