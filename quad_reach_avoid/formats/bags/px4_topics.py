"""Samples and commands from PX4's own topics, for a bag that lacks the generic ones."""

import json
import re
from bisect import bisect_right
from collections.abc import Callable
from typing import Any

from quad_reach_avoid.control.allocation import Allocation, ResponseAllocation, Setpoint
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.reader import Bag
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.model.vehicle import Vehicle
from quad_reach_avoid.px4.odometry import read_px4_odometry
from quad_reach_avoid.replay.recording import Command, Event, Sample

_TOPIC = re.compile(
    r"(.*)/fmu/(?:out/vehicle_(odometry)|in/vehicle_(thrust|torque)_setpoint)(?:_v\d+)?"
)
_UNPAIRED = 10_000  # setpoints kept while their other half is on its way


def px4_vehicles(bag: Bag) -> dict[str, dict[str, str]]:
    """Return, by PX4 namespace, the names of the odometry, thrust and torque topics."""
    vehicles: dict[str, dict[str, str]] = {}
    for name, topic in bag.topics.items():
        if (match := _TOPIC.fullmatch(name)) and topic.type.startswith("px4_msgs/"):
            vehicles.setdefault(match[1], {})[match[2] or match[3]] = name
    return {namespace: names for namespace, names in vehicles.items() if "odometry" in names}


def _allocation_of(vehicle: Vehicle) -> Allocation | ResponseAllocation | None:
    """A vehicle that flies only by body rates has no thrust and torque setpoints to read."""
    if vehicle.px4 or (response := vehicle.px4_response) is None:
        return Allocation(vehicle)
    return None if response.torque_scale is None else ResponseAllocation(vehicle.weight, response)


class Px4Reader:
    """`links` are the texts of the `px4_link` topic. With none, the origin is 0 and the trim 1."""

    def __init__(self, links: list[str], vehicle: Vehicle | None) -> None:
        try:
            reports = [json.loads(text) for text in links]
            frames = [LocalFrame(report["origin"], report["origin_yaw"]) for report in reports]
            self._frame = frames[-1] if frames else LocalFrame()
            self._trim_stamps = [int(report["stamp"]) for report in reports]
            self._trims = [1.0, *(float(report["trim"]) for report in reports)]
        except (LookupError, TypeError, ValueError) as error:
            raise BadInput(f"px4_link: not the PX4 link's report ({error!r}).") from error
        self._allocation = _allocation_of(vehicle) if vehicle else None
        self._halves: dict[int, dict[str, list[float]]] = {}

    def reader(self, role: str) -> Callable[[Any], Event | None]:
        if role == "odometry":
            return lambda message: Sample(*read_px4_odometry(message, self._frame))
        return lambda message: self._command(role, message)

    def _command(self, role: str, message: Any) -> Command | None:
        stamp, allocation = int(message.timestamp_sample) * 1000, self._allocation
        if allocation is None or not stamp:
            return None
        halves = self._halves.setdefault(stamp, {})
        halves[role] = message.xyz.tolist()
        if len(halves) < 2:
            if len(self._halves) > _UNPAIRED:
                del self._halves[next(iter(self._halves))]
            return None
        del self._halves[stamp]
        allocation.trim = self._trims[bisect_right(self._trim_stamps, stamp)]
        x, y, z = halves["torque"]
        return Command(stamp, allocation.wrench(Setpoint(x, y, z, halves["thrust"][2])))
