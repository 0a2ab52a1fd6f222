"""Steps (7d) and (7e) of docs/theory/proof.md: the two loops' inputs, in flights of the real law.

Each flight leans on one term, and breaks the bound if that term is left out.
"""

from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.motion import Motion, Signals
from quad_reach_avoid.certify.robust.pose import Demanded, Pose
from quad_reach_avoid.certify.robust.remainders import Assumed, Remainders
from quad_reach_avoid.certify.robust.split import Split
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import Reference, State
from support.robust_states import Case, norm, vector

TICK, LATE, TICKS = 2.0**-10, 12, 40
TIMING = Uncertainty(latency=LATE * TICK)
HOVER, NONE = Reference(*np.zeros((5, 3))), np.zeros(3)


def fly(case, budget, primed=1.0, extra_thrust=0.0, wind=NONE, gust=NONE):
    """Fly on from the case's state, with the whole latency and the whole thrust error."""
    vehicle, a, axes = case.vehicle, case.model.damping, case.model.axes[:, :2]
    case.reference, inertia, flown = HOVER, vehicle.inertia, []
    for tick in range(TICKS):
        state = case.state
        case.seen = now = case.read(state, HOVER)
        now.command = now.torque - now.nonlinear
        flown.append(now)
        old, share = (flown[tick - LATE], 1.0) if tick >= LATE else (flown[0], primed)
        thrust = share * old.thrust + (1 - share) * vehicle.weight + extra_thrust * (tick < LATE)
        now.thrust_error = (1 + budget.thrust) * thrust - now.thrust
        torque = (1 + budget.thrust) * share * old.torque + gust
        turning = np.linalg.solve(inertia, torque - np.cross(state.rate, inertia @ state.rate))
        unknown = wind + now.thrust_error * now.axis
        now.turning = case.rate_of("rate", unknown, turning)
        now.input = inertia @ (now.turning - a * axes @ axes.T @ now.rate) - share * old.command
        case.state = State(
            state.position + TICK * state.velocity,
            state.velocity + TICK * (now.push + unknown) / vehicle.mass,
            state.rotation @ from_rotation_vector(TICK * state.rate),
            state.rate + TICK * turning,
        )
    return flown


def greatest(vectors):
    vectors, level = np.array(vectors), np.ones_like(TIMES)
    sizes = norm(vectors[:, :2], axis=1), abs(vectors[:, 2]), norm(vectors, axis=1)
    return Split(*(size.max() * level for size in sizes))


def remainders_of(case, budget, flown):
    """Assume the greatest that each signal was in this flight."""

    def of(name):
        return np.array([getattr(moment, name) for moment in flown])

    a, braking = case.model.damping, case.gains.kp * of("velocity")
    curve = Curve.hover(case.model.weight)
    parts = of("feedback"), a * of("feedback") / 2 + braking, of("push"), -braking - a * of("push")
    signals = Signals(*map(greatest, parts))
    pose = Pose(Demanded(curve, signals.feedback), greatest(of("attitude")))
    assumed = Assumed(
        Motion(case.model, curve, signals, pose),
        greatest(of("velocity")).norm,
        greatest(of("rate")),
        greatest(of("rate")[:1]),
        greatest(of("command")),
        np.zeros_like(TIMES),
    )
    for _ in range(10):
        left = Remainders(assumed, budget, Actuators(budget))
        assumed = assumed._replace(lateness=left.lateness())
    return left


def shares(case, budget, **flight):
    """Return the most that is used of the bounds on the thrust's error and on the torque."""
    flown = fly(case, budget, **flight)
    left = remainders_of(case, budget, flown)
    inputs, used = left.attitude(), []
    for tick, now in enumerate(flown):
        step = TIMES.searchsorted(tick * TICK, side="right") - 1
        feedback_term = TICK * sum(
            inputs.by_rate[step] * norm(past.rate)
            + inputs.by_acceleration[step] * norm(past.turning)
            for past in flown[max(tick - LATE, 0) : tick + 1]
        )
        used.append(
            (
                abs(now.thrust_error) / (left.thrust_error[step] + 1e-9),
                norm(now.input) / (inputs.torque[step] + feedback_term + 1e-9),
            )
        )
    return np.max(used, axis=0)


def displaced(position=NONE, turn=NONE):
    """A vehicle off its hover, with no attitude error but `turn` and no rate error."""
    case = Case(0)
    level = State(np.array(position, dtype=float), NONE, np.eye(3), NONE)
    rotation = np.array(case.law.demand(level, HOVER).axes).T @ from_rotation_vector(turn)
    aligned = level._replace(rotation=rotation)
    case.state = aligned._replace(rate=case.read(aligned, HOVER).demanded_rate)
    return case


@pytest.mark.parametrize(
    ("start", "budget", "flight", "which", "least"),
    [
        ({}, {"force": 0.5}, {"extra_thrust": 0.5}, 0, 0.9),
        ({"position": [0, 0, 0.2]}, {}, {"primed": 0.0}, 0, 0.9),
        ({"turn": [0, 0, 0.15]}, {"thrust": 0.1}, {}, 1, 0.9),
        ({"position": [0.05, 0, 0]}, {}, {"primed": 0.0}, 1, 0.3),
        ({"position": [0.05, 0, 0]}, {}, {}, 1, 0.2),
    ],
    ids=["old thrust", "first thrust", "thrust error", "first torque", "late torque"],
)
def test_each_term_covers_its_own_cause(start, budget, flight, which, least):
    used = shares(displaced(**start), replace(TIMING, **budget), **flight)
    assert used.max() <= 1 and used[which] > least


def test_the_terms_cover_all_causes_together():
    used = []
    for seed in range(20):
        case = Case(seed)
        position, velocity, turn, rate, wind, gust = (
            vector(case.random, size) for size in (0.1, 0.2, 0.15, 1.0, 0.5, 0.03)
        )
        case.state = State(position, velocity, from_rotation_vector(turn), rate)
        budget = replace(TIMING, force=norm(wind), torque=norm(gust), thrust=seed % 3 * 0.03)
        used.append(shares(case, budget, primed=seed % 2, wind=wind, gust=gust))
    assert 0.9 < np.max(used, axis=0).min() <= np.max(used) <= 1
