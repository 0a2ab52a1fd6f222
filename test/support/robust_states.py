"""Random states, with what the real control law makes of them, for checking the proof's steps."""

from types import SimpleNamespace

import numpy as np

from quad_reach_avoid.certify.robust.grid import TIMES
from quad_reach_avoid.certify.robust.model import Curve, Model
from quad_reach_avoid.certify.robust.motion import Motion, Signals
from quad_reach_avoid.certify.robust.pose import Demanded, Pose
from quad_reach_avoid.certify.robust.split import Split
from quad_reach_avoid.control.geometric import GeometricLaw, attitude_errors
from quad_reach_avoid.geometry.rotation import from_rotation_vector
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle

UP = np.array([0.0, 0.0, 1.0])
norm = np.linalg.norm


def vector(random, size):
    """Often zero, or along one axis, since that is where a missing term would show."""
    kept = random.random(3) < 0.7 if random.random() < 0.6 else 1.0
    return size * random.random() * random.normal(size=3) * kept * (random.random() < 0.75)


def exactly(values):
    """Return the tightest Split of a vector, on every step of time."""
    level = np.ones_like(TIMES)
    return Split(level * norm(values[:2]), level * abs(values[2]))


def usage(values, bound):
    """Return the greatest share of any part of a Split that a vector uses."""
    parts = norm(values[:2]), abs(values[2]), norm(values)
    limits = (np.min(limit) for limit in (bound.h, bound.z, bound.norm))
    return max(part / (limit + 1e-7) for part, limit in zip(parts, limits, strict=True))


class Case:
    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        mass, turn = random.uniform(0.5, 4), from_rotation_vector(vector(random, 0.3))
        inertia = turn @ np.diag(random.uniform(0.02, 0.05, 3)) @ turn.T
        self.vehicle = Vehicle("random", mass, (inertia + inertia.T) / 2)
        self.gains = Gains(*(random.uniform(0.1, 1, 4) * [8 * mass, 4 * mass, 3, 0.5]))
        self.model, self.law = (
            Model(self.vehicle, self.gains),
            GeometricLaw.of(self.vehicle, self.gains),
        )
        yaws = (random.uniform(-3, 3), *vector(random, 1.0)[:2])
        sizes = 1.0, 1.0, 1.5, 3.0, 6.0
        self.reference = Reference(*(vector(random, size) for size in sizes), *map(float, yaws))
        position = self.reference.position + vector(random, 0.2)
        level = State(
            position, self.reference.velocity + vector(random, 0.3), np.eye(3), np.zeros(3)
        )
        demand = self.law.demand(level, self.reference)
        rotation = np.array(demand.axes).T @ from_rotation_vector(vector(random, 0.25))
        self.state = level._replace(rotation=rotation, rate=vector(random, 2.0))
        self.seen = self.read(self.state, self.reference)

    def read(self, state, reference):
        """Return the proof's signals, from the control law's own outputs."""
        mass, inertia, gains = self.vehicle.mass, self.vehicle.inertia, self.gains
        demand, axis = self.law.demand(state, reference), state.rotation[:, 2]
        _, attitude, rate = map(np.array, attitude_errors(state, demand))
        torque = np.array(self.law.wrench(state, reference).torque)
        lift = mass * (GRAVITY * UP + reference.acceleration)
        tilting = self.model.axes[:, :2] @ self.model.axes[:, :2].T
        linear = -gains.kr * attitude - gains.kw * rate
        gyroscopic = np.cross(state.rate, inertia @ state.rate)
        feedforward = np.linalg.solve(inertia, torque - linear - gyroscopic)
        leftover = feedforward + self.model.damping * tilting @ rate
        return SimpleNamespace(
            force=np.array(demand.force),
            thrust=demand.thrust,
            axis=axis,
            feedback=demand.force - lift,
            push=demand.thrust * axis - lift,
            velocity=state.velocity - reference.velocity,
            attitude=attitude,
            rate=rate,
            demanded_rate=state.rate - rate,
            feedforward=feedforward,
            leftover=leftover,
            nonlinear=inertia @ leftover + gyroscopic,
            torque=torque,
        )

    def motion(self):
        """Return the proof's bounds, from the tightest bounds on its signals."""
        seen, reference, mass = self.seen, self.reference, self.vehicle.mass
        lift = mass * (GRAVITY + reference.acceleration[2])
        curve = Curve(
            min(lift, self.model.weight),
            max(lift, self.model.weight),
            *(Split.box(mass * np.abs(part)) for part in reference[2:5]),
            yaw_rate=abs(reference.yaw_rate),
            yaw_acceleration=abs(reference.yaw_acceleration),
        )
        a, braking = self.model.damping, self.gains.kp * seen.velocity
        parts = seen.feedback, a * seen.feedback / 2 + braking, seen.push, -braking - a * seen.push
        signals = Signals(*map(exactly, parts))
        pose = Pose(Demanded(curve, signals.feedback), exactly(seen.attitude))
        return Motion(self.model, curve, signals, pose)

    def rate_of(self, name, unknown, angular_acceleration, smooth=False):
        """Differentiate a signal in time, under an unknown force. The snap and ψ̈ stay as they are.

        With `smooth`, the law is not told of them.
        """
        state, old, step = self.state, self.reference, 1e-5
        acceleration = old.acceleration + (self.seen.push + unknown) / self.vehicle.mass
        ends = []
        for time in (-step, step):
            moved = State(
                state.position + time * state.velocity,
                state.velocity + time * acceleration,
                state.rotation @ from_rotation_vector(time * state.rate),
                state.rate + time * angular_acceleration,
            )
            new = Reference(
                *(old[order] + time * old[order + 1] for order in range(4)),
                old.snap * (not smooth),
                old.yaw + time * old.yaw_rate,
                old.yaw_rate + time * old.yaw_acceleration,
                old.yaw_acceleration * (not smooth),
            )
            ends.append(getattr(self.read(moved, new), name))
        return (ends[1] - ends[0]) / (2 * step)
