"""A scenario's `world`: bounds and boxes, a map file, or both."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import resolve_path
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.obstacle_list import ObstacleList, obstacles_to_list
from quad_reach_avoid.formats.schema import BoxSpec, Text, box_to_dict
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import LARGEST, MAX_EXTENT, World

if TYPE_CHECKING:
    from quad_reach_avoid.formats.maps.shapes import Map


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
    from quad_reach_avoid.formats.maps.default_bounds import default_bounds
    from quad_reach_avoid.formats.maps.reader import read_map

    found = read_map(resolve_path(spec.map, directory), spec)
    if spec.origin and any(
        _is_of_the_map(place, spec.origin) for place in (*places, bounds, *listed)
    ):
        problem = (
            "moves only the map. Subtract it from the bounds, the start, targets and obstacles."
        )
        raise document.error(("origin",), problem)
    if bounds or found.open_space:
        check_meets(found, bounds or places[0])
    world = found.world(bounds or default_bounds(found, places), spec.resolution)
    corners = (world.bounds.min, world.bounds.max, world.obstacles.min, world.obstacles.max)
    if max(np.abs(corner).max(initial=0) for corner in corners) > LARGEST:
        raise document.error(("map",), f"reaches beyond {LARGEST:g} m from the origin.")
    return World(world.bounds, listed + world.obstacles)


def _is_of_the_map(place: Box | None, origin: list[float]) -> bool:
    if place is None:
        return False
    return bool(np.abs(place.center - origin).max() < MAX_EXTENT < np.abs(place.center).max())


def check_meets(found: "Map", place: Box) -> None:
    """A map in other coordinates than the task's would otherwise be read as empty space."""
    extent = found.extent or found.bounds
    if extent and (gap := -place.intersection(extent).size.min()) > MAX_EXTENT:
        corner = ", ".join(f"{value + 0.0:.0f}" for value in np.floor(extent.min))
        raise BadInput(
            f"{found.name}: lies {gap / 1000:,.0f} km from the task. Give world.origin, the point "
            f"of the map that the task calls (0, 0, 0). The map's lowest corner is [{corner}]."
        )


def world_to_dict(world: World) -> dict[str, Any]:
    return {"bounds": box_to_dict(world.bounds), "obstacles": obstacles_to_list(world.obstacles)}
