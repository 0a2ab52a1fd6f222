"""A scenario's `world`."""

from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.schema import BoxSpec, Spec, box_to_dict
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.scenario import World


class WorldSpec(Spec):
    bounds: BoxSpec
    obstacles: list[BoxSpec] | None = None


def build_world(spec: WorldSpec, document: Document, directory: Path | None) -> World:
    listed = spec.obstacles or []
    obstacles = BoxSet(np.array([box.min for box in listed]), np.array([box.max for box in listed]))
    bounds = spec.bounds.box()
    if bounds.size.min() <= 0:
        raise document.error(("bounds",), "has no room inside: max must be above min on each axis.")
    return World(bounds, obstacles)


def world_to_dict(world: World) -> dict[str, Any]:
    corners = zip(world.obstacles.min.tolist(), world.obstacles.max.tolist(), strict=True)
    return {
        "bounds": box_to_dict(world.bounds),
        "obstacles": [{"min": low, "max": high} for low, high in corners],
    }
