"""The measured route's part of `rotorpy_peer`: RotorPy's own Hummingbird, in a gusty wind.

A figure-8 gives the drag, and a second one the budget. The plan's flights have other winds.
"""

import math
from dataclasses import replace

import numpy as np
from rotorpy.vehicles.hummingbird_params import quad_params
from rotorpy.vehicles.multirotor import Multirotor

from quad_reach_avoid import load_scenario, plan
from quad_reach_avoid.certify.measured.residuals import Filters, Signals, advance, sizes
from quad_reach_avoid.certify.measured.tuning import tune_measured
from quad_reach_avoid.certify.routes import controller_for
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.geometry.rotation import from_quaternion
from quad_reach_avoid.model.measured import COMMANDS, RATES, Measured, Split
from quad_reach_avoid.model.scenario import Limits, Uncertainty
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle
from quad_reach_avoid.sim.disturbances import MEASURED_PERIOD as PERIOD
from quad_reach_avoid.sim.rehearsal import Rehearsal
from quad_reach_avoid.sim.smooth_noise import SmoothNoise

FLIGHTS = 10  # for each command
WIND = 3.0  # m/s
GUSTS, GUST_PACE = Split(1.5, 0.5), Split(10.0, 10.0)  # m/s, 1/s
ESTIMATE, ESTIMATE_PACE = Split(0.01, 0.01), Split(5.0, 5.0)  # m, 1/s
LAG, THRUST_LAG = 0.05, 0.02  # s, with a latency of one period
MARGIN = 1.25  # of the budget over the measuring flight's peaks
EIGHT, EIGHT_PACE = np.array([3.5, 0.9, 0.5]), np.array([1.0, 2.0, 1.7])  # m, rad/s
SETTLING, MEASURING, LONGEST = 4.0, 40.0, 40.0  # s


class Hummingbird:
    """What `Rehearsal` asks of a vehicle. Under rates, the inner loop is RotorPy's."""

    def __init__(self, start, command, seed):
        abstraction = "cmd_ctbr" if command == RATES else "cmd_ctbm"
        parameters = quad_params | {"k_w": 1 / (LAG - 1.5 * PERIOD)}
        self._peer = Multirotor(
            parameters,
            control_abstraction=abstraction,
            integrator_kwargs={"first_step": PERIOD / 2},
        )
        heading, weight = (
            np.random.default_rng(seed).uniform(0, math.tau),
            self._peer.mass * GRAVITY,
        )
        self._wind = WIND * np.array([math.cos(heading), math.sin(heading), 0.0])
        self._gusts, self._error = SmoothNoise(f"{seed} air"), SmoothNoise(f"{seed} fix")
        self._time = 0.0
        self._state = {
            "x": np.array(start.position),
            "v": np.array(start.velocity),
            "q": np.array([0.0, 0.0, 0.0, 1.0]),
            "w": np.zeros(3),
            "rotor_speeds": np.full(4, math.sqrt(weight / 4 / self._peer.k_eta)),
        }
        self._held = self._next = {
            "cmd_thrust": weight,
            "cmd_moment": np.zeros(3),
            "cmd_w": np.zeros(3),
        }

    @property
    def state(self):
        x, v, q, w = (self._state[key].tolist() for key in "xvqw")
        return State(x, v, from_quaternion(q[3], *q[:3]), w)

    def measure(self):
        truth, error = self.state, self._error.at(self._time, ESTIMATE, ESTIMATE_PACE)
        return truth._replace(position=np.add(truth.position, error).tolist())

    def command(self, wrench):
        self._next = {"cmd_thrust": wrench.thrust, "cmd_moment": np.array(wrench.torque)}

    def command_rates(self, thrust, rates):
        self._next = {"cmd_thrust": thrust, "cmd_w": np.array(rates)}

    def advance(self, seconds):
        self._state["wind"] = self._wind + self._gusts.at(self._time, GUSTS, GUST_PACE)
        self._state = self._peer.step(self._state, self._held, seconds)
        self._held, self._time = self._next, self._time + seconds


def figure_eight(time):
    waves = (EIGHT * EIGHT_PACE**k * np.sin(EIGHT_PACE * time + k * math.pi / 2) for k in range(5))
    return Reference(*(wave.tolist() for wave in waves))


def fly_eight(scenario, command, seconds, seed):
    """Return the residuals' peaks, and rows of the velocity and the thrust per mass."""
    model, law = scenario.measured, controller_for(scenario)
    vehicle = Hummingbird(figure_eight(0.0), command, seed)
    filters, last, worst, rows = Filters(), None, np.zeros((3, 2)), []
    for time in np.arange(0.0, SETTLING + seconds, PERIOD).tolist():
        state, reference = vehicle.measure(), figure_eight(time)
        wrench = law.command(round(time * 1e9), state, reference)
        signals = Signals.in_flight(model, state, law.force, reference)
        filters, peaks = advance(model, filters, PERIOD, last or signals, signals)
        last = signals
        if time >= SETTLING:
            worst = np.maximum(worst, peaks)
            lift = wrench.thrust / scenario.vehicle.mass * np.array(state.rotation)[:, 2]
            rows.append([state.velocity, lift])
        if command == RATES:
            vehicle.command_rates(wrench.thrust, law.rates)
        else:
            vehicle.command(wrench)
        vehicle.advance(PERIOD)
    return worst, np.array(rows)


def measured_scenario(command):
    """Return the task of `x500_room` for the Hummingbird, with a budget from figure-8s."""
    inertia = np.diag([quad_params[key] for key in ("Ixx", "Iyy", "Izz")])
    curve = [figure_eight(time) for time in np.arange(0.0, MEASURING, 0.05)]
    envelope = [Split(*np.max([sizes(at[order]) for at in curve], axis=0)) for order in (1, 2, 3)]
    guess = Measured(*[Split(1.0, 1.0)] * 3, *envelope, lag=LAG, thrust_lag=THRUST_LAG)
    scenario = replace(
        load_scenario("x500_room"),
        vehicle=Vehicle("hummingbird", quad_params["mass"], inertia, radius=0.27),
        limits=Limits(velocity=np.full(3, 5.0)),
        gains=None,
        uncertainty=Uncertainty(position=0.03, velocity=0.05),
        measured=tune_measured(replace(guess, commands=(command,))),
    )
    peaks, rows = fly_eight(scenario, command, 10.0, seed=1000)
    velocity, unexplained = rows[:, 0], rows[:, 1] - np.gradient(rows[:, 0], PERIOD, axis=0)
    x, _, z = (np.polyfit(velocity[:, axis], unexplained[:, axis], 1)[0] for axis in range(3))
    model = _with_budget(replace(scenario.measured, drag=Split(float(x), float(z))), peaks)
    scenario = replace(scenario, measured=tune_measured(model))
    peaks, _ = fly_eight(scenario, command, MEASURING, seed=1001)
    return replace(scenario, measured=_with_budget(scenario.measured, peaks))


def _with_budget(model, peaks):
    drift, force, steering = (Split(*pair) for pair in (MARGIN * peaks).tolist())
    return replace(model, drift=drift, force=force, steering=steering)


def fly(planned, command, seed):
    """Return the worst true error, its largest share of the tube, and why it was not covered."""
    flight = Rehearsal(planned, command=command)
    flight.vehicle = Hummingbird(planned.scenario.start, command, seed)
    worst = share = 0.0
    while flight.stamp < LONGEST * 1e9 and flight.status.time < planned.end_time + 2.0:
        truth, status = flight.vehicle.state, flight.step()
        if status.phase is Phase.LEFT:
            break
        if status.phase.on_plan:
            error = math.dist(truth.position, planned.trajectory.at(status.time).position)
            worst = max(worst, error)
            share = max(share, error / planned.segment_at(status.time).position_error)
    coverage = flight.monitor.coverage
    unfinished = [] if flight.status.phase is Phase.ARRIVED else [flight.status.cause]
    return worst, share, next(iter([*coverage.exceeded, *coverage.unjudged, *unfinished]), None)


def fly_route():
    """Print the figures, and return whether every flight kept its tube until an alarm."""
    inside = True
    for command in COMMANDS:
        planned = plan(measured_scenario(command))
        model = planned.scenario.measured
        errors, shares, causes = zip(
            *(fly(planned, command, k) for k in range(FLIGHTS)), strict=True
        )
        inside &= bool(np.max(shares) <= 1)
        budget = np.round([model.drift, model.force, model.steering], 3).tolist()
        speed = np.linalg.norm(
            planned.trajectory.sample(np.arange(0, LONGEST, 0.05)).velocity, axis=0
        )
        print(
            f"Hummingbird by {command}: budget {budget}, drag {np.round(model.drag, 2).tolist()}\n"
            f"  settled tube {planned.certificate.errors.settled.position:.3f} m at up to "
            f"{speed.max():.1f} m/s; worst true error {np.max(errors):.3f} m, at most "
            f"{np.max(shares):.0%} of the tube; {causes.count(None)} of {FLIGHTS} covered; "
            f"the others: {[cause for cause in causes if cause is not None]}"
        )
    return inside
