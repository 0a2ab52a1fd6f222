"""Reading odometry, and telling when it cannot be trusted."""

import math
from collections import deque
from itertools import pairwise
from statistics import median
from typing import Any

from quad_reach_avoid.control.geometric import multiply, to_body
from quad_reach_avoid.geometry.rotation import from_quaternion
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import NANOSECONDS, State, Vector
from quad_reach_avoid.model.vehicle import GRAVITY

# A change between samples counts as a jump beyond these, plus twice the estimate's error.
POSITION_JUMP = 0.1  # m
VELOCITY_JUMP = 0.5  # m/s
ATTITUDE_JUMP = 0.2  # rad
MOST_ACCELERATION = 4 * GRAVITY
LEAST_MOTION = 1e-3  # m/s or rad/s: a vehicle this fast cannot repeat its pose exactly
LONGEST_TICK = 0.05  # s
REMEMBERED = 64  # samples
# The frames of the twist: both parts in the body, both in the world, or only the linear part there.
TWIST_FRAMES = ("body", "world", "mixed")


def state_from_odometry(position: Vector, quaternion: Any, linear: Vector, rate: Vector) -> State:
    """Take nav_msgs/Odometry's numbers: the quaternion as (x, y, z, w), the twist in the body."""
    x, y, z, w = quaternion
    rotation = from_quaternion(w, x, y, z)
    return State(position, multiply(rotation, linear), rotation, rate)


def with_twist_in(frame: str, state: State) -> State:
    """Correct a state that was read as if the twist were in the body, when it is in `frame`."""
    if frame == "body":
        return state
    position, velocity, rotation, rate = state
    rate = to_body(rotation, rate) if frame == "world" else rate
    return State(position, to_body(rotation, velocity), rotation, rate)


def is_planar(state: State) -> bool:
    """Whether the sample has the exact zeros of a ground robot's odometry."""
    return not (state.position[2] or state.rate[0] or state.rate[1])


def is_finite(state: State) -> bool:
    position, velocity, (first, second, third), rate = state
    return math.isfinite(math.hypot(*position, *velocity, *first, *second, *third, *rate))


class OdometryWatch:
    """Compares each sample with the one before."""

    def __init__(self, uncertainty: Uncertainty, timeout: float) -> None:
        self._uncertainty, self._timeout = uncertainty, timeout
        self._recent: deque[tuple[int, State]] = deque(maxlen=REMEMBERED)  # in order of stamps
        self._frozen_for = 0.0
        self.jumped = False  # whether the last sample's fault was a jump of the estimate

    @property
    def frozen(self) -> bool:
        return self._frozen_for > self._timeout

    @property
    def usual_period(self) -> float | None:
        """Seconds between the recent samples, in the median."""
        gaps = [after[0] - before[0] for before, after in pairwise(self._recent)]
        return median(gaps) / NANOSECONDS if gaps else None

    def is_late(self, stamp: int, state: State) -> bool:
        """Whether the sample is of a moment already past. After a step of the clock it is not."""
        if not self._recent or stamp > self._recent[-1][0]:
            return False
        for at, old in self._recent:
            if at == stamp and math.dist(old.position, state.position) == 0:
                return True
        newest_at, newest = self._recent[-1]
        age = (newest_at - stamp) / NANOSECONDS
        if age > self._timeout or (period := self.usual_period) is None:
            return False
        # It is either where the vehicle was then, or where it is next.
        then, next_one = (
            [x + v * seconds for x, v in zip(newest.position, newest.velocity, strict=True)]
            for seconds in (-age, period)
        )
        room = 2 * self._uncertainty.position
        return math.dist(state.position, then) <= math.dist(state.position, next_one) + room

    def fault(self, stamp: int, state: State) -> str:
        """Return what is wrong with this sample, or an empty string."""
        self.jumped = False
        if not is_finite(state):
            return "the odometry holds NaN, infinity or a quaternion that is no rotation"
        last = self._recent[-1] if self._recent else None
        if last and stamp <= last[0]:
            self._recent.clear()
        self._recent.append((stamp, state))
        if last is None:
            return ""
        step, before = (stamp - last[0]) / NANOSECONDS, last[1]
        if step <= 0:
            return f"the odometry went back {-step:.3f} s: it is out of order, or time jumped"
        if step > self._timeout:
            return f"the odometry skipped {step:.3f} s: samples were lost, or time jumped"
        jump = self._jump(step, before, state)
        self.jumped = bool(jump)
        return self._freeze(step, before, state) or jump

    def _freeze(self, step: float, before: State, state: State) -> str:
        repeated = math.dist(state.position, before.position) == 0 and (
            tuple(state.rotation[0]) == tuple(before.rotation[0])
            and tuple(state.rotation[2]) == tuple(before.rotation[2])
            and math.hypot(*state.velocity, *state.rate) > LEAST_MOTION
        )
        self._frozen_for = self._frozen_for + step if repeated else 0.0
        if self.frozen:
            return f"the odometry is frozen: the same pose for {self._frozen_for:.3f} s, in motion"
        return ""

    def _jump(self, step: float, before: State, state: State) -> str:
        allowed = self._uncertainty
        (x, y, z), (u, v, w) = before.position, before.velocity
        moved = math.dist(state.position, (x + u * step, y + v * step, z + w * step))
        speeding = MOST_ACCELERATION * step + 2 * allowed.velocity
        if moved > POSITION_JUMP + 2 * allowed.position + speeding * step:
            return f"the position estimate jumped {moved:.2f} m"
        change = math.dist(state.velocity, before.velocity)
        if change > VELOCITY_JUMP + speeding:
            return f"the velocity estimate jumped {change:.2f} m/s"
        half_chord = math.hypot(*map(math.dist, state.rotation, before.rotation)) / math.sqrt(8)
        turn = 2 * math.asin(min(half_chord, 1.0))
        if turn > ATTITUDE_JUMP + 2 * allowed.attitude + math.hypot(*state.rate) * step:
            return f"the attitude estimate jumped {turn:.2f} rad"
        return ""


class Silence:
    """How long nothing has been heard, by a clock that may pause or jump."""

    def __init__(self) -> None:
        self.heard = False  # set this at each message
        self._seconds = 0.0
        self._now: int | None = None

    def tick(self, now: int) -> float:
        """Return the seconds of silence. A long tick counts little: the listener was deaf."""
        step = 0.0 if self._now is None else (now - self._now) / NANOSECONDS
        self._seconds = 0.0 if self.heard else self._seconds + min(max(step, 0.0), LONGEST_TICK)
        self._now, self.heard = now, False
        return self._seconds
