"""Adversarial flights against the certificates of random vehicles, gains and budgets.

Each budget is the first of a shrinking series that is certified, so it lies near the edge of what
the proof can do. Each curve rides the certificate's limits. Exits 1 if a flight breaks a claim.
A plan on the measured route is attacked first, far beyond its budget.
"""

import argparse
import math
import sys
import time
from dataclasses import asdict, replace

import numpy as np

from benchmarks import measured_soundness
from quad_reach_avoid import load_scenario, plan
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.certificate import PUBLISHED, ROBUST
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import (
    Limits,
    LyapunovSet,
    Scenario,
    Start,
    Target,
    Tolerances,
    Uncertainty,
    World,
)
from quad_reach_avoid.model.vehicle import Rotors, Vehicle
from quad_reach_avoid.sim.curves import riding_curve
from quad_reach_avoid.sim.search import Effort, search

EFFORT = Effort(starts=100, rounds=2, attacks=200)
SECONDS = 4.0
CUT = 0.98  # of the worst flight
CUT_EVERY = 4  # scenarios
SPACE = Box([-1e3] * 3, [1e3] * 3)


def random_vehicle(between, random):
    mass = between(0.3, 6.0)
    arm = 0.14 * mass ** (1 / 3) * between(0.8, 1.6)
    roll = mass * (arm * between(0.4, 0.8)) ** 2
    inertia = np.diag([roll, roll * between(0.75, 1.3), roll * between(1.2, 1.9)])
    if random.random() < 0.3:
        turn = from_rotation_vector(0.1 * random.normal(size=3))
        inertia = turn @ inertia @ turn.T
        inertia = (inertia + inertia.T) / 2
    if random.random() < 0.4:
        return Vehicle("random", mass, inertia)
    count = random.choice([4, 4, 6])
    angles = (np.arange(count) + 0.5) * math.tau / count
    positions = arm * math.sqrt(2) * np.column_stack([np.cos(angles), np.sin(angles)])
    hover, spins = mass * 9.81 / count, (-1) ** np.arange(count)
    rotors = Rotors(positions, spins, between(0.015, 0.06), 0.03 * hover, between(1.5, 3) * hover)
    return Vehicle("random", mass, inertia, rotors=rotors)


def scenarios(random):
    """Yield one random scenario, and then ever easier ones."""

    def between(low, high):
        return float(low * (high / low) ** random.random())

    def sometimes(low, high):
        return between(low, high) * (random.random() < 0.6)

    vehicle, ideal = random_vehicle(between, random), random.random() < 0.15
    mass, roll = vehicle.mass, vehicle.inertia[0, 0]
    slow = between(1.2, 3.0)
    fast = slow * between(3.0, 8.0)
    gains = Gains(
        mass * slow**2, 2 * mass * slow * between(0.35, 1.1),
        roll * fast**2, 2 * roll * fast * between(0.5, 1.2),
    )  # fmt: skip
    sizes = {
        "force": sometimes(0.01, 0.1) * vehicle.weight,
        "torque": sometimes(0.003, 0.05) * gains.kr,
        "drag": sometimes(0.02, 0.3) * mass,
        "mass": sometimes(0.01, 0.1),
        "thrust": sometimes(0.01, 0.1),
        "position": sometimes(0.005, 0.1),
        "velocity": sometimes(0.005, 0.1),
        "attitude": sometimes(0.002, 0.03),
        "rate": sometimes(0.005, 0.1),
    }
    timing = {}
    if random.random() < 0.8:
        timing = {"period": between(0.004, 0.015), "latency": sometimes(0.002, 0.2 / fast + 0.002)}
    timing["motor_lag"] = sometimes(0.01, 0.3 / fast + 0.01)
    timing["tilt"] = between(0.03, 0.2) * (random.random() < 0.2)
    tolerances = [between(0.02, 0.3), between(0.02, 0.3), between(0.01, 0.15), between(0.02, 0.5)]
    # Wide starts test the proof far from hover. Narrow ones let the budget and the curve decide.
    width = 4.0 if ideal else random.choice([0.02, 1.0])
    tolerances = [width * size for size in tolerances]
    pace = between(0.5, 4.0) * (random.random() < 0.5)  # m/s²; 0 leaves it to the certificate
    lyapunov, smooth = random.random() < 0.25, random.random() < 0.5
    target = Target(SPACE, yaw=1.0 if random.random() < 0.5 else None)
    limits = Limits(velocity=np.full(3, between(1.0, 5.0)))
    method = PUBLISHED if ideal and vehicle.rotors is None else ROBUST
    for scale in (0.5**step for step in range(5)):
        if pace:
            most = np.full(3, scale * pace)
            limits = replace(limits, acceleration=most, jerk=2 * most, snap=8 * most)
            limits = replace(limits, crackle=40 * most if smooth else None)
        starts = Tolerances(*(scale * size for size in tolerances))
        if lyapunov:
            starts = LyapunovSet(starts.attitude**2, 0.4, gains.kp * starts.position**2 / 2)
        budget = Uncertainty(**{term: scale * size for term, size in sizes.items()}, **timing)
        if budget.tilt:  # then only the assumption holds the attitude, so push it hard
            budget = replace(budget, torque=0.6 * budget.tilt * gains.kr)
        budget = Uncertainty() if ideal else budget
        start, world = Start(np.zeros(3)), World(SPACE)
        yield Scenario(vehicle, world, start, (target,), limits, starts, gains, budget), method


def certified(seed):
    for scenario, method in scenarios(np.random.default_rng(seed)):
        try:
            scenario = resolve(scenario, method)
            return scenario, bound_errors(scenario, method)
        except NotCertified:
            continue
    return None


def late_use(bounds, history):
    """Return the largest share of each error bound that a flight used, once the start is past."""
    rows = history[history[:, 0] >= 1.0]
    steps = bounds.times.searchsorted(rows[:, 0], side="right") - 1
    limits = np.column_stack([bounds.position, bounds.velocity, bounds.force])[steps]
    return (rows[:, 1:] / np.maximum(limits, 1e-5)).max(axis=0, initial=0.0)


def cut_is_caught(scenario, certificate, curve, knots, found, seed):
    """Cap the position bound just under the worst flight, and search again with a new seed."""
    errors = certificate.errors
    errors = replace(errors, position=np.minimum(errors.position, CUT * found.worst().position))
    again = search(
        scenario, replace(certificate, errors=errors), curve, SECONDS, EFFORT, seed, knots
    )
    return any(condition.name == "position error" for condition in again.failures)


def random_certificates(arguments):
    seed, began = arguments.seed - 1, time.process_time()
    flights, refused, breaches, ratios, late, caught = 0, 0, 0, [], [], []
    while flights < arguments.flights:
        seed += 1
        if (case := certified(seed)) is None:
            refused += 1
            continue
        scenario, certificate = case
        curve, knots = riding_curve(certificate.reference, SECONDS, seed)
        found = search(scenario, certificate, curve, SECONDS, EFFORT, seed, knots)
        flights += found.flights
        ratios.append(certificate.errors.peak.position / found.worst().position)
        breaches += not found.held
        late.append(late_use(certificate.errors, found.history))
        used = " ".join(f"{share:.2f}" for share in late[-1])
        terms = [term for term, size in asdict(scenario.uncertainty).items() if size]
        print(
            f"{seed:4d} {certificate.method:9} after 1 s used {used}  {' '.join(terms)}", flush=True
        )
        for failure in found.failures:
            print(f"     BREACH: {failure}", flush=True)
        if len(ratios) % CUT_EVERY == 0:
            caught.append(cut_is_caught(scenario, certificate, curve, knots, found, seed + 10**6))
    print(
        f"{flights} flights against {len(ratios)} certificates ({refused} more scenarios were "
        f"refused), in {time.process_time() - began:.0f} s: {breaches} certificates broken\n"
        f"peak position bound over the worst flight: least {min(ratios):.2f}, "
        f"median {np.median(ratios):.2f}, most {max(ratios):.2f}\n"
        f"share of the position bound used after 1 s: median {np.median(late, axis=0)[0]:.0%}, "
        f"most {np.max(late, axis=0)[0]:.1%}\n"
        f"a bound cut to {CUT:.0%} of the worst flight was caught in {sum(caught)} of {len(caught)}"
    )
    return not breaches


def measured_plan(arguments):
    planned = plan(load_scenario(arguments.scenario))
    if planned.scenario.measured is None:
        raise SystemExit(f"--scenario: {arguments.scenario} is not on the measured route")
    tube = planned.certificate.errors.settled.position
    print(f"{arguments.scenario}: {planned.duration:.1f} s, with a settled tube of {tube:.3f} m")
    held = measured_soundness.attack(planned, arguments.flights, arguments.seed)
    measured_soundness.reserve(planned.scenario, arguments.seed)
    return held


def main():
    parts = {"measured": measured_plan, "random": random_certificates}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--scenario", default="x500_room", help="for the measured part")
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_known_args()[0]
    held = [part(arguments) for name, part in parts.items() if arguments.only in (None, name)]
    sys.exit(not all(held))


if __name__ == "__main__":
    main()
