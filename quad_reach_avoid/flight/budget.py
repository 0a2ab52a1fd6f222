"""Checks in flight that the disturbances and the loop's timing keep to their budget.

Between two samples, the change of momentum that the command does not explain is an impulse.
Its fading mean estimates the force or torque acting. The limit is the budget plus the most that
estimate errors, delay, lag and drag could add to that mean, so a flight within the budget raises
no alarm. The converse fails: a small or brief excess can hide in that allowance.
"""

import math

import numpy as np

from quad_reach_avoid.control.geometric import multiply
from quad_reach_avoid.flight.earlier_commands import LAGS_TO_FORGET
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, ZERO, State, Vector, Wrench

FORCE, TORQUE = "disturbance force", "disturbance torque"
PERIOD, LATENCY = "control period", "control latency"

# A short memory answers a large excess quickly. A long one sees a small excess through noise.
_MEMORIES = 0.25, 1.5  # s
_LONGEST_GAP = 0.2  # s: the motion between samples further apart cannot be interpolated
_STAMP_ROUNDING = 2e-6  # s: PX4 stamps in whole microseconds
# What sampling alone may leave unexplained: of the weight, and of weight x radius of gyration.
_FORCE_FLOOR, _TORQUE_FLOOR = 0.005, 0.0005


class BudgetWatch:
    """Feed it every sample that the controller answered, while the vehicle is in the air."""

    def __init__(self, scenario: Scenario) -> None:
        vehicle, budget = scenario.vehicle, scenario.uncertainty
        self._budget, self._mass, self._weight = budget, vehicle.mass, vehicle.weight
        self._inertia = vehicle.inertia.tolist()
        self._most_inertia = float(np.linalg.eigvalsh(vehicle.inertia)[-1])
        gyration = math.sqrt(self._most_inertia / vehicle.mass)
        self._force_limit = budget.force / (1 - budget.mass) + _FORCE_FLOOR * vehicle.weight
        self._torque_limit = budget.torque + _TORQUE_FLOOR * vehicle.weight * gyration
        # Mass and thrust errors change the acceleration that a command gives, by these fractions.
        self._weakest = (1 - budget.thrust) / (1 + budget.mass) - 1
        self._strongest = (1 + budget.thrust) / (1 - budget.mass) - 1
        self._memories = [max(memory, 4 * budget.motor_lag) for memory in _MEMORIES]
        # No computer gives continuous control, so such a scenario sets no limit on timing.
        ideal = budget.period == 0
        self._period_limit = math.inf if ideal else budget.period + _STAMP_ROUNDING
        ideal = ideal and budget.latency == 0
        self._latency_limit = math.inf if ideal else budget.latency + _STAMP_ROUNDING
        self.reset()

    def reset(self) -> None:
        """Forget the past, as when the motors did not follow the commands."""
        self._last: tuple[int, State, Wrench] | None = None
        self._age = 0.0
        self._sums = [[0.0] * 15 for _ in self._memories]
        self.force: Vector = ZERO  # N, world: the estimate, with drag and mass error in it
        self.torque: Vector = ZERO  # N·m, body

    def begin(self) -> None:
        """Judge from here on. The earlier commands still count, as they are still in the motors."""
        self._sums = [[0.0] * 13 + sums[13:] for sums in self._sums]

    def timing(self, period: float | None, latency: float | None) -> list[Condition]:
        """Return the conditions on those of the two times that are known, in seconds."""
        times = (LATENCY, latency, self._latency_limit), (PERIOD, period, self._period_limit)
        return [Condition(name, t, limit, "s") for name, t, limit in times if t is not None]

    def update(
        self,
        stamp_ns: int,
        state: State,
        wrench: Wrench,
        latency_s: float | None = None,
        after_loss: bool = False,
    ) -> list[Condition]:
        """Take an estimate and the command that answered it. Return what can be judged so far.

        `latency_s` is as much of the delay from sample to motors as the caller can measure.
        `after_loss` says that the controller answered samples since the last that was given here.
        """
        last = self._last
        gap = (stamp_ns - last[0]) / NANOSECONDS if last else 0.0
        conditions = self.timing(gap if gap > 0 and not after_loss else None, latency_s)
        if last and 0 < gap <= _LONGEST_GAP:
            delay = max(self._budget.latency, latency_s or 0.0)
            if self._latency_limit == math.inf:
                delay += gap
            delay += gap * after_loss  # the commands that were lost are as good as late ones
            conditions += self._absorb(gap, min(delay, _LONGEST_GAP), *last[1:], state, wrench)
        else:
            self.reset()
        self._last = stamp_ns, state, wrench
        return conditions

    def _absorb(
        self, gap: float, delay: float, before: State, held: Wrench, state: State, wrench: Wrench
    ) -> list[Condition]:
        lag = self._budget.motor_lag
        # Commands from before the first sample still act at first, and they are unknown.
        settled = self._age >= delay + LAGS_TO_FORGET * lag
        self._age += gap
        terms = self._impulses(gap, before, held, state) if settled else (0.0,) * 13
        terms += abs(wrench.thrust - held.thrust), math.dist(wrench.torque, held.torque)
        judged = []
        for index, memory in enumerate(self._memories):
            kept = math.exp(-gap / memory)
            sums = [kept * old + new for old, new in zip(self._sums[index], terms, strict=True)]
            self._sums[index] = sums
            if sums[0] > 0:
                # A step in the command is missing from the motors for this long, fading included.
                late = memory * (math.exp(delay / memory) / (1 - lag / memory) - 1) / kept
                judged.append(self._judge(sums, late))
        if not judged:
            return []
        seconds, fx, fy, fz, tx, ty, tz = sums[:7]
        self.force = fx / seconds, fy / seconds, fz / seconds
        self.torque = tx / seconds, ty / seconds, tz / seconds
        if not math.isfinite(sum(sums)):
            self.reset()
        quick, slow = judged
        _, force, force_limit, along, across = max(quick[0], slow[0])
        _, torque, torque_limit = max(quick[1], slow[1])
        force_cause = "" if force <= force_limit else _force_cause(along, across)
        torque_cause = "" if torque <= torque_limit else "more than uncertainty.torque allows"
        return [
            Condition(FORCE, force, force_limit, "N", detail=force_cause),
            Condition(TORQUE, torque, torque_limit, "N·m", detail=torque_cause),
        ]

    def _impulses(self, gap: float, before: State, held: Wrench, state: State) -> tuple[float, ...]:
        """Return the gap, the unexplained impulses, the thrust's impulse and three allowances."""
        budget, mass, half = self._budget, self._mass, gap / 2
        (ux, uy, uz), (vx, vy, vz) = before.velocity, state.velocity
        (a, b, c), (d, e, f) = before.rotation, state.rotation
        push = held.thrust * half
        gx, gy, gz = push * (a[2] + d[2]), push * (b[2] + e[2]), push * (c[2] + f[2])

        (ox, oy, oz), (wx, wy, wz) = before.rate, state.rate
        kx, ky, kz = multiply(self._inertia, before.rate)
        hx, hy, hz = multiply(self._inertia, state.rate)
        tx, ty, tz = held.torque

        spin, change = math.hypot(wx, wy, wz), math.hypot(wx - ox, wy - oy, wz - oz)
        # An attitude error tips the thrust sideways. Here is only what that adds vertically.
        lean = max(math.hypot(a[2], b[2]), math.hypot(d[2], e[2]))
        tilt_doubt = budget.attitude * (lean + budget.attitude)
        tilt_doubt += gap * change / 4 + (gap * spin) ** 2 / 8
        speed = max(math.hypot(ux, uy, uz), math.hypot(vx, vy, vz)) + budget.velocity
        most_thrust = abs(held.thrust) * (1 + self._strongest)
        force_doubt = most_thrust * tilt_doubt + budget.drag * speed / (1 - budget.mass)
        # Mass and thrust errors may change while the thrust swings from side to side.
        force_doubt += (self._strongest - self._weakest) * abs(held.thrust) * lean
        rate_doubt = budget.rate + change
        torque_doubt = self._most_inertia * rate_doubt * (2 * spin + rate_doubt)
        torque_doubt += budget.thrust * math.hypot(tx, ty, tz)
        return (
            gap,
            mass * (vx - ux) - gx,
            mass * (vy - uy) - gy,
            mass * (vz - uz) - gz + self._weight * gap,
            hx - kx - tx * gap + half * (wy * hz - wz * hy + oy * kz - oz * ky),
            hy - ky - ty * gap + half * (wz * hx - wx * hz + oz * kx - ox * kz),
            hz - kz - tz * gap + half * (wx * hy - wy * hx + ox * ky - oy * kx),
            gx,
            gy,
            gz,
            force_doubt * gap,
            torque_doubt * gap,
            most_thrust * budget.attitude * gap,
        )

    def _judge(self, sums: list[float], late: float) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Return (ratio, value, limit, ...) for the force and for the torque."""
        seconds, fx, fy, fz, tx, ty, tz, gx, gy, gz, force_doubt, torque_doubt = sums[:12]
        budget, (sideways_doubt, thrust_steps, torque_steps) = self._budget, sums[12:]
        pushed = gx * gx + gy * gy + gz * gz + 1e-300
        along = (fx * gx + fy * gy + fz * gz) / pushed
        allowed = min(max(along, self._weakest), self._strongest)
        sideways = math.hypot(fx - allowed * gx, fy - allowed * gy)
        impulse = math.hypot(sideways, fz - allowed * gz)
        force = impulse / seconds
        force_doubt += sideways_doubt * sideways / (impulse + 1e-300)
        across = math.hypot(fx - along * gx, fy - along * gy, fz - along * gz) / math.sqrt(pushed)
        torque = math.hypot(tx, ty, tz) / seconds
        # Estimate errors telescope in a fading sum: together they add at most twice their bound.
        force_doubt += 2 * self._mass * budget.velocity
        force_doubt += (1 + self._strongest) * late * thrust_steps
        torque_doubt += 2 * self._most_inertia * budget.rate
        torque_doubt += (1 + budget.thrust) * late * torque_steps
        force_limit = self._force_limit + force_doubt / seconds
        torque_limit = self._torque_limit + torque_doubt / seconds
        return (
            (force / force_limit, force, force_limit, along, across),
            (torque / torque_limit, torque, torque_limit),
        )


def _force_cause(along: float, across: float) -> str:
    """Both are the unexplained force as a fraction of the thrust."""
    if not abs(along) > 2 * across or along <= -1:
        return "wind or drag: more than uncertainty.force and uncertainty.drag allow"
    side = "heavier" if along < 0 else "lighter"
    return (
        f"the vehicle flies as if {abs(along / (1 + along)):.0%} {side} than its mass: check "
        "the mass and the thrust model, or raise uncertainty.mass"
    )
