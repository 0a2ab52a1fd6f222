"""Checks that the odometry's twist agrees with its poses.

The change of the pose and the integral of the twist are summed with a fading memory. Errors of
the pose telescope in such a sum, so an estimate within its budget keeps the two close.
"""

import math
from dataclasses import replace

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.control.geometric import multiply, to_body
from quad_reach_avoid.flight.odometry import ATTITUDE_JUMP, POSITION_JUMP
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.scenario import Scenario, Uncertainty
from quad_reach_avoid.model.state import NANOSECONDS, ZERO, Matrix, State, Vector

_MEMORY = 0.5  # s
_LONGEST_GAP = 0.1  # s: the motion between samples further apart cannot be interpolated
_FLOOR = 0.002  # m or rad that sampling alone may leave unexplained
_EVIDENCE = 0.01  # m or rad beyond the budget, before a cause is named
_FIT = 0.25  # of the disagreement: what another frame may leave, and still explain it
_USUAL_ERRORS = {"attitude": 0.03, "rate": 0.1}  # rad and rad/s
_ZEROS = 3  # samples in a row
_SURE_AFTER = (
    0.3  # s: one correction of the pose may fit another frame by chance, but not this long
)


class _Agreement:
    """One half of the twist, against its half of the pose."""

    def __init__(self, pose_error: float, twist_error: float) -> None:
        self._pose_error, self._twist_error = pose_error, twist_error
        self.seen = self.told = ZERO  # the motion by the poses, and by the twist
        self._doubt = self.excess = 0.0
        self.zeros = 0

    @property
    def allowed(self) -> float:
        return 2 * self._pose_error + self._doubt + _FLOOR

    def add(self, gap: float, step: Vector, before: Vector, now: Vector, doubt: float = 0) -> None:
        kept, half = math.exp(-gap / _MEMORY), gap / 2
        (a, b, c), (x, y, z) = self.seen, self.told
        self.seen = kept * a + step[0], kept * b + step[1], kept * c + step[2]
        self.told = (
            kept * x + half * (before[0] + now[0]),
            kept * y + half * (before[1] + now[1]),
            kept * z + half * (before[2] + now[2]),
        )
        doubt += self._twist_error * gap + half * math.dist(before, now)
        self._doubt = kept * self._doubt + doubt
        self.excess = math.dist(self.seen, self.told) - self.allowed

    def misreading(self, rotation: Matrix) -> str:
        """Return how the twist is evidently misread, if it is."""
        if self.excess <= _EVIDENCE:
            return ""
        if self.zeros >= _ZEROS and math.hypot(*self.told) < _FIT * math.hypot(*self.seen):
            return "zero while the pose changes, and the control law needs it"
        for frame, turn in ("world", to_body), ("body", multiply):
            left = math.dist(self.seen, turn(rotation, self.told))
            if left < _FIT * math.dist(self.seen, self.told):
                return f"in the {frame} frame, to judge by the poses: set twist_frame to match"
        return ""


class TwistWatch:
    """Feed it finite samples in order, and `reset` it at any fault of the odometry."""

    def __init__(self, budget: Uncertainty) -> None:
        self._budget = budget
        self.misread = ""  # never withdrawn: no command can be based on such odometry
        self.reset()

    @classmethod
    def for_faults(cls, scenario: Scenario) -> "TwistWatch":
        """Take usual errors for the parts of the estimate that the route does not bound."""
        bounded = route_for(scenario).estimates
        usual = {part: error for part, error in _USUAL_ERRORS.items() if part not in bounded}
        return cls(replace(scenario.uncertainty, **usual))

    def reset(self) -> None:
        self._last: tuple[int, State] | None = None
        self._suspected_for = 0.0
        self._linear = _Agreement(self._budget.position, self._budget.velocity)
        self._angular = _Agreement(self._budget.attitude, self._budget.rate)

    def fault(self, stamp: int, state: State) -> str:
        """Return how the twist is plainly wrong, or an empty string."""
        last = self._last
        gap = (stamp - last[0]) / NANOSECONDS if last else 0.0
        if not 0 < gap <= _LONGEST_GAP:
            self.reset()
            last = None
        self._last = stamp, state
        if last is None or self.misread:
            return self.misread
        linear, angular, before = self._linear, self._angular, last[1]
        (a, b, c), (x, y, z) = before.position, state.position
        linear.add(gap, (x - a, y - b, z - c), before.velocity, state.velocity)
        turn = _turn(before.rotation, state.rotation)
        size = math.hypot(*turn)
        # Small turns add like vectors only to first order.
        angular.add(
            gap, turn, before.rate, state.rate, size * (2 * self._budget.attitude + size**2)
        )
        linear.zeros = 0 if any(state.velocity) else linear.zeros + 1
        angular.zeros = 0 if state.rate[0] or state.rate[1] else angular.zeros + 1

        if (a, b, c) == (x, y, z) and not size:  # a pose that repeats is frozen, or just slow
            return ""
        unnamed = ""
        for name, part, gross in (
            ("velocity", linear, POSITION_JUMP),
            ("rate", angular, ATTITUDE_JUMP),
        ):
            if how := part.misreading(state.rotation):
                fault = f"the {name} in the odometry's twist is {how}"
                self._suspected_for += gap
                if part.zeros >= _ZEROS or self._suspected_for >= _SURE_AFTER:
                    self.misread = fault
                return fault
            if part.excess > gross:
                unnamed = f"the {name} in the odometry's twist disagrees with its poses"
        self._suspected_for = 0.0
        return unnamed

    def conditions(self) -> list[Condition]:
        """If one of these fails, the estimate's error is beyond its budget."""
        return [
            Condition(name, math.dist(part.seen, part.told), part.allowed, unit, detail=detail)
            for name, part, unit, detail in (
                ("position drift", self._linear, "m", _DETAIL.format("position", "velocity")),
                ("attitude drift", self._angular, "rad", _DETAIL.format("attitude", "rate")),
            )
        ]


_DETAIL = "of the poses from the twist, by uncertainty.{} and uncertainty.{}"


def _turn(before: Matrix, after: Matrix) -> Vector:
    """Return the small rotation from one attitude to the other, in the body."""
    x = y = z = 0.0
    for (a, b, c), (d, e, f) in zip(before, after, strict=True):
        x, y, z = x + c * e - b * f, y + a * f - c * d, z + b * d - a * e
    return x / 2, y / 2, z / 2
