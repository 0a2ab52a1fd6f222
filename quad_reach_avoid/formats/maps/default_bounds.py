"""The space to fly in, when a scenario does not give it. It never reaches under a floor."""

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.shapes import Map
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.geometry.terrain import Terrain

OPEN_SPACE_MARGIN = 2.0  # m round the shapes, the start and the targets
_LEAST_GROUND = 20.0  # m along x and y, for a mesh to be taken as the ground


def default_bounds(found: Map, places: list[Box]) -> Box:
    """Return the map's own bounds, or else its extent. `places` are the start and targets."""
    bounds = _open_space(found, places) if found.open_space else found.bounds or found.extent
    if bounds is None or not (np.isfinite(bounds.size).all() and bounds.size.min() > 0):
        raise BadInput(f"{found.name}: does not say what space to fly in. Give world.bounds.")
    return bounds


def assumed_floor(found: Map, places: list[Box]) -> float | None:
    """Return the height at which a world with no ground of its own is taken to have a floor.

    That is z = 0 or its lowest point: the higher, unless the task itself lies below that.
    """
    if not found.open_space or found.ground_planes or _skies(found):
        return None
    low, high = sorted([0.0, float(found.extent.min[2]) if found.extent else 0.0])
    return high if all(place.max[2] > high for place in places) else low


def _open_space(found: Map, places: list[Box]) -> Box:
    boxes = [found.extent, *places] if found.extent else places
    whole = Box.around([[box.min, box.max] for box in boxes] or np.zeros(3))
    bounds, floor = whole.grown(OPEN_SPACE_MARGIN), assumed_floor(found, places)
    if floor is None:
        floor = -np.inf if found.level_ground is None else found.level_ground
    bounds = Box(np.maximum(bounds.min, [-np.inf, -np.inf, floor]), bounds.max)
    # Beyond the edge of a ground that ends, there would be a way under it.
    skies = [] if found.ground_planes else _skies(found) or _ground_meshes(found, whole)
    return bounds.intersection(Box.around([[s.min, s.max] for s in skies])) if skies else bounds


def _skies(found: Map) -> list[Box]:
    return [shape.sky for _, shape in found.parts if isinstance(shape, Terrain) and shape.is_ground]


def _ground_meshes(found: Map, whole: Box) -> list[Box]:
    """Return the space above each large mesh that lies under everything else."""
    extents = (shape.extent for _, shape in found.parts if isinstance(shape, Mesh))
    return [
        Box(extent.min, np.array([*extent.max[:2], np.inf]))
        for extent in extents
        if (extent.size[:2] >= np.maximum(_LEAST_GROUND, 0.9 * whole.size[:2])).all()
    ]
