"""Checking PX4's manoeuvres against all that is known, which only the monitor has.

The link tells the monitor its `Intent`, and the monitor answers with an `Outlook`.
"""

import json
import math
from collections.abc import Sequence
from typing import NamedTuple

from quad_reach_avoid.flight.odometry import is_finite
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.px4.approach import approach_problem, way_problem
from quad_reach_avoid.px4.clearance import (
    STRAYING,
    brake_box,
    obstacle_below,
    point_text,
    spare_below,
    spare_room,
)

_INTERVAL = NANOSECONDS // 10
_GOOD_FOR = NANOSECONDS // 2
_MOST_SPARE = 1.5  # m: enough for the way flown while a dead monitor goes unnoticed
_STOPPING = 3.0  # s at the present speed: more than a stop along the path then adds
_BEFORE_TAKE_OFF = ("waiting", "entering", "arming")


class Intent(NamedTuple):
    """These are keys of `px4_link`."""

    stage: str = "waiting"
    can_hold: bool = False  # if not, every hand-back is a landing
    end: Sequence[float] | None = None  # of the plan that is to be flown
    outset: Sequence[float] | None = None  # of the approach
    level: bool = False  # whether the approach is going across

    @classmethod
    def from_json(cls, text: str) -> "Intent":
        """Raises ValueError, TypeError or LookupError."""
        told = json.loads(text)
        end, outset = (told[key] and _point(told[key]) for key in ("end", "outset"))
        return cls(str(told["stage"]), bool(told["can_hold"]), end, outset, bool(told["level"]))


class Outlook(NamedTuple):
    """Each text names what is in the way, or is empty."""

    stamp: int  # ns, of the sample that it was made for
    approach: str
    end: Sequence[float] | None
    below_end: str
    below: str  # under the brake
    brake: Sequence[Sequence[float]]  # the corners of the box in which PX4 would stop
    spare: float  # m of free room around that box; negative if it is not clear
    spare_below: float  # m by which that box may grow, with still nothing below it

    def to_json(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def from_json(cls, text: str) -> "Outlook":
        """Raises ValueError, TypeError or LookupError."""
        told = json.loads(text)
        low, high = map(_point, told["brake"])
        return cls(
            int(told["stamp"]),
            str(told["approach"]),
            told["end"] and _point(told["end"]),
            str(told["below_end"]),
            str(told["below"]),
            (low, high),
            float(told["spare"]),
            float(told["spare_below"]),
        )

    def is_recent(self, stamp: int) -> bool:
        return abs(stamp - self.stamp) <= _GOOD_FOR

    def may_brake(self, state: State) -> bool:
        """Whether PX4 would stop from `state` within the room that was found clear."""
        return self._beyond(state) < self.spare

    def reason_to_keep(self, state: State, stopping: bool, lands: bool) -> str:
        """Return why PX4 should not have the vehicle yet, though the flight is over.

        `stopping` is whether a stop of our own is under way, and `lands` whether PX4 would land.
        """
        if stopping and not self.may_brake(state):
            return "stopping first, since PX4's straight brake is not clear"
        if lands and self.below:
            return f"hovering, since PX4 would land on {self.below}. Clear it, or take over"
        if lands and not self._beyond(state) < self.spare_below:
            return "hovering, since the monitor has not checked what PX4 would land on. Take over"
        return ""

    def _beyond(self, state: State) -> float:
        """Return how far the brake from `state` reaches out of the one that was checked."""
        box, (low, high) = brake_box(state), self.brake
        beyond = (max(low[i] - box.min[i], box.max[i] - high[i], 0.0) for i in range(3))
        return math.hypot(*beyond)


class Lookout:
    def __init__(self) -> None:
        self.intent = Intent()
        self.outlook: Outlook | None = None
        self._seen: tuple[Scenario, Intent] | None = None

    def look(self, known: Scenario, state: State, stamp: int) -> Outlook | None:
        """Take each sample. Return a new outlook when one is due, or something has changed."""
        intent, last = self.intent, self.outlook
        same = self._seen is not None and self._seen[0] is known and self._seen[1] == intent
        if (same and last and abs(stamp - last.stamp) < _INTERVAL) or not is_finite(state):
            return None
        approach = below_end = ""
        if intent.stage in _BEFORE_TAKE_OFF:
            approach = approach_problem(known, state) or ""
            if intent.end and (
                name := obstacle_below(known, Box.around(intent.end).grown(STRAYING))
            ):
                below_end = f"the plan ends at {point_text(intent.end)}, above {name}"
        elif intent.stage == "approaching" and intent.outset:
            approach = way_problem(known, state.position, intent.outset, intent.level)
        brake = brake_box(state)
        self._seen = known, intent
        self.outlook = Outlook(
            stamp,
            approach,
            intent.end,
            below_end,
            obstacle_below(known, brake),
            (brake.min.tolist(), brake.max.tolist()),
            spare_room(known, brake, _MOST_SPARE),
            spare_below(known, brake, _MOST_SPARE + _STOPPING * math.hypot(*state.velocity)),
        )
        return self.outlook


def _point(values: Sequence[float]) -> tuple[float, float, float]:
    x, y, z = map(float, values)
    return x, y, z
