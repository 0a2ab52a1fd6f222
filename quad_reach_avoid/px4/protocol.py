"""What PX4 is asked, and what it reports, free of message types."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, IntEnum

from quad_reach_avoid.model.measured import RATES

_SET_MODE, _ARM_OR_DISARM = 176, 400
OFFBOARD_MODE = 14  # as a nav_state

_MODE_NAMES = {
    0: "manual",
    1: "altitude",
    2: "position",
    3: "mission",
    4: "hold",
    5: "return",
    10: "acro",
    12: "descend",
    13: "termination",
    OFFBOARD_MODE: "offboard",
    15: "stabilized",
    17: "takeoff",
    18: "land",
}
_PX4_TYPE_NAMES = {"boolean": "bool", "float": "float32", "double": "float64"}


class Request(Enum):
    """A VehicleCommand, as its number and its first three parameters."""

    OFFBOARD = (_SET_MODE, 1.0, 6.0, 0.0)
    HOLD = (_SET_MODE, 1.0, 4.0, 3.0)
    LAND = (_SET_MODE, 1.0, 4.0, 6.0)
    ARM = (_ARM_OR_DISARM, 1.0, 0.0, 0.0)

    @property
    def command(self) -> int:
        return self.value[0]


class Answer(IntEnum):
    """The result in a VehicleCommandAck."""

    ACCEPTED = 0
    REJECTED_FOR_NOW = 1
    DENIED = 2
    UNSUPPORTED = 3
    FAILED = 4
    IN_PROGRESS = 5
    CANCELLED = 6

    @classmethod
    def _missing_(cls, value: object) -> "Answer":
        return cls.FAILED

    def __str__(self) -> str:
        return self.name.lower().replace("_", " ")


@dataclass
class Autopilot:
    """The latest that PX4 has said. None is not heard yet."""

    # From vehicle_control_mode, which comes at once on a change and otherwise at 2 Hz.
    heard_at: int | None = None  # ns
    armed: bool = False
    offboard: bool = False
    controls_rates: bool = True  # PX4's own controllers are driving the motors
    controls_attitude: bool = True  # and choosing the body rates
    # From vehicle_status, up to 0.2 s later.
    system_id: int | None = None
    nav_state: int | None = None
    failsafe: bool = False
    can_arm: bool = False  # in its present mode
    # From vehicle_local_position.
    estimate_valid: bool = False
    heading_final: bool = False  # the one reset of a magnetic heading in flight is over
    dead_reckoning: bool = False  # no position is being measured, though the estimate is valid
    can_hold: bool = False  # Hold needs a global position
    reported_at: dict[str, int] = field(default_factory=dict)  # ns, for those two topics

    def hear_nav_state(self, nav_state: int) -> None:
        """It tells of the end of offboard mode too, should that vehicle_control_mode be lost."""
        if self.nav_state == OFFBOARD_MODE != nav_state:
            self.offboard = False
        self.nav_state = nav_state

    def takes(self, command: str) -> bool:
        """At any other time, this kind of command would fight PX4's own on the same topics."""
        return self.armed and self.offboard and self.is_set_for(command)

    def is_set_for(self, command: str) -> bool:
        if command == RATES:
            return self.controls_rates and not self.controls_attitude
        return not self.controls_rates

    @property
    def mode(self) -> str:
        name = _MODE_NAMES.get(-1 if self.nav_state is None else self.nav_state, "another")
        return f"{name} mode" + (", in a failsafe" if self.failsafe else "")


def versioned(topic: str, version: int) -> str:
    return f"{topic}_v{version}" if version else topic


def layout_hash(fields: Mapping[str, str]) -> int:
    """Return PX4's hash of a message's layout, from the field types as rclpy names them."""
    value = 0x811C9DC5
    for name, kind in fields.items():
        base, bracket, length = kind.partition("[")
        for byte in f"{_PX4_TYPE_NAMES.get(base, base)}{bracket}{length} {name}\n".encode():
            value = (value ^ byte) * 0x01000193 & 0xFFFFFFFF  # FNV-1a
    return value
