"""A mission's commands, as PX4 takes them on a multicopter: places to reach, in order."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.scenario.qgc.file import ItemSpec, PatternSpec, Projection
from quad_reach_avoid.formats.schema import validate
from quad_reach_avoid.geometry.arrays import Array

_WAYPOINT, _LOITER, _LOITER_TIME, _RETURN, _LAND, _TAKEOFF = 16, 17, 19, 20, 21, 22
_LOITER_TO_ALTITUDE, _CHANGE_SPEED = 31, 178
_DELAYS = (93, 112)
_PLACES = (_WAYPOINT, _LOITER, _LOITER_TIME, _LAND, _TAKEOFF, _LOITER_TO_ALTITUDE)
_ENDINGS = {_LOITER: "unlimited loiter", _RETURN: "return", _LAND: "landing"}
_ABOVE_SEA, _ABOVE_HOME, _ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)

# These move the vehicle nowhere.
_PASSED_OVER = {
    **dict.fromkeys((80, 195, 196, 197, 201), "region of interest"),
    **dict.fromkeys((200, 202, 203, 206, 214, 260, 530, 531, 532, 534, 2003), "camera"),
    **dict.fromkeys((2000, 2001), "photo"),
    **dict.fromkeys((2500, 2501), "video"),
    **dict.fromkeys((204, 205, 1000, 1001), "gimbal"),
    **dict.fromkeys((181, 182, 183, 184, 187), "actuator"),
    189: "start of landing",
    211: "gripper",
    4501: "gate",
    42600: "winch",
}
_REFUSED = {
    18: "loiter for turns",
    82: "spline waypoint",
    84: "VTOL take-off",
    85: "VTOL landing",
    114: "wait for distance",
    115: "wait for yaw",
    177: "jump",
    179: "set home",
    400: "arm or disarm",
    3000: "VTOL transition",
}


@dataclass(frozen=True, eq=False)
class Stop:
    item: Document  # where the file asks for it
    position: Array
    radius: float = 0.0  # m, horizontal; 0 leaves it to the vehicle
    dwell: float = 0.0
    yaw: float | None = None


@dataclass
class Route:
    projection: Projection
    home: Array
    origin_altitude: float | None  # m above the sea, if it is known
    stops: list[Stop] = field(default_factory=list)
    speeds: list[float] = field(default_factory=lambda: [math.inf] * 2)  # horizontal, vertical
    passed_over: Counter[str] = field(default_factory=Counter)
    uses_sea_level: bool = False
    has_pattern: bool = False
    ending: str = ""

    def follow(self, items: Document) -> None:
        self.has_pattern = any(data.get("type") == "ComplexItem" for data in items.data)
        for spec, item in _simple_items(items):
            if spec.command in _PASSED_OVER:
                self.passed_over[f"{_PASSED_OVER[spec.command]} (command {spec.command})"] += 1
            elif spec.command == _CHANGE_SPEED:
                self._change_speed(spec)
            elif spec.command in _DELAYS:
                self._delay(spec, item)
            elif spec.command in (*_PLACES, _RETURN):
                self._go(spec, item)
            else:
                name = f" ({_REFUSED[spec.command]})" if spec.command in _REFUSED else ""
                raise item.error(("command",), f"{spec.command}{name} cannot be flown. Remove it.")
            if not spec.autoContinue and not self.ending:
                raise item.error(("autoContinue",), "a plan cannot wait for the operator.")

    def _go(self, spec: ItemSpec, item: Document) -> None:
        if self.ending:
            raise item.error((), f"comes after the {self.ending}. Save each flight by itself.")
        self.ending = _ENDINGS.get(spec.command, "")
        seconds, radius, _, heading = spec.params[:4]
        if spec.command == _RETURN or (spec.command == _TAKEOFF and not any(spec.params[4:6])):
            place = self.home[:2]
        else:
            place = self.projection.place(spec.params[4:6], item, ("params",))
        if spec.command not in (_RETURN, _LAND):
            height = self._height(spec, item)
        elif self.stops:
            height = self.stops[-1].position[2]
        else:
            raise item.error((), f"the {self.ending} comes before any take-off or waypoint.")
        stop = Stop(item, np.array([*place, height]))
        if spec.command in (_WAYPOINT, _LOITER_TIME):
            stop = replace(stop, dwell=max(seconds or 0.0, 0.0))
        if spec.command == _WAYPOINT:
            stop = replace(stop, radius=max(radius or 0.0, 0.0))
        if heading is not None and spec.command not in (_RETURN, _LOITER_TO_ALTITUDE):
            stop = replace(stop, yaw=math.remainder(math.radians(90 - heading), math.tau))
        self.stops.append(stop)

    def _height(self, spec: ItemSpec, item: Document) -> float:
        advice = "Make the altitude relative to the launch."
        if (altitude := spec.params[6]) is None:
            raise item.error(("params",), "has no altitude.")
        if spec.frame in _ABOVE_HOME:
            return float(self.home[2] + altitude)
        if spec.frame not in _ABOVE_SEA:
            what = "above terrain that is not known" if spec.frame in _ABOVE_TERRAIN else "unknown"
            raise item.error(("frame",), f"in frame {spec.frame}, the altitude is {what}. {advice}")
        if self.origin_altitude is None:
            problem = "the altitude is above the sea, and the planned home's is not set."
            raise item.error(("frame",), f"{problem} {advice}")
        self.uses_sea_level = True
        return altitude - self.origin_altitude

    def _change_speed(self, spec: ItemSpec) -> None:
        """A scenario has one limit for the whole flight, so the lowest holds."""
        kind, speed = spec.params[:2]
        vertical = kind in (2, 3)
        if speed is not None and speed > 0:
            self.speeds[vertical] = min(self.speeds[vertical], speed)
        else:
            self.passed_over[f"change of speed with no speed (command {_CHANGE_SPEED})"] += 1

    def _delay(self, spec: ItemSpec, item: Document) -> None:
        if (seconds := spec.params[0]) is None or seconds < 0:
            raise item.error(("params",), "a plan cannot wait for a time of day. Give seconds.")
        if self.stops and not self.ending:
            self.stops[-1] = replace(self.stops[-1], dwell=self.stops[-1].dwell + seconds)
        else:
            self.passed_over[f"delay outside the flight (command {spec.command})"] += 1


def _simple_items(items: Document) -> Iterator[tuple[ItemSpec, Document]]:
    for index, data in enumerate(items.data):
        item = items.part(index)
        if data.get("type") == "ComplexItem":
            specs = validate(PatternSpec, item).TransectStyleComplexItem.Items
            inner = item.part("TransectStyleComplexItem").part("Items")
            yield from ((spec, inner.part(place)) for place, spec in enumerate(specs))
        else:
            yield validate(ItemSpec, item), item
