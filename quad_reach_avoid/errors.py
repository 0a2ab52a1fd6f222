"""The errors that this package raises on purpose. Each message says what to change."""

from collections.abc import Sequence
from pathlib import Path


class QuadReachAvoidError(Exception):
    """Base of them all. A command prints the message and exits with `exit_code`."""

    exit_code = 1
    next_command: Sequence[str | Path] = ()  # the arguments of a command that would help
    to_paste: Sequence[str] = ()  # other programs' commands, which are the message's last lines


class BadInput(QuadReachAvoidError):
    """A file, an argument or a parameter is malformed, or asks for the impossible."""

    exit_code = 2


class NotCertified(QuadReachAvoidError):
    """A condition of the guarantee fails, for a scenario or for a plan."""


class NoPlan(QuadReachAvoidError):
    """The planner found no trajectory."""


class FlightFailed(QuadReachAvoidError):
    """The nodes of a flight could not be started, or stopped answering."""
