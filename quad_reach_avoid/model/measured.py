"""A vehicle and its weather as flights have shown them: what the measured route rests on."""

from dataclasses import dataclass
from typing import NamedTuple

SMOOTHING = 0.1  # s: the time constant of the low-pass through which each residual is judged
RESERVE = 1.25  # the tube is proved for residuals up to this times the budget, where the alarm is
TORQUE, RATES = COMMANDS = ("torque", "rates")
RESIDUALS = {"drift": "m/s", "force": "m/s²", "steering": "m/s³"}


class Split(NamedTuple):
    """A figure for the two horizontal axes together, and one for the vertical."""

    horizontal: float
    vertical: float


NO_DRAG = Split(0.0, 0.0)


class Feedback(NamedTuple):
    """The thrust vector's rate, per unit of error in each."""

    position: float  # 1/s³
    velocity: float  # 1/s²
    acceleration: float  # 1/s


@dataclass(frozen=True)
class Measured:
    """Forces are per unit of mass. docs/theory/measured.md defines the residuals."""

    # The budget: bounds on the norms of the smoothed residuals.
    drift: Split  # m/s
    force: Split  # m/s²
    steering: Split  # m/s³
    # The motion in which it was measured, as norms. Plans keep within that.
    speed: Split  # m/s
    acceleration: Split  # m/s²
    jerk: Split  # m/s³
    # The nominal model.
    drag: Split = NO_DRAG  # 1/s
    lag: float = 0.05  # s from a commanded rate of the thrust vector to that rate
    thrust_lag: float = 0.03  # s from a commanded thrust to that thrust
    horizontal_gains: Feedback | None = None  # absent gains are tuned when planning
    vertical_gains: Feedback | None = None
    commands: tuple[str, ...] = COMMANDS  # those for which the budget holds

    @property
    def gains(self) -> tuple[Feedback, Feedback]:
        """The horizontal and the vertical gains of a resolved scenario, such as a plan's."""
        assert self.horizontal_gains and self.vertical_gains, "the scenario is not resolved"
        return self.horizontal_gains, self.vertical_gains
