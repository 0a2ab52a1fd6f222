"""What bounds on the feedback force and on e_R say of the vehicle's geometry.

n is the direction of the demanded force F, and b is the body's z axis. Outside the region where
these bounds make sense they are NaN, which fails every later check.
"""

import numpy as np

from quad_reach_avoid.certify.robust.model import Curve
from quad_reach_avoid.certify.robust.split import Bound, Split


class Demanded:
    """Bounds on F = feedback + m (g e3 + p̈_d)."""

    def __init__(self, curve: Curve, feedback: Split) -> None:
        lift, side = curve.lift_min - feedback.z, curve.acceleration.h + feedback.h
        self.least = np.where(lift > 0, lift, np.nan)  # of |F|, and of its vertical part
        self.greatest = np.minimum(
            np.hypot(side, curve.lift_max + feedback.z), curve.greatest_force + feedback.norm
        )
        self.lean = np.arctan(side / self.least)  # of n from the vertical
        self.sine, self.cosine = np.sin(self.lean), np.cos(self.lean)
        self.half_tangent = self.sine / (1 + self.cosine)
        # L(F), its derivative and its second derivative are within these, for |F| = 1.
        twist, spread = self.half_tangent, 1 / (1 + self.cosine)
        self.size = np.hypot(1, twist)
        self.slope = 1 + twist + spread
        self.bend = 2 * self.slope + spread * (np.sqrt(8 * spread) + 5 * twist)


class Pose:
    def __init__(self, force: Demanded, attitude: Split) -> None:
        """`attitude` bounds e_R, for an attitude error below 90 degrees."""
        self.force, self.attitude = force, attitude
        cosine = np.sqrt(1 - attitude.norm**2)
        self.versine = 1 - cosine  # of the whole attitude error
        self.stretch = np.hypot(1, attitude.z / (1 + cosine))  # of |n x b| over e_R's x and y
        self.misalignment = np.minimum(attitude.h * self.stretch, attitude.norm)  # |n x b|
        self.aligned = np.sqrt(1 - self.misalignment**2)  # the least n·b
        tilt = force.lean + np.arcsin(self.misalignment)  # of b from the vertical
        self.sine, self.sag = np.sin(np.minimum(tilt, np.pi / 2)), 1 - np.cos(tilt)
        self.lever = self.misalignment + force.half_tangent
        self._swing = Split(1 + force.half_tangent * self.misalignment, self.lever, force.size)
        slip = force.greatest * self.misalignment
        self.slip = Split(slip, slip * self.sine, slip)  # f b - F, at right angles to b

    def swing(self, speed: Bound) -> Split:
        """Bound, in the body, how R_d turns when n turns at `speed`: it twists about n as well."""
        return speed * self._swing

    def spin(self, speed: Bound) -> Split:
        """Bound, in the body, a vector along n."""
        return Split(speed * self.misalignment, speed, speed)

    @property
    def kinematic(self) -> Bound:
        """Bound |C - I|, where ė_R = C e_ω."""
        half_sine = self.attitude.norm / np.sqrt(4 - 2 * self.versine)
        return np.maximum(half_sine, self.versine)
