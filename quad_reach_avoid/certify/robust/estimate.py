"""How far the law's signals are at the estimate from what they are at the true state."""

from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.robust.motion import Change, Motion
from quad_reach_avoid.certify.robust.pose import Demanded, Pose
from quad_reach_avoid.certify.robust.split import Split
from quad_reach_avoid.model.scenario import Uncertainty


class Offsets(NamedTuple):
    """How far a second state is from the first, as norms."""

    position: float
    velocity: float
    attitude: float
    rate: float

    @classmethod
    def of(cls, budget: Uncertainty) -> "Offsets":
        return cls(budget.position, budget.velocity, budget.attitude, budget.rate)


class Shift(NamedTuple):
    """The straight way from one state to another, taken in unit time."""

    motion: Motion  # holds all along it
    change: Change
    attitude: Split  # how far e_R moves
    rate: Split  # how far e_ω moves


def shifted(motion: Motion, offsets: Offsets) -> Shift:
    model, signals, angle = motion.model, motion.signals, offsets.attitude
    kp, kv, a = model.gains.kp, model.gains.kv, model.damping
    pull, brake = kp * offsets.position + kv * offsets.velocity, kp * offsets.velocity
    feedback = signals.feedback + Split.ball(pull)
    force = Demanded(motion.curve, feedback)
    # e_R moves by C times the relative turn, and |C| ≤ 1.
    whole = angle + pull / force.least * force.size
    rough = Pose(force, motion.pose.attitude + Split.ball(whole))
    turn = Split.ball(angle + rough.kinematic * whole) + rough.swing(pull / force.least)
    attitude = turn.within(whole)
    pose = Pose(force, motion.pose.attitude + attitude)

    tipped, thrust = force.greatest * angle, pull + pose.slip.norm * angle
    push = Split(tipped + pose.sine * thrust, thrust + pose.sine * tipped, np.hypot(thrust, tipped))
    drift = a * kp / 2 * offsets.position + abs(kp - a * kv / 2) * offsets.velocity
    moved = signals._replace(
        feedback=feedback,
        drift=signals.drift + Split.ball(drift),
        slew=signals.slew + Split.ball(brake),
    )
    way = Motion(model, motion.curve, moved.pushed(model, push), pose)
    change = Change(Split.ball(pull), brake, angle, angle)
    return Shift(way, change, attitude, Split.ball(offsets.rate) + way.demanded_rate_change(change))
