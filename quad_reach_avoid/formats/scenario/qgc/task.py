"""The start, the targets and the space that a mission asks for."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.errors import BadInput, NoPlan
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.maps.default_bounds import default_bounds
from quad_reach_avoid.formats.maps.shapes import Map
from quad_reach_avoid.formats.near_misses import MISSION, refuse_near_miss
from quad_reach_avoid.formats.scenario.limits_block import limits_to_dict
from quad_reach_avoid.formats.scenario.qgc.fence import MARGIN, Fence, read_fence
from quad_reach_avoid.formats.scenario.qgc.file import Projection, on_earth, read_plan_file
from quad_reach_avoid.formats.scenario.qgc.route import Route, Stop
from quad_reach_avoid.formats.scenario.settings import Settings
from quad_reach_avoid.formats.scenario.suggested_task import (
    Task,
    rounded_inward,
    target_half_side,
    tried,
)
from quad_reach_avoid.formats.scenario.world_block import WorldSpec, check_meets
from quad_reach_avoid.formats.wording import counted, rounded_up
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import LARGEST, MAX_EXTENT, Limits, Norms, Target, World
from quad_reach_avoid.planning.refusals import MAX_TARGETS, check_clear, describe

Datum = tuple[float, float, float]  # the origin's latitude, longitude, and altitude above the sea

_START_HEIGHT = 2.0  # m above the home, if the vehicle needs no more
_SPARE_ROOM = 0.5  # m
_OPEN_MARGIN = 5.0  # m round a mission that has no map
_NO_MAP = "With no --map, no obstacle is known, and the ground is taken as level with the home."


@dataclass(frozen=True, eq=False)
class Mission:
    document: Document
    route: Route
    fence: Fence

    def task(self, found: Map | None, options: WorldSpec, settings: Settings, error: float) -> Task:
        """`error` is the vehicle's greatest tracking error."""
        radius, stops = settings.vehicle.radius, self.route.stops
        start, targets = self._start(radius + error), [_target(stop, error) for stop in stops]
        if found:
            check_meets(found, Box.around(start))
        bounds = self._open_bounds([start, *(stop.position for stop in stops)], radius + error)
        if options.bounds:
            bounds = options.bounds.box()
        elif found:
            bounds = default_bounds(found, [bounds])
        bounds = rounded_inward(bounds.intersection(self.fence.box))
        home = Stop(self.document.part("mission").part("plannedHomePosition"), start)
        places = [("the start", home), *(("the target", stop) for stop in stops)]
        self._check_fence(places, radius + error)
        _check_world(places, World(bounds), radius, error)
        if np.abs([bounds.min, bounds.max, bounds.size]).max() > MAX_EXTENT:
            raise self.document.error((), f"reaches over {MAX_EXTENT:g} m. Give smaller --bounds.")
        world = found.world(bounds, options.resolution) if found else World(bounds)
        _check_world(places, world, radius, error)
        velocity = _slowed(settings.limits(), *self.route.speeds)
        fence = self.fence.obstacles(bounds.min[2], bounds.max[2])
        task = Task(bounds, start, targets, fence, velocity, _notes(self.route, bool(found)))
        return tried(task, world.obstacles, settings)

    def _start(self, clearance: float) -> Array:
        """Low over the home, so that the climb is a part of the certified flight."""
        x, y, ground = self.route.home
        height = min(ground + _START_HEIGHT, self.route.stops[0].position[2])
        return np.array([x, y, max(height, ground + clearance + _SPARE_ROOM)]).round(3)

    def _open_bounds(self, points: list[Array], clearance: float) -> Box:
        """Round the whole mission and its fence, from the home's level up."""
        ground = self.route.home[2]
        corners = np.insert(self.fence.corners, 2, ground, axis=1)
        bounds = Box.around([*points, *corners]).grown(_OPEN_MARGIN + clearance)
        return Box(np.array([*bounds.min[:2], ground]), bounds.max)

    def _check_fence(self, places: list[tuple[str, Stop]], clearance: float) -> None:
        walls = self.fence.obstacles(-LARGEST, LARGEST)
        for name, stop in places:
            _, gap = walls.nearest(Box.around(stop.position))
            if gap < clearance or not self.fence.includes(stop.position):
                raise stop.item.error(
                    (),
                    f"{name} {describe(stop.position)} is not inside the fence by the "
                    f"{rounded_up(clearance + MARGIN)} m that it needs. Move it, or the fence.",
                )


def _check_world(places: list[tuple[str, Stop]], world: World, radius: float, error: float) -> None:
    for name, stop in places:
        try:
            advice = "Move it, or give other --bounds or another --datum."
            check_clear(world, stop.position, name, error, radius, advice)
        except NoPlan as refusal:
            raise stop.item.error((), str(refusal)) from refusal


def read_mission(path: Path, datum: Datum | None) -> Mission:
    """Without a datum, the origin is the planned home."""
    refuse_near_miss(path, MISSION)
    spec, document = read_plan_file(path)
    route = _empty_route(spec.mission.plannedHomePosition, document.part("mission"), datum)
    route.follow(document.part("mission").part("items"))
    if not 1 <= len(route.stops) <= MAX_TARGETS:
        problem = f"has {counted(len(route.stops), 'waypoint')}. A plan takes 1 to {MAX_TARGETS:,}."
        raise document.error(("mission", "items"), problem)
    fence = read_fence(spec.geoFence, document.part("geoFence"), route.projection)
    if spec.rallyPoints and spec.rallyPoints.points:
        route.passed_over["rally point"] = len(spec.rallyPoints.points)
    if spec.geoFence.breachReturn:
        route.passed_over["the fence's return point"] = 1
    return Mission(document, route, fence)


def _empty_route(home: list[float | None], mission: Document, datum: Datum | None) -> Route:
    key, (latitude, longitude, altitude) = ("plannedHomePosition",), home
    if latitude is None or longitude is None or not (latitude or longitude):
        raise mission.error(key, "is not set. Place the launch point, and save the mission again.")
    if datum and not (on_earth(*datum[:2]) and math.isfinite(datum[2])):
        raise BadInput("--datum: give a latitude and a longitude in degrees, then metres.")
    projection = Projection(*(datum[:2] if datum else (latitude, longitude)))
    place = projection.place(home, mission, key)
    if datum is None:
        # An altitude of exactly 0 is what is saved when none was looked up.
        return Route(projection, np.zeros(3), altitude or None)
    if altitude is None:
        raise mission.error(key, "has no altitude, which --datum needs.")
    return Route(projection, np.array([*place, altitude - datum[2]]), datum[2])


def _target(stop: Stop, error: float) -> Target:
    """The box lies within the acceptance radius."""
    half_side = target_half_side(error)
    across = math.floor(stop.radius / math.sqrt(2) * 1e3 - 1) / 1e3 if stop.radius else half_side
    if across <= error:
        least = rounded_up((error + 0.003) * math.sqrt(2))
        raise stop.item.error(
            ("params",),
            f"an acceptance radius of {stop.radius:g} m is too small for a tracking error of "
            f"{rounded_up(error)} m. Make it {least} m or more, or 0 for the default.",
        )
    box = Box.around(stop.position.round(3)).grown(np.array([across, across, half_side]))
    return Target(box, stop.dwell, None if stop.yaw is None else round(stop.yaw, 6))


def _notes(route: Route, mapped: bool) -> list[str]:
    """Say what was assumed, and what will be done otherwise than the mission has it."""
    home = describe(route.home)
    notes = [f"The home is at {home} in the map." if mapped else _NO_MAP]
    if route.passed_over:
        counts = route.passed_over.items()
        listed = (name + f" {count} times" * (count > 1) for name, count in counts)
        notes.append(f"Passed over: {', '.join(listed)}.")
    if route.ending:
        notes.append(f"The {route.ending} ends at the last target, in the air.")
    if route.has_pattern:
        notes.append("A survey's waypoints are reached, but its lines are not held between them.")
    if route.uses_sea_level:
        notes.append(f"Altitudes take z = 0 to be {route.origin_altitude:g} m above the sea.")
    if min(route.speeds) < math.inf:
        notes.append("No part of the flight is faster than the mission's lowest speed.")
    return notes


def _slowed(limits: Limits, across: float, vertical: float) -> dict[str, Any] | None:
    """Return a `limits.velocity` that keeps to the mission's speeds, unless `limits` already do."""
    old = limits.velocity_norms or Norms()
    fastest = min(old.norm, old.horizontal, math.hypot(*limits.velocity[:2]))
    if fastest <= across and limits.velocity[2] <= vertical:
        return None
    norms = Norms(old.norm, min(fastest, across), min(old.up, vertical), min(old.down, vertical))
    axes = np.minimum(limits.velocity, np.abs(norms.box).max(axis=0))
    return dict(limits_to_dict(replace(limits, velocity=axes, velocity_norms=norms))["velocity"])
