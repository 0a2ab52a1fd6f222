"""A scenario's `world`: bounds and boxes, a map file, or both."""

from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.formats.bundled import resolve_path
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.obstacle_list import ObstacleList, obstacles_to_list
from quad_reach_avoid.formats.schema import BoxSpec, Text, box_to_dict
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import LARGEST, World


class WorldSpec(MapOptions):
    map: Text | None = None
    bounds: BoxSpec | None = None
    obstacles: ObstacleList

    @classmethod
    def expand(cls, data: Any) -> Any:
        return {"map": data} if isinstance(data, str) else data


def build_world(
    spec: WorldSpec, document: Document, directory: Path | None, places: list[Box]
) -> World:
    """`places` are the start and the targets, which a map's default bounds may have to hold."""
    bounds, listed = spec.bounds.box() if spec.bounds else None, spec.obstacles
    if bounds and bounds.size.min() <= 0:
        raise document.error(("bounds",), "has no room inside: max must be above min on each axis.")
    if spec.map is None:
        for key in sorted(spec.model_fields_set & MapOptions.model_fields.keys()):
            raise document.error((key,), "says how to read a map, but world.map is missing.")
        if bounds is None:
            raise document.error(("bounds",), "missing. Give a box {min, max}, or a map.")
        return World(bounds, listed)
    if directory is None:
        raise document.error(("map",), "no file can be opened from here. Write the boxes out.")

    # Nodes read plans all the time, and should not pay for loading the readers of maps.
    from quad_reach_avoid.formats.maps.reader import read_map

    found = read_map(resolve_path(spec.map, directory), spec)
    world = found.world(bounds or found.default_bounds(places), spec.resolution)
    corners = (world.bounds.min, world.bounds.max, world.obstacles.min, world.obstacles.max)
    if max(np.abs(corner).max(initial=0) for corner in corners) > LARGEST:
        raise document.error(("map",), f"reaches beyond {LARGEST:g} m from the origin.")
    return World(world.bounds, listed + world.obstacles)


def world_to_dict(world: World) -> dict[str, Any]:
    return {"bounds": box_to_dict(world.bounds), "obstacles": obstacles_to_list(world.obstacles)}
