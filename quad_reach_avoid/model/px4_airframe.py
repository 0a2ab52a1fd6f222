"""What PX4 believes about the vehicle, and how its motor signals become force."""

from dataclasses import dataclass

from quad_reach_avoid.geometry.arrays import Array, freeze_fields


@dataclass(frozen=True, eq=False)
class Px4Airframe:
    """Rotors are in the order of `Rotors`, which is PX4's own."""

    allocator_positions: Array  # (n, 2): CA_ROTORn_PX and CA_ROTORn_PY, forward and right
    allocator_moments: Array  # (n,): CA_ROTORn_KM
    thrust_curve: Array  # (c0, c1, c2): a motor signal s in [0, 1] gives c0 + c1 s + c2 s² N
    thrust_model_factor: float = 0.0  # THR_MDL_FAC

    def __post_init__(self) -> None:
        freeze_fields(self, "allocator_positions", "allocator_moments", "thrust_curve")


@dataclass(frozen=True, eq=False)
class Px4Response:
    """How the vehicle answers PX4's normalised setpoints, as a log shows it."""

    hover_thrust: float  # the thrust setpoint that carries the weight
    thrust_exponent: float  # the setpoint is hover_thrust x (thrust / weight) to this power
    torque_scale: Array | None = None  # (3,), N·m for a setpoint of 1, given the vehicle's inertia

    def __post_init__(self) -> None:
        freeze_fields(self, "torque_scale")
