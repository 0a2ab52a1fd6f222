"""A model of PX4 for tests: its modes, commands, timeouts and allocator, on a simulated vehicle.

It has no I/O; `px4_autopilot_node` puts it on DDS. It works in PX4's frames and shares no
conversion with the package, so that a wrong sign there cannot cancel here.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.model.state import State
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle

POSITION, HOLD, DESCEND, OFFBOARD, LAND = 2, 4, 12, 14, 18
ACCEPTED, REJECTED, DENIED, UNSUPPORTED = 0, 1, 2, 3
MODES = {(6, 0): OFFBOARD, (4, 3): HOLD, (4, 6): LAND, (3, 0): POSITION}

TO_NED = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
TO_FRD = np.diag([1.0, -1, -1])
PERIODS = (0.008, 0.008, 0.008, 0.016)  # s: a 125 Hz estimator through a 100 Hz limit
STATUS_PERIOD = 0.5  # s: only now does PX4 notice a change in the heartbeat's flags
CHECK_PERIOD = 0.1  # s between tests for a lost heartbeat
COASTING = 0.4  # s on one setpoint, after which the vehicle waits for a node that is merely slow
LATENCY = 0.006  # s: the mean in SITL
LAG = 0.025  # s
RATE_STEP = 0.004  # s: the rate loop runs at 250 Hz in SITL
RATE_GAINS = np.array([0.15, 0.15, 0.2]), np.array([0.2, 0.2, 0.1])  # its default P and I
MIXERS = {  # roll and yaw entries of PX4's matrix for the bundled airframes
    "x500": (0.43773, 0.90909),
    "sih": (0.70711, 1.0),
}


@dataclass
class Settings:
    release: str = "1.16"  # or "1.15"
    system_id: int = 1
    offboard_timeout: float = 0.2  # COM_OF_LOSS_T
    has_gps: bool = True  # without it Hold is refused
    can_arm: bool = True
    answers: dict = field(default_factory=dict)  # command number: result, or None for silence
    ground: tuple = (0.0, 0.0, 0.0)  # where it stands in the scenario's frame: PX4's origin
    heading: float = 0.0  # rad from north
    disturbances: dict = field(default_factory=dict)


class Autopilot:
    def __init__(self, vehicle, settings=None):
        self.settings = settings = settings or Settings()
        curve = vehicle.px4.thrust_curve
        rotors = replace(vehicle.rotors, min_thrust=curve[0], max_thrust=curve.sum())
        level = TO_NED @ Rotation.from_euler("z", settings.heading).as_matrix() @ TO_FRD
        self.vehicle = vehicle
        self.plant = SimulatedVehicle(
            replace(vehicle, rotors=rotors),
            State(settings.ground, rotation=level),
            Disturbances(**{"motor_lag": LAG, "latency": LATENCY, **settings.disturbances}),
            floor=settings.ground[2],
        )
        (r, w), p = MIXERS[vehicle.name], 0.70711
        self.mixer = np.array([(-r, p, w, -1), (r, -p, 1, -1), (r, p, -w, -1), (-r, -p, -1, -1)])

        self.armed, self.intention, self.mode, self.failsafe = False, HOLD, HOLD, False
        self.outside = None  # what it takes from outside: "wrench", "rates", or neither
        self.status_due = True
        self.estimate_valid, self.reset_counter, self.offset = True, 0, np.zeros(3)
        self.dead_reckoning = False
        self.fights = 0  # setpoints that came while its own controllers were running
        self.history = []  # (time, event)
        self._heartbeat, self._heartbeat_at, self._signal_lost = None, -math.inf, True
        self._commanded_at = math.inf
        self._rates, self._rate_integral = None, np.zeros(3)
        self._thrust, self._goal, self._integral = 0.0, None, np.zeros(3)
        self._steps, self._status_at, self._checked_at, self._airborne_at = 0, 0.0, 0.0, 0.0
        self._estimate()

    @property
    def time(self):
        return self.plant.time_ns / 1e9

    def command(self, number, param1, param2, param3, target_system):
        """Return the result to acknowledge with, or None for no answer."""
        if target_system not in (0, self.settings.system_id):
            return None
        mode = MODES.get((round(param2), round(param3)))
        self.history.append((self.time, "asked to arm" if number == 400 else f"asked for {mode}"))
        if number in self.settings.answers:
            return self.settings.answers[number]
        if number == 176 and param1 == 1 and mode is not None:
            return ACCEPTED if self.choose_mode(mode) else REJECTED
        if number == 400 and param1 == 1:
            if not self.can_arm:
                return REJECTED
            self.armed, self.status_due, self._airborne_at = True, True, self.time + 8
            self.history.append((self.time, "armed"))
            return ACCEPTED
        return UNSUPPORTED

    def arm_by_hand(self, hovering_at=None, yaw=0.0):
        """As the pilot does, in position mode; and perhaps flies it to a hover."""
        self.armed, self.status_due, self._airborne_at = True, True, self.time + 8
        self.intention = self.mode = POSITION
        if hovering_at is not None:
            rotation = Rotation.from_euler("z", yaw).as_matrix()
            self.plant.state = State(hovering_at, rotation=rotation)
            self._estimate()

    def choose_mode(self, mode):
        """As a command or the pilot's switch does."""
        forced = mode == LAND and self.settings.release != "1.15"
        if self.armed and not forced and not self._can_run(mode):
            return False
        self.intention, self.status_due = mode, True
        return True

    @property
    def can_arm(self):
        return self.settings.can_arm and self._can_run(self.mode)

    def heartbeat(self, position, body_rate, thrust_and_torque):
        kinds = (None, position), ("rates", body_rate), ("wrench", thrust_and_torque)
        self._heartbeat = next((kind for kind, flag in kinds if flag), None)
        self._heartbeat_at = self.time
        if self._signal_lost:
            self._checked_at, self.status_due = -math.inf, True

    def trajectory_setpoint(self, position, yaw):
        if self.mode == OFFBOARD:
            self._goal = np.array(position, dtype=float), yaw

    def thrust_setpoint(self, xyz):
        self._thrust = xyz[2]

    def torque_setpoint(self, xyz):
        """Only the torque runs the allocator, with whichever thrust came last."""
        self.fights += self.outside != "wrench"
        self._commanded_at = self.time
        self._allocate(xyz)

    def rates_setpoint(self, rates, thrust):
        self.fights += self.outside != "rates"
        self._commanded_at, self._rates, self._thrust = self.time, np.array(rates), thrust[2]

    def _allocate(self, xyz):
        if self.armed:
            outputs = desaturated(self.mixer, np.array([*xyz, self._thrust], dtype=float))
            idle, linear, square = self.vehicle.px4.thrust_curve
            self.plant.command_rotors((idle + outputs * (linear + square * outputs)).tolist())

    def reset_estimate(self, jump):
        self.offset, self.reset_counter = self.offset + jump, self.reset_counter + 1

    def step(self):
        """Advance to the next odometry sample. Return whether the status is to be published."""
        period = PERIODS[self._steps % len(PERIODS)]
        self._steps += 1
        if not self.armed:
            self.plant.stop_motors()
        elif self.outside is None:
            self._control(period)
        before = self.plant.state
        if self.armed and self.outside == "rates" and self._rates is not None:
            self._follow_rates(period)
        else:
            self.plant.advance(period)
        if self.outside and self.time > self._commanded_at + COASTING:
            self.plant.state = before
        self._estimate()
        return self._commander()

    def _follow_rates(self, period):
        for _ in range(round(period / RATE_STEP)):
            error = self._rates - TO_FRD @ self.plant.state.rate
            self._rate_integral += RATE_GAINS[1] * error * RATE_STEP
            self._allocate(RATE_GAINS[0] * error + self._rate_integral)
            self.plant.advance(RATE_STEP)

    def _estimate(self):
        state = self.plant.measure()
        self.position = TO_NED @ np.subtract(state.position, self.settings.ground) + self.offset
        self.velocity = TO_NED @ state.velocity
        self.rotation = TO_NED @ np.array(state.rotation) @ TO_FRD
        self.rate = TO_FRD @ state.rate

    def _can_run(self, mode):
        if mode == OFFBOARD:
            return not self._signal_lost
        return self.estimate_valid and (mode != HOLD or self.settings.has_gps)

    def _commander(self):
        now = self.time
        if now >= self._checked_at + CHECK_PERIOD:
            self._checked_at = now
            self._signal_lost = now > self._heartbeat_at + self.settings.offboard_timeout
        # The intention outlives a failsafe: a heartbeat that comes back brings offboard back.
        mode = self.intention
        self.failsafe = self.armed and mode == OFFBOARD and self._signal_lost
        if self.failsafe:
            mode = next(filter(self._can_run, (HOLD, LAND)), DESCEND)
        if mode != self.mode:
            self.mode, self._goal, self.status_due = mode, None, True
            self.history.append((now, f"{'failsafe' if self.failsafe else 'mode'} {mode}"))
        if not self.plant.on_floor:
            self._airborne_at = now
        elif self.armed and now > self._airborne_at + 2:
            self.armed, self.status_due = False, True
            self.history.append((now, "disarmed"))
        if not self.status_due and now < self._status_at + STATUS_PERIOD:
            return False
        self.status_due, self._status_at = False, now
        outside = self._heartbeat if self.mode == OFFBOARD else None
        if outside != self.outside:
            self.outside, self._goal = outside, None
            self.history.append((now, "outside control" if outside else "own control"))
        return True

    def _control(self, period):
        """A cascade that stands in for PX4's, with an integral in place of its hover estimate."""
        vehicle, rotation = self.vehicle, self.rotation
        if self._goal is None:
            heading = math.atan2(rotation[1, 0], rotation[0, 0])
            self._goal = self.position + 0.3 * self.velocity, heading
        goal, yaw = self._goal
        wanted = np.clip(1.5 * (goal - self.position), -2, 2)
        if self.mode in (LAND, DESCEND):
            wanted[2] = 1.0
        if not self.plant.on_floor:
            self._integral += 4.0 * period * (wanted - self.velocity)
        force = vehicle.mass * (5.0 * (wanted - self.velocity) + self._integral - [0, 0, 9.81])
        down = -force / math.hypot(*force)
        in_body = rotation.T @ down
        turn = math.remainder(yaw - math.atan2(rotation[1, 0], rotation[0, 0]), math.tau)
        rate = np.array([-7 * in_body[1], 7 * in_body[0], min(max(3 * turn, -1.5), 1.5)])
        torque = TO_FRD @ vehicle.inertia @ ([16, 16, 6] * (rate - self.rate))
        self.plant.command_rotors(
            (vehicle.rotors.mixer @ [-force @ rotation[:, 2], *torque]).tolist()
        )


def desaturated(mixer, setpoint):
    """With MC_AIRMODE 0: lower the thrust but never raise it, and give up yaw first."""
    outputs = mixer @ setpoint
    if outputs.min() >= 0 and outputs.max() <= 1:
        return outputs
    roll, pitch, yaw, lift = mixer.T
    outputs = relieved(outputs - yaw * setpoint[2], lift, only_along=True)
    outputs = relieved(relieved(outputs, roll), pitch)
    outputs = relieved(outputs + yaw * setpoint[2], yaw, top=1.15)
    return np.clip(relieved(outputs, lift, only_along=True), 0, 1)


def relieved(outputs, direction, top=1.0, only_along=False):
    for share in 1.0, 0.5:
        steps = (np.clip(outputs, 0, top) - outputs) / direction
        step = min(steps.min(), 0) + max(steps.max(), 0)
        if only_along and share == 1.0 and step < 0:
            break
        outputs = outputs + share * step * direction
    return outputs
