"""The stages of a flight on PX4, in their order."""

from enum import Enum


class Stage(Enum):
    WAITING = "waiting"
    ENTERING = "entering offboard mode"
    ARMING = "arming"
    APPROACHING = "flying to the start under PX4's position control"
    SWITCHING = "switching to our own control"
    TRIMMING = "trimming the hover thrust"
    IN_CONTROL = "in control"
    HANDING_BACK = "handing back to PX4"
    RELEASED = "released"
