"""What the operator allows the PX4 link to do."""

from dataclasses import dataclass

from quad_reach_avoid.errors import BadInput


@dataclass(frozen=True)
class Options:
    arm: bool = False  # whether the sequence may arm; if not, the pilot does
    trim_limit: float = 0.15
    offboard_timeout: float = 0.2  # s: PX4's COM_OF_LOSS_T
    measure_delay: bool = True  # by a ping after each command, for a proof that assumes a latency

    def __post_init__(self) -> None:
        if not 0 < self.trim_limit <= 0.5:
            raise BadInput(f"parameter trim_limit: must be in (0, 0.5], but is {self.trim_limit}.")
        if not self.offboard_timeout >= 0.1:
            raise BadInput("parameter offboard_timeout: must be at least 0.1 s.")
