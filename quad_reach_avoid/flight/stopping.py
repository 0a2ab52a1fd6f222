"""References that bring the vehicle to a hover with no step in the command. Not certified."""

import math
from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.flight.odometry import POSITION_JUMP, VELOCITY_JUMP
from quad_reach_avoid.geometry.rotation import wrap_angle, yaw_of
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario, Start
from quad_reach_avoid.model.state import NANOSECONDS, Reference, State
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.model.vehicle import GRAVITY

MOST_BRAKING = 4.0  # m/s²
LEAST_BRAKING = 0.5  # m/s²
SHORTEST_STOP = 1.0  # s
PEAK_OVER_MEAN = 2.2  # bounds the deceleration of both kinds of stop
TURN_RATE = 0.5  # rad/s on average, when turning to the start's yaw
# Takes the position to the jerk to the first control points of a curve of degree 9, lasting 1 s.
HEAD = np.array([[math.comb(i, k) / math.perm(9, k) for k in range(4)] for i in range(5)])


def stopping_time(scenario: Scenario, speed: float) -> float:
    """Return the seconds that a stop takes. It covers half the distance of flying on."""
    vehicle, thrust = scenario.vehicle, scenario.limits.thrust or math.inf
    if vehicle.rotors is not None:
        thrust = min(thrust, vehicle.rotors.max_thrust * len(vehicle.rotors.spins))
    braking = max(min(MOST_BRAKING, thrust / vehicle.mass - GRAVITY), LEAST_BRAKING)
    return max(SHORTEST_STOP, PEAK_OVER_MEAN * speed / braking)


def straight_stop(
    scenario: Scenario, state: State, onto: Start | None = None, climb: float = 0.0
) -> Trajectory:
    """Brake from the estimated state, in a straight line or `onto` the start.

    `climb` is the present upward acceleration. Time begins at 0.
    """
    position, velocity = np.array(state.position), np.array(state.velocity)
    duration = stopping_time(scenario, math.hypot(*velocity))
    yaw = final_yaw = yaw_of(state.rotation)
    end = position + velocity * duration / 2
    if onto is not None:
        end, final_yaw = onto.position, yaw + wrap_angle(onto.yaw - yaw)
        duration = max(duration, abs(final_yaw - yaw) / TURN_RATE)

    # Begin with the acceleration and jerk that the present tilt and rate give, so that the
    # attitude loop sees no step.
    rotation, (roll_rate, pitch_rate, _) = np.array(state.rotation), state.rate
    lift = (GRAVITY + climb) / max(rotation[2, 2], 0.7)
    acceleration = [*(lift * rotation[:2, 2]), climb]
    jerk = [*(lift * rotation[:2] @ (pitch_rate, -roll_rate, 0.0)), 0.0]
    head = HEAD * duration ** np.arange(4) @ np.array([position, velocity, acceleration, jerk])
    points = np.vstack([head, np.tile(end, (5, 1))])
    return Trajectory(np.array([0.0, duration]), points[None], [np.repeat([yaw, final_yaw], 3)])


def agrees(plan: Plan, state: State, reference: Reference) -> bool:
    """Whether the estimate is near enough to a reference for it to be followed with no lunge."""
    errors, budget = plan.certificate.errors.peak, plan.scenario.uncertainty
    return (
        math.dist(state.position, reference.position)
        <= errors.position + budget.position + POSITION_JUMP
        and math.dist(state.velocity, reference.velocity)
        <= errors.velocity + budget.velocity + VELOCITY_JUMP
    )


class StopClock:
    """Seconds since a stop began. It goes on evenly when stamps are out of order or jump."""

    def __init__(self, longest_step: float) -> None:
        self.time = self.step = 0.0
        self._longest_step, self._newest = longest_step, 0

    def advance(self, stamp: int) -> None:
        step = (stamp - self._newest) / NANOSECONDS
        if -self._longest_step <= step <= 0:
            return
        if 0 < step <= self._longest_step:
            self.step = step
        self.time, self._newest = self.time + self.step, stamp


class PathStop:
    """Slow down along the planned path, replans included, as that is what is known to be clear.

    Time begins at 0.
    """

    def __init__(self, plans: Sequence[Plan], plan_time: float) -> None:
        self._plans, self._plan_time = plans, plan_time
        speed = math.hypot(*self._path(plan_time).velocity)
        self.duration = stopping_time(plans[0].scenario, speed)
        self.ends_at = plan_time + self.duration / 2  # where on the path, by the flight's clock

    def _path(self, time: float) -> Reference:
        begun = [plan for plan in self._plans[1:] if plan.start_time <= time]
        return (begun[-1] if begun else self._plans[0]).trajectory.at(time)

    def at(self, time: float) -> Reference:
        """Return the path's reference under a clock s(t) whose rate fades from 1 to 0."""
        span = self.duration
        x = min(time / span, 1.0)
        bump = x * (1 - x)
        clock = span * (x - x**5 * (7 - 14 * x + 10 * x**2 - 2.5 * x**3))
        s1 = 1 - x**4 * (35 - 84 * x + 70 * x**2 - 20 * x**3)
        s2 = -140 * bump**3 / span
        s3 = -420 * bump**2 * (1 - 2 * x) / span**2
        s4 = -840 * bump * (1 - 5 * bump) / span**3
        on = self._path(self._plan_time + clock)
        axes = list(zip(on.velocity, on.acceleration, on.jerk, on.snap, strict=True))
        return Reference(
            on.position,
            [v * s1 for v, _, _, _ in axes],
            [a * s1**2 + v * s2 for v, a, _, _ in axes],
            [j * s1**3 + 3 * a * s1 * s2 + v * s3 for v, a, j, _ in axes],
            [
                s * s1**4 + 6 * j * s1**2 * s2 + a * (3 * s2**2 + 4 * s1 * s3) + v * s4
                for v, a, j, s in axes
            ],
            on.yaw,
            on.yaw_rate * s1,
            on.yaw_acceleration * s1**2 + on.yaw_rate * s2,
        )
