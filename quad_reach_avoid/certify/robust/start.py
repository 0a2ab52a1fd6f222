"""Where the true errors can be at t = 0, when the estimate is in the initial set."""

import math
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.published.lyapunov import cross_weight
from quad_reach_avoid.certify.robust.estimate import Offsets, shifted
from quad_reach_avoid.certify.robust.model import Curve, Model
from quad_reach_avoid.certify.robust.motion import Motion, Signals
from quad_reach_avoid.certify.robust.pose import Demanded, Pose
from quad_reach_avoid.certify.robust.split import Split
from quad_reach_avoid.certify.robust.translation import FEEDBACK, Displacement, output_rows
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.scenario import InitialSet, Tolerances, Uncertainty


class Start(NamedTuple):
    attitude: Split  # e_R
    rate_axes: Array  # e_ω is in the ellipsoid with these semi-axes along the principal axes


def start_displacement(model: Model, starts: InitialSet, budget: Uncertainty) -> Displacement:
    if isinstance(starts, Tolerances):
        position, velocity = starts.position + budget.position, starts.velocity + budget.velocity
        return Displacement(np.zeros((2, 2)), position, velocity)
    gains = model.gains
    c1 = cross_weight(gains.kp, gains.kv, model.mass, gains.gamma1)
    root = np.linalg.cholesky(np.linalg.inv([[gains.kp, c1], [c1, model.mass]]))
    return Displacement(math.sqrt(2 * starts.v1_max) * root, budget.position, budget.velocity)


def start_attitude(model: Model, starts: InitialSet, budget: Uncertainty) -> Start:
    """Go from the start itself, or from the estimate, to the true state by `shifted`."""
    ellipsoid, position, velocity = start_displacement(model, starts, budget)
    if isinstance(starts, Tolerances):
        turned = starts.attitude + budget.attitude, starts.rate + budget.rate
        attitude, rate_axes = 0.0, np.zeros(3)
    else:
        turned = budget.attitude, budget.rate
        psi = starts.alpha_psi * starts.psi_max
        attitude = math.sqrt(psi * (2 - psi)) if psi < 1 else math.nan
        energy = model.gains.kr * (1 - starts.alpha_psi) * starts.psi_max
        rate_axes = np.sqrt(2 * energy / model.moments)
    sizes = np.linalg.norm(output_rows(model) @ ellipsoid, axis=1)[FEEDBACK:]
    feedback, drift, slew = map(Split.ball, sizes)
    hover = Curve.hover(model.weight)
    with np.errstate(invalid="ignore"):
        pose = Pose(Demanded(hover, feedback), Split.ball(attitude))
        signals = Signals(feedback, drift, feedback, slew).pushed(model, pose.slip)
        shift = shifted(Motion(model, hover, signals, pose), Offsets(position, velocity, *turned))
    rate = float(shift.rate.norm)
    if not math.isfinite(rate):
        raise NotCertified("the start's errors may tip the vehicle too far to bound")
    grown = rate_axes * (1 + rate / rate_axes.min()) if rate_axes.any() else np.full(3, rate)
    return Start(shift.motion.pose.attitude, grown)
