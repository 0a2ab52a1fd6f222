"""Bounds on the signals inside the control law, and on how fast they change with the state.

R_d's angular velocity in the world is w = L(F) G + ψ̇ n, where G is the model's Ḟ. The law's
feedforward is α = d/dt (Rᵀw) along the model. Below, a = kv/m and c = kp/m.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.model import Curve, Model
from quad_reach_avoid.certify.robust.pose import Pose
from quad_reach_avoid.certify.robust.split import NOTHING, Bound, Split

BENDING = 1.155  # above 2/√3, which bounds the second derivative of F/|F| at |F| = 1


class Signals(NamedTuple):
    """In the world."""

    feedback: Split  # A = -kp e_p - kv e_v
    drift: Split  # a A/2 + kp e_v
    push: Split  # q = f b - m (g e3 + p̈_d), the model's m ė_v
    slew: Split  # -kp e_v - a q, the model's Ȧ

    def pushed(self, model: Model, push: Split) -> Signals:
        """Widen the bounds by a change in q."""
        return self._replace(push=self.push + push, slew=self.slew + model.damping * push)


class Change(NamedTuple):
    """Bounds on the rates of what the law reads, along any path, in time or not."""

    force: Split = NOTHING  # F
    stiffness_term: Bound = 0.0  # kp e_v
    tip: Bound = 0.0  # b
    turn: Bound = 0.0  # R
    acceleration: Bound = 0.0  # m p̈_d
    jerk: Bound = 0.0  # its derivative
    yaw_rate: Bound = 0.0


class Motion:
    """w is Ω = n x ṅ, plus a twist about n."""

    def __init__(self, model: Model, curve: Curve, signals: Signals, pose: Pose) -> None:
        self.model, self.curve, self.signals, self.pose = model, curve, signals, pose
        force = pose.force
        self.force_rate = signals.slew + curve.jerk  # G
        self.swinging = self.force_rate.across(force.sine) / force.least  # |Ω|
        self.relative_rate = self.force_rate.norm / force.least  # |G| over |F|
        self.demanded_rate = pose.swing(self.swinging) + pose.spin(curve.yaw_rate)
        # α's rough part need not be smooth in time: Rᵀ L(F) m snap, and Rᵀ n ψ̈.
        self.snap_term = pose.swing(curve.snap.across(force.sine) / force.least)
        self.yaw_term = pose.spin(curve.yaw_acceleration)

    def thrust_rate(self, roll_rate: Bound) -> Bound:
        """Bound the model's ḟ, given a bound on the x and y parts of ω."""
        return self.force_rate.along(self.pose.sine) + self.pose.slip.norm * roll_rate

    def thrust_change(self, change: Change) -> Bound:
        return change.force.along(self.pose.sine) + self.pose.slip.norm * change.tip

    def rate_change(self, force_change: Bound) -> Split:
        """Bound how w changes when F does and G does not."""
        force = self.pose.force
        return Split.ball(
            (force.slope * self.relative_rate + self.curve.yaw_rate) * force_change / force.least
        )

    def demanded_rate_change(self, change: Change) -> Split:
        """Bound the rate of Rᵀw."""
        transverse = self._transverse_rate(change)
        across = (
            change.stiffness_term + change.jerk
        ) / self.pose.force.least + self.model.damping * transverse
        return (
            self.pose.swing(across)
            + self.rate_change(change.force.norm)
            + Split.ball(change.turn * self.demanded_rate.norm + change.yaw_rate)
        )

    def leftover(self, rate: Split) -> Split:
        """Bound α + a P e_ω, given a bound on e_ω. P keeps the principal axes that tilt."""
        model, curve, pose = self.model, self.curve, self.pose
        force, misalignment, a = pose.force, pose.misalignment, model.damping
        swinging, twist, demanded = self.swinging, force.half_tangent, self.demanded_rate
        roll_rate, twisting = rate.h + demanded.h, curve.yaw_rate + twist * swinging
        # Ω̇ is -a (n·b) n x ḃ, plus `rest`.
        driving = model.stiffness * self.signals.push + a * curve.jerk + curve.snap
        rest = (
            driving.across(force.sine)
            + a * self.thrust_rate(roll_rate) * misalignment
            + 2 * self.force_rate.along(force.sine) * swinging
        ) / force.least
        axial_acceleration = pose.spin(curve.yaw_acceleration + (twist * swinging) ** 2 / 2)
        sideways = a * (demanded.h + roll_rate * misalignment * pose.lever) + twisting * swinging
        about_z = roll_rate * self._yaw_arm() + twisting * misalignment * (swinging + roll_rate)
        return (
            pose.swing(rest)
            + axial_acceleration
            + Split(sideways + rate.cross(demanded).h, about_z)
            + Split.ball(a * model.skew * rate.norm)
        ).within(np.inf)

    def nonlinear_torque(self, rate: Split) -> Split:
        """Bound the law's torque less its linear part u, given a bound on e_ω."""
        gyroscopic = self.model.gyroscopic_torque(rate + self.demanded_rate)
        return self.model.inertia @ self.leftover(rate) + gyroscopic

    def feedforward_change(self, change: Change, body_rate: Split) -> tuple[Split, Split]:
        """Bound the rate of α's smooth part, plus a times that of ω's x and y parts.

        The bound is the first result, plus the second times the rate of ω.
        """
        model, curve, pose, force = self.model, self.curve, self.pose, self.pose.force
        a, c, misalignment, least = model.damping, model.stiffness, pose.misalignment, force.least
        relative_rate, roll_rate, moved = (
            self.relative_rate,
            body_rate.h,
            change.force.norm / force.least,
        )
        thrust, thrust_rate = self.thrust_change(change), self.thrust_rate(roll_rate)
        push = np.hypot(thrust, force.greatest * change.tip) + change.acceleration
        slewed = change.stiffness_term + a * push + change.jerk  # the rate of G
        thrust_rate_change = (
            slewed
            + self.force_rate.norm * change.tip
            + roll_rate * (change.force.norm + force.greatest * change.turn)
        )
        # K, the model's F̈ without the snap, and the part of its rate that is across n.
        curving = (
            c * self.signals.push.norm + a * (thrust_rate + curve.jerk.norm)
        ) / least + a * roll_rate
        curved = c * self._transverse_rate(change) + a * (
            (change.jerk + thrust_rate_change * misalignment + thrust_rate * change.tip) / least
            + roll_rate * (thrust / least + change.turn)
        )
        turning = (
            force.size * curving + (force.slope * relative_rate + curve.yaw_rate) * relative_rate
        )  # smooth ẇ
        through_force = (
            moved
            * (
                force.slope * curving
                + relative_rate * (force.bend * relative_rate + BENDING * curve.yaw_rate)
            )
            + slewed / least * (2 * force.slope * relative_rate + curve.yaw_rate)
            + change.yaw_rate * relative_rate
        )
        rotated = change.turn * turning + body_rate.norm * self.demanded_rate_change(change).norm
        by_rate = (
            Split(a * misalignment * pose.lever, a * pose.lever)
            + pose.swing(a * misalignment**2)
            + Split(self.demanded_rate.norm, self.demanded_rate.h, self.demanded_rate.norm)
        )
        return pose.swing(curved) + Split.ball(through_force + rotated), by_rate.within(np.inf)

    def snap_term_change(self, change: Change) -> Bound:
        """Bound the rate of `snap_term` while the snap stays as it is."""
        force = self.pose.force
        bent = force.slope * self.curve.snap.norm * change.force.norm / force.least**2
        return bent + change.turn * self.snap_term.norm

    def yaw_term_change(self, change: Change) -> Bound:
        """Bound the rate of `yaw_term` while ψ̈ stays as it is."""
        axis_rate = change.turn + change.force.norm / self.pose.force.least
        return axis_rate * self.curve.yaw_acceleration

    def _transverse_rate(self, change: Change) -> Bound:
        """Bound the part of q's rate that is across n, over |F|."""
        pose = self.pose
        along_b = pose.misalignment * self.thrust_change(change)
        return change.tip + (along_b + change.acceleration) / pose.force.least

    def _yaw_arm(self) -> Bound:
        """Bound the vector that n x ḃ is dotted with in α's z part."""
        force, weight, a = self.pose.force, self.model.weight, self.model.damping
        low, high = self.pose.aligned**2 / 2, 1 / (1 + force.cosine)
        uneven = np.maximum(high / weight - 0.5 / force.greatest, 0.5 / force.least - low / weight)
        arm = (
            1 / force.least * (self.signals.drift + self.curve.jerk)
            + a * uneven * self.signals.feedback
            + a * high / weight * self.curve.acceleration
        )
        return arm.across(force.sine)
