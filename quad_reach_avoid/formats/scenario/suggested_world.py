"""A map as `init` reads it: with the bounds, the origin and the resolution that can be planned."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.maps.default_bounds import assumed_floor, default_bounds
from quad_reach_avoid.formats.maps.reader import read_map
from quad_reach_avoid.formats.maps.shapes import Map, TooFine
from quad_reach_avoid.formats.scenario.suggested_task import rounded_inward
from quad_reach_avoid.formats.scenario.world_block import WorldSpec, check_meets
from quad_reach_avoid.formats.schema import validate
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.geometry.raster import face_normals
from quad_reach_avoid.model.scenario import MAX_EXTENT, World
from quad_reach_avoid.planning.refusals import MAX_OBSTACLES

_RESOLUTIONS = (0.1, 0.2, 0.5, 1.0, 2.0, 5.0)  # m, tried in turn
_QUICK_VOXELS = 2_000_000  # on all meshes' surfaces: some seconds' work
_NEAR_ORIGIN = 100.0  # m within which a world's bounds take in its origin, where vehicles spawn


class SuggestedWorld(NamedTuple):
    found: Map
    world: World
    keys: dict[str, Any]  # those that were given, and those that were chosen
    notes: list[str]  # what was chosen or assumed, for the user


def suggest_world(path: Path, given: dict[str, Any], clearance: float) -> SuggestedWorld:
    """Given bounds are in the map's own coordinates, unless an origin is given too."""
    keys = dict(given)
    options = read_options(keys)
    found = read_map(path, options)
    notes = []
    bounds = options.bounds.box() if options.bounds else _bounds(found, clearance)
    if np.abs([bounds.min, bounds.max]).max() > MAX_EXTENT and options.origin is None:
        origin = np.floor(bounds.min) + 0.0
        keys["origin"], found = origin.tolist(), found.seen_from(origin)
        bounds = Box(bounds.min - origin, bounds.max - origin)
        at = ", ".join(f"{value:.0f}" for value in origin)
        notes.append(f"Positions are from world.origin, which is ({at}) in the map.")
    bounds = rounded_inward(bounds)
    check_meets(found, bounds)
    notes += doubts(found, bounds, given)
    tried = [options.resolution] if "resolution" in given else _resolutions(found, bounds)
    for resolution in tried:
        if resolution != options.resolution:
            keys["resolution"] = resolution
            found = read_map(path, read_options(keys))
        try:
            world = found.world(bounds, resolution)
        except TooFine:
            if resolution == tried[-1]:
                raise
            continue
        if len(world.obstacles) <= MAX_OBSTACLES:
            break
    if resolution != options.resolution:
        notes.append(f"The map is large, so world.resolution is {resolution:g} m.")
    return SuggestedWorld(found, world, keys, notes)


def read_options(keys: dict[str, Any]) -> WorldSpec:
    return validate(WorldSpec, Document(keys, "the options"))


def _bounds(found: Map, clearance: float) -> Box:
    """An open world gets room to hover 2 m above its floor."""
    hover, extent = np.zeros(3), found.extent
    if extent and extent.depth(hover) < -_NEAR_ORIGIN:
        hover[:2] = extent.center[:2]
    hover[2] = 2 + (found.level_ground or assumed_floor(found, []) or 0.0)
    return default_bounds(found, [Box.around(hover).grown(clearance)])


def doubts(found: Map, bounds: Box, given: dict[str, Any]) -> list[str]:
    """Return what the user must check, of a map that was read with the `given` keys."""
    notes, bottom = list(found.notes), bounds.min[2] + 0.0
    if (floor := assumed_floor(found, [])) is not None:
        if "bounds" not in given:
            notes.append(f"The map has no ground plane, so a floor is assumed at z = {bottom:g}.")
        elif bottom < floor:
            notes.append(f"The map has no ground plane, so a flight may go down to z = {bottom:g}.")
    if ignored := given.get("ignore"):
        notes.append(f"The flight may go through what is left out: {', '.join(ignored)}.")
    return notes


def _resolutions(found: Map, bounds: Box) -> list[float]:
    """Leave out those at which the meshes in the bounds would take too long."""
    area = 0.0
    for _, shape in found.parts:
        if isinstance(shape, Mesh):
            low, high = shape.triangles.min(axis=1), shape.triangles.max(axis=1)
            near = ((low <= bounds.max) & (high >= bounds.min)).all(axis=1)
            faces = face_normals(np.clip(shape.triangles[near], bounds.min, bounds.max))
            area += np.abs(faces).max(axis=1).sum() / 2
    quick = [each for each in _RESOLUTIONS if area / each**2 <= _QUICK_VOXELS]
    return quick or [_RESOLUTIONS[-1]]
