"""The controller's gains."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Gains:
    """The gammas, each in (0, 1), shape the Lyapunov functions and not the control law."""

    kp: float  # N/m
    kv: float  # N/(m/s)
    kr: float  # N·m/rad
    kw: float  # N·m/(rad/s)
    gamma1: float = 0.5
    gamma2: float = 0.5
