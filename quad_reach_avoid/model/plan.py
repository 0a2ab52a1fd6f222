"""A trajectory with its tube and its certificate."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cached_property
from typing import Any

import numpy as np

from quad_reach_avoid.geometry.arrays import Array, freeze_fields, frozen
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.trajectory import Trajectory


@dataclass(frozen=True, eq=False)
class Segment:
    """One Bézier piece. The last segment's errors also cover the hover after the end."""

    duration: float  # s
    control_points: Array  # (degree + 1, 3), m; one degree for the whole plan
    box: Box  # holds the control points. See `planes`
    position_error: float  # m: bounds the norm all through the segment
    velocity_error: float  # m/s: likewise
    # Bézier control points of the unwrapped yaw, of any degree. One point is a constant yaw.
    yaw: Array = field(default_factory=lambda: np.zeros(1))
    # Rows (n, b), with n · x ≤ b at each control point. They cut the box to a convex region. The
    # box, or one plane, keeps each obstacle away by the position error and the vehicle's radius.
    planes: Array = field(default_factory=lambda: np.zeros((0, 4)))

    def __post_init__(self) -> None:
        freeze_fields(self, "control_points", "yaw", "planes")


@dataclass(frozen=True)
class Join:
    """Where a replan takes over from the plan before it."""

    time: float  # s since the flight began
    parent: str  # the earlier plan's id
    flight: str = ""  # the flight that it is meant for
    braking: bool = False  # it only stops the vehicle: its target is the place of the hover


@dataclass(frozen=True, eq=False)
class Plan:
    """Everything in it but the scenario and the curve is a claim, which `verify` checks."""

    scenario: Scenario
    certificate: Certificate
    segments: tuple[Segment, ...]
    join: Join | None = None

    @cached_property
    def times(self) -> Array:
        """The segments' boundaries, in seconds since the flight began."""
        durations = [segment.duration for segment in self.segments]
        return frozen(self.start_time + np.concatenate([[0.0], np.cumsum(durations)]))

    @property
    def start_time(self) -> float:
        return self.join.time if self.join else 0.0

    @property
    def end_time(self) -> float:
        return float(self.times[-1])

    @property
    def duration(self) -> float:
        return self.end_time - self.start_time

    @cached_property
    def trajectory(self) -> Trajectory:
        """The curve, on the flight's clock."""
        points = np.array([segment.control_points for segment in self.segments])
        return Trajectory(self.times, points, [segment.yaw for segment in self.segments])

    def segment_at(self, time: float) -> Segment:
        """Return the segment in force at a time; the last one during the final hover."""
        return self.segments[self.trajectory.index_at(time)]

    @cached_property
    def id(self) -> str:
        """A digest of all but the certificate's figures. Bags hold it, so it must not change."""
        digest = hashlib.sha256(self.certificate.method.encode())
        for part in (self.scenario, self.segments, self.join):
            for chunk in _content(part, ""):
                digest.update(chunk)
        return digest.hexdigest()[:16]


def _content(value: Any, name: str) -> Iterator[bytes]:
    """Fields that are None, zero or infinite are left out, so that adding one keeps old digests.

    A yaw of zero is not the same as none, and stays in.
    """
    if is_dataclass(value):
        for member in sorted(member.name for member in fields(value)):
            yield from _content(getattr(value, member), f"{name}.{member}")
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield from _content(item, f"{name}.{index}")
    elif isinstance(value, str):
        yield f"{name}={value};".encode(errors="replace")
    elif value is not None:
        # Adding zero turns -0.0, which some JSON tools drop, into 0.0.
        numbers = np.asarray(value, dtype="<f8") + 0.0
        if not np.isinf(numbers).all() and (numbers.any() or name.endswith(".yaw")):
            yield name.encode() + numbers.tobytes()
