"""References that bring the vehicle to a hover with no step in the command. Not certified."""

import math

import numpy as np

from quad_reach_avoid.geometry.rotation import wrap_angle, yaw_of
from quad_reach_avoid.model.scenario import Scenario, Start
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.model.vehicle import GRAVITY

MOST_BRAKING = 4.0  # m/s²
LEAST_BRAKING = 0.5  # m/s²
SHORTEST_STOP = 1.0  # s
PEAK_OVER_MEAN = 1.875  # of the deceleration, for the quintic fade that both stops use
TURN_RATE = 0.5  # rad/s on average, when turning to the start's yaw


def stopping_time(scenario: Scenario, speed: float) -> float:
    """Return the seconds that a stop takes. It covers half the distance of flying on."""
    vehicle, thrust = scenario.vehicle, scenario.limits.thrust or math.inf
    if vehicle.rotors is not None:
        thrust = min(thrust, vehicle.rotors.max_thrust * len(vehicle.rotors.spins))
    braking = max(min(MOST_BRAKING, thrust / vehicle.mass - GRAVITY), LEAST_BRAKING)
    return max(SHORTEST_STOP, PEAK_OVER_MEAN * speed / braking)


def straight_stop(scenario: Scenario, state: State, onto: Start | None = None) -> Trajectory:
    """Brake from the estimated state, in a straight line or `onto` the start. Time begins at 0."""
    position, velocity = np.array(state.position), np.array(state.velocity)
    duration = stopping_time(scenario, math.hypot(*velocity))
    yaw = final_yaw = yaw_of(state.rotation)
    end = position + velocity * duration / 2
    if onto is not None:
        end, final_yaw = onto.position, yaw + wrap_angle(onto.yaw - yaw)
        duration = max(duration, abs(final_yaw - yaw) / TURN_RATE)

    # Begin with the acceleration that the present tilt gives, so that the attitude error is zero.
    up = np.array(state.rotation)[:, 2]
    lean = GRAVITY * np.array([up[0], up[1], 0.0]) / max(up[2], 0.7)
    index = np.arange(4)[:, None]
    head = (
        position + velocity * duration * index / 7 + lean * duration**2 * index * (index - 1) / 84
    )
    points = np.vstack([head, np.tile(end, (4, 1))])
    return Trajectory(np.array([0.0, duration]), points[None], [np.repeat([yaw, final_yaw], 3)])


class PathStop:
    """Slow down along the planned path, which is known to be clear. Time begins at 0."""

    def __init__(self, scenario: Scenario, path: Trajectory, plan_time: float) -> None:
        self._path, self._plan_time = path, plan_time
        self._duration = stopping_time(scenario, math.hypot(*path.at(plan_time).velocity))

    def at(self, time: float) -> Reference:
        """Return the path's reference under a clock s(t) whose rate fades from 1 to 0."""
        span = self._duration
        x = min(time / span, 1.0)
        clock = span * (x - x**4 * (2.5 - 3 * x + x * x))
        s1 = 1 - x**3 * (10 - 15 * x + 6 * x * x)
        s2 = -30 * (x * (1 - x)) ** 2 / span
        s3 = -60 * x * (1 - x) * (1 - 2 * x) / span**2
        s4 = -60 * (1 - 6 * x * (1 - x)) / span**3 if x < 1 else 0.0
        on = self._path.at(self._plan_time + clock)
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
