"""Everything that the two linear loops leave out, bounded as inputs to them."""

import math
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.actuators import Actuators
from quad_reach_avoid.certify.robust.attitude import AttitudeInputs
from quad_reach_avoid.certify.robust.estimate import Offsets, Shift, shifted
from quad_reach_avoid.certify.robust.motion import Change, Motion
from quad_reach_avoid.certify.robust.split import Bound, Split
from quad_reach_avoid.certify.robust.translation import central_drag, scale_error, wind
from quad_reach_avoid.model.scenario import Uncertainty


class Assumed(NamedTuple):
    """The bounds that the remainders are bounded from. Each signal is continuous in time."""

    motion: Motion
    velocity: Bound  # |e_v|
    rate: Split  # e_ω
    first_rate: Split  # e_ω at t = 0
    command: Split  # u, the linear part of the torque
    lateness: Bound  # N: how far the thrust of the last moments is from the present one

    @property
    def body_rate(self) -> Split:
        return self.rate + self.motion.demanded_rate


class Remainders:
    """δ is the force that the model does not know: `outside`, and `thrust_error` along b."""

    def __init__(self, assumed: Assumed, budget: Uncertainty, actuators: Actuators) -> None:
        self.assumed, self.budget, self.actuators = assumed, budget, actuators
        true, self.body_rate = assumed.motion, assumed.body_rate
        self.shift: Shift = shifted(true, Offsets.of(budget))
        seen = self.shift.motion
        self.thrust = seen.pose.force.least * seen.pose.aligned, seen.pose.force.greatest
        self.wind = wind(budget, true.curve.speed, assumed.velocity)
        self.outside = self.wind + central_drag(budget) * assumed.velocity
        wrong = seen.thrust_change(self.shift.change) + scale_error(budget) * self.thrust[1]
        self.thrust_error = (
            actuators.average(wrong)
            + (1 + scale_error(budget)) * budget.force * actuators.before_start
            + assumed.lateness
        )
        self.unknown = self.outside + self.thrust_error  # |δ|
        self.leftover = true.leftover(assumed.rate)
        self.noise = self._noise()
        # The torque commanded, less u.
        self.torque = true.nonlinear_torque(assumed.rate) + self.noise

    def forces(self) -> tuple[Split, Split]:
        """Bound the position loop's input without the slip, and with it."""
        pose, error = self.assumed.motion.pose, self.thrust_error
        along_b, blown = Split(error * pose.sine, error, error), Split.ball(self.wind)
        return blown + along_b, blown + (pose.slip + along_b).within(
            np.hypot(pose.slip.norm, error)
        )

    def lateness(self) -> Bound:
        true, actuators = self.assumed.motion, self.actuators
        slope = true.thrust_rate(self.body_rate.h) + true.model.damping * self.unknown
        first = true.signals.feedback.along(true.pose.sine) + true.model.weight * true.pose.sag
        return actuators.convolved(slope) + first[0] * actuators.before_start

    def attitude(self) -> AttitudeInputs:
        assumed, budget, actuators = self.assumed, self.budget, self.actuators
        true, inertia = assumed.motion, assumed.motion.model.inertia
        turning, mismatch = self.mismatch()
        command = (assumed.command + self.torque).norm
        late, now = self.noise.norm + budget.thrust * command, (inertia @ mismatch).norm
        by_rate = by_acceleration = np.zeros_like(now)
        if actuators.mean_age:
            slope, by_rate, by_acceleration = self.slope(mismatch)
            now = now + actuators.convolved(slope) + self._late_rough()
        rough = inertia @ (true.snap_term + true.yaw_term)
        first = (true.nonlinear_torque(assumed.first_rate) + rough).norm[0]
        first += (1 + budget.thrust) * budget.torque
        return AttitudeInputs(
            torque=budget.torque + now + actuators.average(late) + first * actuators.before_start,
            by_rate=by_rate,
            by_acceleration=by_acceleration,
            rate=turning,
            kinematic=true.pose.kinematic,
            rate_error=assumed.rate.norm,
        )

    def mismatch(self) -> tuple[Bound, Split]:
        """δ changes F's rate without the law knowing. Bound its errors in Rᵀw and in α."""
        true = self.assumed.motion
        pose, a, least = true.pose, true.model.damping, true.pose.force.least
        turning = pose.swing((self.outside + pose.misalignment * self.thrust_error) / least)
        return a * turning.norm, (
            true.model.stiffness * turning
            + pose.swing(a * a * pose.misalignment * self.unknown / least)
            + true.rate_change(a * self.unknown)
        )

    def _noise(self) -> Split:
        """Bound how far the estimate's errors move the torque."""
        shift, error = self.shift, self.budget.rate
        model, body_rate = shift.motion.model, self.body_rate + Split.ball(error)
        fixed, by_rate = shift.motion.feedforward_change(shift.change, body_rate)
        rough = shift.motion.snap_term_change(shift.change) + shift.motion.yaw_term_change(
            shift.change
        )
        feedforward = fixed + error * (by_rate + Split(model.damping, 0.0)) + Split.ball(rough)
        return (
            model.gains.kr * shift.attitude
            + model.gains.kw * shift.rate
            + model.inertia @ feedforward
            + Split.ball(2 * model.gyroscopic * body_rate.norm * error)
        )

    def _late_rough(self) -> Bound:
        """Bound the rotors' average of J times α's rough part, less its present value."""
        true, actuators = self.assumed.motion, self.actuators
        inertia, curve = true.model.inertia, true.curve
        snap_term, yaw_term = ((inertia @ part).norm for part in (true.snap_term, true.yaw_term))
        of_snap = actuators.average(snap_term) + snap_term
        if math.isfinite(curve.crackle):
            force_rate = true.force_rate + Split.ball(true.model.damping * self.unknown)
            turned = true.snap_term_change(Change(force_rate, turn=self.body_rate.norm))
            slope = true.pose.swing(curve.crackle / true.pose.force.least) + Split.ball(turned)
            late = actuators.mean_age * actuators.average((inertia @ slope).norm)
            of_snap = np.minimum(of_snap, late)
        return of_snap + actuators.average(yaw_term) + yaw_term

    def slope(self, mismatch: Split) -> tuple[Bound, Bound, Bound]:
        """Bound the rate of the torque's smooth nonlinear part: x + y |e_ω| + z |ė_ω|."""
        true, body_rate = self.assumed.motion, self.body_rate
        model, curve, inertia = true.model, true.curve, true.model.inertia
        a, tilting = model.damping, Split(true.model.damping, 0.0)
        translating = Change(
            force=true.force_rate + Split.ball(a * self.unknown),
            stiffness_term=model.stiffness * (true.signals.push.norm + self.unknown),
            acceleration=curve.jerk.norm,
            jerk=curve.snap.norm,
            yaw_rate=curve.yaw_acceleration,
        )
        fixed, by_acceleration = true.feedforward_change(translating, body_rate)
        by_rate, _ = true.feedforward_change(Change(tip=1.0, turn=1.0), body_rate)
        # ω = e_ω + Rᵀw, and the rate of Rᵀw is `demanded` less a P e_ω.
        demanded = self.leftover + mismatch
        factor = (inertia @ by_acceleration).norm + 2 * model.gyroscopic * body_rate.norm
        fixed += true.demanded_rate.norm * by_rate + demanded.h * tilting
        return (
            (inertia @ fixed).norm + factor * demanded.norm,
            (inertia @ (by_rate + a * tilting)).norm + a * factor,
            factor + inertia.norm * a * model.skew,
        )
