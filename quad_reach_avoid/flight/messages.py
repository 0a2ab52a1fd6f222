"""What the controller and the monitor tell each other about each odometry sample, as JSON.

Readers skip keys that they do not know, so later releases can add some.
"""

import json
from enum import Enum
from typing import Any, NamedTuple

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.state import NANOSECONDS, Vector, Wrench

MALFORMED = (AttributeError, LookupError, OverflowError, RecursionError, TypeError, ValueError)


class Phase(str, Enum):
    WAITING = "waiting"  # no plan yet, and no commands
    HOLDING = "holding"  # holding position before the start
    FLYING = "flying"
    ARRIVED = "arrived"  # hovering at the plan's end, still under the guarantee
    LEFT = "left"  # the plan is given up for good

    @property
    def on_plan(self) -> bool:
        return self is Phase.FLYING or self is Phase.ARRIVED


class Status(NamedTuple):
    """The controller's account of one sample."""

    stamp: int  # ns, the sample's
    phase: Phase
    plan: str = ""  # the id of the plan in force
    start: int | None = None  # ns: the stamp of the sample at which the plan's clock began
    flight: str = ""  # names this flight, for replans
    wrench: Wrench | None = None  # the command; None if there was none
    engaged: bool = True  # whether the link passes commands to the vehicle
    cause: str = ""  # why the flight has not started, or why the plan was left
    queued: tuple[str, ...] = ()  # replans that the controller holds, in order
    refused: str = ""  # the last plan refused, and why
    latency: float = 0.0  # s from the sample to its command, as far as the link can tell
    link: str = ""  # what the vehicle link is doing
    samples: int = 0  # so far, by which a reader knows that it missed one
    # The worst since the start, so that a status which is lost hides nothing. Release 0.1 has none.
    longest_period: float | None = None  # s
    longest_latency: float = 0.0  # s
    doubts: tuple[str, ...] = ()  # what the controller knows against the certificate
    monitor_timeout: float = 0.25  # s for which it flies on with no verdict
    stopping: bool = False  # whether a stop along the path is under way, and being kept to
    may_capture: bool = True  # whether the monitor has found the way onto the start clear
    twist_frame: str = "body"  # how it reads the odometry's twist
    # On the measured route only.
    rates: Vector | None = None  # rad/s, if they are commanded in place of the torque
    force: Vector | None = None  # m/s²: the specific force that the law takes the vehicle to feel
    memory: tuple[float, ...] = ()  # the law's, so that a replay can begin at any sample

    @property
    def time(self) -> float:
        """Seconds on the flight's clock; 0 before the start."""
        return 0.0 if self.start is None else (self.stamp - self.start) / NANOSECONDS

    def to_json(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def from_json(cls, text: str) -> "Status":
        try:
            status = cls(**known_keys(text, cls._fields))
            wrench = status.wrench and Wrench(float(status.wrench[0]), tuple(status.wrench[1]))
            require_type(int, status.samples, 0 if status.start is None else status.start)
            require_type(
                str, status.plan, status.flight, status.cause, status.refused, *status.queued
            )
            x, y, z = wrench.torque if wrench else (0, 0, 0)
            require_type((int, float), status.latency, x, y, z, status.monitor_timeout)
            require_type((int, float), status.longest_period or 0, status.longest_latency)
            require_type(str, status.twist_frame, *status.doubts)
            return status._replace(
                stamp=int(status.stamp),
                phase=Phase(status.phase),
                wrench=wrench,
                queued=tuple(status.queued),
                doubts=tuple(status.doubts),
                rates=_vector(status.rates),
                force=_vector(status.force),
                memory=tuple(map(float, status.memory)),
            )
        except MALFORMED as error:
            raise BadInput(f"status: not a controller's status ({error}).") from error


class Verdict(NamedTuple):
    """The monitor's answer to one status. It is also the monitor's sign of life."""

    stamp: int  # ns, the sample's
    plan: str = ""  # the id of the plan that it judged by
    closed: str = ""  # before the start: why the flight may not start; empty if it may
    violation: str = ""  # the first one; it is never withdrawn
    ready: tuple[str, ...] = ()  # replans that the monitor has verified and holds
    reached: bool = False  # hovering in the last target, with every bound held
    orderly: bool = False  # the violation leaves the controller and the estimate trustworthy
    unsettled: str = ""  # before the start: why the commands so far do not yet allow it
    obstructed: str | None = None  # what is in the way onto the start; None if that is not known

    def to_json(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def from_json(cls, text: str) -> "Verdict":
        try:
            verdict = cls(**known_keys(text, cls._fields))
            require_type(str, verdict.plan, verdict.closed, verdict.violation, *verdict.ready)
            require_type(str, verdict.unsettled, verdict.obstructed or "")
            require_type(bool, verdict.reached, verdict.orderly)
            return verdict._replace(stamp=int(verdict.stamp), ready=tuple(verdict.ready))
        except MALFORMED as error:
            raise BadInput(f"verdict: not a monitor's verdict ({error}).") from error


def known_keys(text: str, fields: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key, value in json.loads(text).items() if key in fields}


def _vector(numbers: Any) -> Vector | None:
    if numbers is None:
        return None
    x, y, z = numbers
    return float(x), float(y), float(z)


def require_type(kind: type | tuple[type, ...], *values: object) -> None:
    for value in values:
        if not isinstance(value, kind):
            raise TypeError(f"{value!r:.40} has the wrong type")
