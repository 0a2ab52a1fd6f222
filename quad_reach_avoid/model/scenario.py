"""A task, and everything that the guarantee may assume about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array, freeze_fields
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.measured import Measured
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle

# Far beyond any flight, and small enough that products of inputs cannot overflow.
LARGEST = 1e9
MAX_EXTENT = 10_000.0  # m: of the bounds along an axis, and of any of them from the origin


@dataclass(frozen=True, eq=False)
class World:
    """The whole vehicle stays inside `bounds` and touches no obstacle.

    `obstacles` is a `Solids` exactly when one of them is not an upright box, as a file reads back.
    """

    bounds: Box
    obstacles: BoxSet = field(default_factory=BoxSet.of)

    def __post_init__(self) -> None:
        if isinstance(self.obstacles, Solids) and self.obstacles.upright.all():
            object.__setattr__(self, "obstacles", BoxSet(self.obstacles.min, self.obstacles.max))


@dataclass(frozen=True, eq=False)
class Start:
    position: Array
    velocity: Array = field(default_factory=lambda: np.zeros(3))
    yaw: float = 0.0

    def __post_init__(self) -> None:
        freeze_fields(self, "position", "velocity")


@dataclass(frozen=True, eq=False)
class Target:
    """The vehicle's centre must get inside `box`, and stay for `dwell` seconds."""

    box: Box
    dwell: float = 0.0
    yaw: float | None = None  # rad; None keeps whichever yaw the vehicle has


@dataclass(frozen=True)
class Norms:
    """Limits on a vector that do not depend on its heading."""

    norm: float = math.inf
    horizontal: float = math.inf  # on the norm of x and y
    up: float = math.inf
    down: float = math.inf

    @property
    def box(self) -> tuple[Array, Array]:
        """The least and the greatest value that they allow on each axis."""
        across = [self.horizontal] * 2
        return -np.fmin([*across, self.down], self.norm), np.fmin([*across, self.up], self.norm)

    def readings(self, vectors: Array) -> Iterator[tuple[str, Array, float]]:
        """Yield each finite limit's name, the sizes that it limits of (..., 3), and the limit."""
        across, up = np.hypot(vectors[..., 0], vectors[..., 1]), vectors[..., 2]
        for name, sizes, limit in (
            ("total", np.hypot(across, up), self.norm),
            ("horizontal", across, self.horizontal),
            ("upward", up, self.up),
            ("downward", -up, self.down),
        ):
            if limit != math.inf:
                yield name, sizes, limit


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays hold one limit per axis. None is left to the certificate, or unlimited.

    `velocity`, its norms and `thrust` limit the real flight. The others limit the planned curve.
    """

    velocity: Array = field(default_factory=lambda: np.full(3, 2.0))  # m/s
    specific_force: Array | None = None  # m/s², on |acceleration + g e3|
    acceleration: Array | None = None  # m/s²
    thrust: float | None = None  # N
    jerk: Array | None = None  # m/s³
    snap: Array | None = None  # m/s⁴
    yaw_rate: float | None = None  # rad/s
    yaw_acceleration: float | None = None  # rad/s²
    crackle: Array | None = None  # m/s⁵: the snap's rate
    velocity_norms: Norms | None = None  # these hold as well as the limits per axis
    acceleration_norms: Norms | None = None

    def __post_init__(self) -> None:
        freeze_fields(self, "velocity", "specific_force", "acceleration", "jerk", "snap", "crackle")

    def acceleration_range(self) -> tuple[Array, Array]:
        """Return the least and greatest acceleration per axis that all the limits allow."""
        lowest, highest = np.full(3, -np.inf), np.full(3, np.inf)
        if self.acceleration is not None:
            lowest, highest = -self.acceleration, self.acceleration
        if self.specific_force is not None:
            gravity = np.array([0.0, 0.0, GRAVITY])
            lowest = np.maximum(lowest, -self.specific_force - gravity)
            highest = np.minimum(highest, self.specific_force - gravity)
        if self.acceleration_norms is not None:
            least, most = self.acceleration_norms.box
            lowest, highest = np.maximum(lowest, least), np.minimum(highest, most)
        return lowest, highest


@dataclass(frozen=True)
class LyapunovSet:
    """The paper's allowed starts.

    Ψ ≤ alpha_psi · psi_max,  ½ e_ωᵀ J e_ω ≤ kr (1 - alpha_psi) psi_max,  V1 ≤ v1_max.
    """

    psi_max: float
    alpha_psi: float
    v1_max: float


@dataclass(frozen=True)
class Tolerances:
    """Allowed starts in physical terms: norms of the estimate's distance from the start."""

    position: float = 0.05  # m
    velocity: float = 0.05  # m/s
    attitude: float = 0.03  # rad, from level at the start's yaw
    rate: float = 0.1  # rad/s


InitialSet: TypeAlias = LyapunovSet | Tolerances


@dataclass(frozen=True)
class Uncertainty:
    """Upper bounds on how the real flight differs from the model; on norms, for vectors."""

    force: float = 0.0  # N
    torque: float = 0.0  # N·m
    drag: float = 0.0  # N/(m/s)
    mass: float = 0.0  # fraction of the nominal mass
    thrust: float = 0.0  # fraction of the commanded thrust
    position: float = 0.0  # m, error of the estimate
    velocity: float = 0.0  # m/s, likewise
    attitude: float = 0.0  # rad, likewise
    rate: float = 0.0  # rad/s, likewise
    period: float = 0.0  # s between samples; 0 is continuous control
    latency: float = 0.0  # s from a sample to its command reaching the motors
    motor_lag: float = 0.0  # s, the motors' first-order time constant
    # rad. At 0 the attitude loop and the rotors are proved. Above 0 they are assumed instead:
    # the thrust axis stays within this angle of F_d, and no rotor saturates.
    tilt: float = 0.0


@dataclass(frozen=True, eq=False)
class Scenario:
    """The vehicle's defaults are already merged in. Absent gains are tuned when planning."""

    vehicle: Vehicle
    world: World
    start: Start
    targets: tuple[Target, ...]
    limits: Limits = field(default_factory=Limits)
    initial_set: InitialSet = field(default_factory=Tolerances)
    gains: Gains | None = None
    uncertainty: Uncertainty = field(default_factory=Uncertainty)
    # With this, the route is the measured one. It has gains of its own, and of `uncertainty` it
    # takes only the errors of the estimate's position and velocity.
    measured: Measured | None = None

    @property
    def given_gains(self) -> Gains:
        """The gains of a resolved scenario, such as a plan's."""
        if self.gains is None:
            raise BadInput("gains: missing. Plan the scenario, or tune it, to get them.")
        return self.gains

    @property
    def given_measured(self) -> Measured:
        """The `measured` block of a scenario on the measured route."""
        assert self.measured is not None, "the scenario is not on the measured route"
        return self.measured

    @property
    def turns(self) -> bool:
        """Whether any target asks for a yaw."""
        return any(target.yaw is not None for target in self.targets)
