"""RotorPy as an independent simulator of our plans, and as a peer for the control law's speed.

Needs `pip install rotorpy`.
"""

import math
import sys
import time
from collections import deque
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.flight.budget import BudgetWatch
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.model.scenario import Tolerances, Uncertainty
from quad_reach_avoid.model.state import State
from quad_reach_avoid.model.vehicle import Rotors
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.dynamics import estimated, state_of
from quad_reach_avoid.sim.starts import draw_starts, start_motions, unit

try:
    from rotorpy.controllers.quadrotor_control import SE3Control
    from rotorpy.trajectories.minsnap import MinSnap
    from rotorpy.vehicles.hummingbird_params import quad_params
    from rotorpy.vehicles.multirotor import Multirotor

    from benchmarks.rotorpy_route import fly_route
except ImportError as error:
    print(f"skipped: {error}. Run `pip install rotorpy`.")
    sys.exit(0)

FLIGHTS = 5
THRUST_PER_SPEED = 1e-5  # N/(rad/s)²
# RotorPy needs rotors. For a vehicle with none, these are strong enough never to saturate.
AMPLE = Rotors([[1, -1], [-1, 1], [1, 1], [-1, -1]], [1, 1, -1, -1], 0.3, 0.0, 1000.0)


def rotorpy_vehicle(scenario, truth, drag):
    vehicle, rotors = scenario.vehicle, scenario.vehicle.rotors or AMPLE
    hover_speed, inertia = math.sqrt(vehicle.weight / 4 / THRUST_PER_SPEED), vehicle.inertia
    parameters = {
        "mass": vehicle.mass * (1 + truth.mass),
        **{f"I{'xyz'[i]}{'xyz'[j]}": inertia[i, j] for i in range(3) for j in range(i, 3)},
        "num_rotors": 4,
        "rotor_pos": {n: np.array([x, y, 0.0]) for n, (x, y) in enumerate(rotors.positions)},
        "rotor_directions": -rotors.spins,
        "rotor_speed_min": math.sqrt(rotors.min_thrust / THRUST_PER_SPEED),
        "rotor_speed_max": math.sqrt(rotors.max_thrust / THRUST_PER_SPEED),
        "k_eta": THRUST_PER_SPEED * (1 + truth.thrust),
        "k_m": THRUST_PER_SPEED * (1 + truth.thrust) * rotors.moment_ratio,
        "k_d": drag / (4 * hover_speed),
        "tau_m": truth.motor_lag,
    }
    return Multirotor(parameters), rotors, hover_speed


def fly(planned, seed):
    """Return the worst position error, its largest share of the tube, and the watch's alarms."""
    scenario, curve, random = planned.scenario, planned.trajectory, np.random.default_rng(seed)
    budget, starts = scenario.uncertainty, planned.certificate.initial_set
    truth = Disturbances.within(budget, 1.0, seed)
    # RotorPy has no outside force. Wind on its rotors gives one, of up to 90% of the budget.
    drag = 0.9 * (budget.drag or budget.force / 30)
    wind_speed = budget.force / budget.drag if budget.drag else 26.0
    heading = random.uniform(0, math.tau)
    wind = wind_speed * np.array([math.cos(heading), math.sin(heading), 0.0])
    peer, rotors, hover_speed = rotorpy_vehicle(scenario, truth, drag)

    law, watch = GeometricLaw.of(scenario.vehicle, scenario.gains), BudgetWatch(scenario)
    sizes = [[budget.position], [budget.velocity], [budget.attitude], [budget.rate]]
    bias = (sizes * unit(random.normal(size=(4, 3)), axis=1)).ravel()
    seen = start_motions(starts, law, curve.at(0.0), draw_starts(starts, 1, random))[:, 0]
    first = np.array(estimated(seen, -bias))
    state = {"x": first[:3], "v": first[3:6], "q": np.roll(first[6:10], -1), "w": first[10:]}
    state |= {"wind": wind, "rotor_speeds": np.full(4, hover_speed)}

    whole, part = divmod(budget.latency, budget.period)
    on_the_way = deque([state["rotor_speeds"]] * (int(whole) + 1))
    worst, share, alarms = 0.0, 0.0, set()
    for index, now in enumerate(np.arange(0.0, planned.end_time + 2.0, budget.period).tolist()):
        reference = curve.at(now)
        error = math.dist(state["x"], reference.position)
        worst, share = max(worst, error), max(share, error / planned.segment_at(now).position_error)
        motion = np.hstack([state["x"], state["v"], np.roll(state["q"], 1), state["w"]])
        estimate = state_of(np.array(estimated(motion, bias)).tolist())
        wrench = law.wrench(estimate, reference)
        conditions = watch.update(index * round(budget.period * 1e9), estimate, wrench)
        alarms |= {condition.name for condition in conditions if not condition.holds}
        forces = np.maximum(rotors.mixer @ np.hstack(wrench), 0.0)
        on_the_way.append(np.sqrt(forces / THRUST_PER_SPEED))
        older = on_the_way.popleft()
        for speeds, seconds in ((older, part), (on_the_way[0], budget.period - part)):
            if seconds > 1e-9:
                state = peer.step(state, {"cmd_motor_speeds": speeds}, seconds)
    return worst, share, alarms


def control_step_times(planned, count=1000, repeats=7):
    """Return microseconds a step, ours and RotorPy's: the least of interleaved repeats."""
    law, curve = (
        GeometricLaw.of(planned.scenario.vehicle, planned.scenario.gains),
        planned.trajectory,
    )
    waypoints = curve.sample(np.linspace(0, planned.end_time, 6)).position.T
    their_curve, their_law = MinSnap(waypoints, verbose=False), SE3Control(quad_params)
    tilt, position = Rotation.from_rotvec([0.02, -0.03, 0.1]), waypoints[2]
    ours = State(position.tolist(), (0.1, 0.2, 0.0), tilt.as_matrix().tolist(), (0.1, 0.0, 0.2))
    theirs = {"x": position, "v": np.array(ours.velocity), "q": tilt.as_quat()}
    theirs["w"] = np.array(ours.rate)
    steps = (
        (planned.end_time, lambda t: law.wrench(ours, curve.at(t))),
        (their_curve.t_keyframes[-1], lambda t: their_law.update(t, theirs, their_curve.update(t))),
    )
    best = [math.inf, math.inf]
    for _ in range(repeats):
        for index, (end, step) in enumerate(steps):
            times, began = np.linspace(0, end, count, endpoint=False).tolist(), time.process_time()
            for moment in times:
                step(moment)
            best[index] = min(best[index], (time.process_time() - began) / count * 1e6)
    return best


def main():
    paper = load_scenario("paper")
    ours, theirs = control_step_times(plan(paper))
    print(
        f"one control step with its reference: {ours:.1f} µs, RotorPy {theirs:.0f} µs, "
        f"{theirs / ours:.1f} times faster (target 5)"
    )
    windy = Uncertainty(force=0.7, torque=0.06, period=0.004, latency=0.006, motor_lag=0.01)
    planned = plan(replace(paper, uncertainty=windy, initial_set=Tolerances()))
    errors, shares, alarms = zip(*(fly(planned, seed) for seed in range(FLIGHTS)), strict=True)
    print(
        f"paper, wind and delay: {FLIGHTS} flights, worst error {np.max(errors):.3f} m, at most "
        f"{np.max(shares):.0%} of the tube; budget alarms: {set().union(*alarms) or 'none'}"
    )
    sys.exit(not (fly_route() and np.max(shares) <= 1))


if __name__ == "__main__":
    main()
