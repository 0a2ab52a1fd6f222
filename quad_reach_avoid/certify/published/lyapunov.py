"""The Lyapunov analysis of Serry, Chang and Liu (arXiv 2405.20502), for an ideal vehicle.

Names follow the paper. docs/theory/published-method.md lists the departures from its text.
"""

import math
from dataclasses import dataclass

import numpy as np

from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import InitialSet, LyapunovSet, Tolerances
from quad_reach_avoid.model.vehicle import Vehicle


def cross_weight(stiffness: float, damping: float, inertia: float, gamma: float) -> float:
    """Return c1 or c2: the share `gamma` of the largest weight that keeps V definite."""
    product = stiffness * inertia
    return gamma * min(math.sqrt(product), 4 * product * damping / (damping**2 + 4 * product))


@dataclass(frozen=True)
class LyapunovBounds:
    """√V(t) ≤ L(t) ≤ Lu, and so |e_p| ≤ Lp, |e_v| ≤ Lv and |kp e_p + kv e_v| ≤ Lf."""

    c1: float
    c2: float
    beta: float
    alpha0: float
    alpha1: float
    alpha2: float
    v1_max: float
    v2_max: float
    output_norms: tuple[float, float, float]  # take √V1 to position, velocity and force

    def envelope(self, time: float) -> float:
        """Return L(t)."""
        lag = self.beta - self.alpha0 / 2
        integral = -math.expm1(-lag * time) / lag if lag else time
        growth = self.alpha1 * math.sqrt(self.v2_max) / (2 * self.beta) - self.alpha0 / 2 * time
        if growth > 700:  # exp would overflow
            return math.inf
        return math.exp(growth) * (self._initial + self._forcing * integral)

    @property
    def peak_time(self) -> float:
        """t_m, in a form that stays accurate as β nears α0/2."""
        decay, ratio = self.alpha0 / 2, self._initial / self._forcing
        lag = self.beta - decay
        if lag == 0:
            return max(1 / decay - ratio, 0.0)
        return max((math.log1p(lag / decay) - math.log1p(lag * ratio)) / lag, 0.0)

    @property
    def peak(self) -> float:
        """Lu."""
        return self.envelope(self.peak_time)

    @property
    def errors(self) -> tuple[float, float, float]:
        """Lp, Lv and Lf."""
        peak, (position, velocity, force) = self.peak, self.output_norms
        return position * peak, velocity * peak, force * peak

    @property
    def _initial(self) -> float:
        return math.sqrt(self.v1_max + self.v2_max)

    @property
    def _forcing(self) -> float:
        return self.alpha2 * math.sqrt(self.v2_max) / 2


def lyapunov_bounds(
    vehicle: Vehicle, gains: Gains, starts: LyapunovSet, specific_force: float
) -> LyapunovBounds:
    """Evaluate the paper's constants, for |p̈_d + g e3| at most `specific_force` in norm.

    Each 6 by 6 matrix of the paper is three 2 by 2 blocks, one per principal axis.
    """
    m, kp, kv, kr, kw = vehicle.mass, gains.kp, gains.kv, gains.kr, gains.kw
    moments = np.linalg.eigvalsh(vehicle.inertia).tolist()
    psi, share = starts.psi_max, starts.alpha_psi
    c1 = cross_weight(kp, kv, m, gains.gamma1)
    c2 = cross_weight(kr, kw, moments[0], gains.gamma2)

    m1 = _symmetric(kp, c1, m) / 2
    w1 = _symmetric(c1 * kp / m, c1 * kv / (2 * m), kv - c1)
    attitude_rates = [
        _least_ratio(
            _symmetric(c2 * kr / j, c2 * kw / (2 * j), kw - c2),
            _symmetric(2 * kr / (2 - psi), c2, j) / 2,
        )
        for j in moments
    ]
    beta = min(attitude_rates) / 2
    tilt = max(_output_norm(1, 0, _symmetric(kr, c2, j) / 2) for j in moments)
    coupling = _output_norm(c1 / m, 1, m1) * tilt * math.sqrt(2 / (2 - psi))
    feedback = _output_norm(kp, kv, m1)
    return LyapunovBounds(
        c1=c1,
        c2=c2,
        beta=beta,
        alpha0=min(_least_ratio(w1, m1), 2 * beta),
        alpha1=coupling * feedback,
        alpha2=coupling * m * specific_force,
        v1_max=starts.v1_max,
        v2_max=(kr + 2 * c2 * math.sqrt(kr / moments[0] * share * (1 - share))) * psi,
        output_norms=(_output_norm(1, 0, m1), _output_norm(0, 1, m1), feedback),
    )


def enclosing_set(starts: InitialSet, vehicle: Vehicle, gains: Gains) -> LyapunovSet:
    """Return a set of the paper's form that holds every start within the tolerances."""
    if not isinstance(starts, Tolerances):
        return starts
    m, kp, kv, weight = vehicle.mass, gains.kp, gains.kv, vehicle.weight
    position, velocity = starts.position, starts.velocity
    feedback = kp * position + kv * velocity
    if feedback >= weight:
        raise NotCertified(
            f"initial_set: its errors ask for {feedback:.3g} N of feedback, and the vehicle "
            f"weighs {weight:.3g} N. Tighten initial_set, or lower kp and kv."
        )
    # The errors tilt R_d away from level and set it turning, which adds to the attitude's own.
    lean = math.asin(feedback / weight)
    angle = min(starts.attitude + lean, math.pi)
    acceleration = (feedback + (weight + feedback) * math.sin(min(angle, math.pi / 2))) / m
    turning = (kp * velocity + kv * acceleration) / (weight - feedback) / math.cos(lean / 2)
    largest_moment = float(np.linalg.eigvalsh(vehicle.inertia)[-1])
    least = 1e-12  # the paper's set needs an interior
    psi = max(1 - math.cos(angle), least)
    spin = max(largest_moment * (starts.rate + turning) ** 2 / (2 * gains.kr), least)
    if psi + spin >= 2:
        raise NotCertified(
            f"initial_set: it allows the attitude error Ψ to reach {psi + spin:.3g}, and the "
            "proof needs less than 2. Tighten initial_set, or raise kr."
        )
    c1 = cross_weight(kp, kv, m, gains.gamma1)
    v1 = kp * position**2 / 2 + c1 * position * velocity + m * velocity**2 / 2
    return LyapunovSet(psi + spin, psi / (psi + spin), max(v1, least))


def _symmetric(first: float, cross: float, second: float) -> Array:
    return np.array([[first, cross], [cross, second]])


def _output_norm(first: float, second: float, form: Array) -> float:
    """Return the norm of [first, second] · form^(-1/2)."""
    (a, b), (_, c) = form.tolist()
    return math.sqrt((c * first**2 - 2 * b * first * second + a * second**2) / (a * c - b * b))


def _least_ratio(numerator: Array, denominator: Array) -> float:
    """Return the least of xᵀ·numerator·x / xᵀ·denominator·x."""
    whiten = np.linalg.inv(np.linalg.cholesky(denominator))
    return float(np.linalg.eigvalsh(whiten @ numerator @ whiten.T)[0])
