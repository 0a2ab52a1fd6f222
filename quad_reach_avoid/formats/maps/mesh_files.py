"""Meshes and point clouds, as a whole map or as part of an SDF world."""

import logging
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps import cloud_formats, collada_file, gltf_file, mesh_formats
from quad_reach_avoid.formats.maps.raw_geometry import RawGeometry
from quad_reach_avoid.formats.maps.shapes import Cloud, Map, Part
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.model.scenario import LARGEST

_READERS: dict[str, Callable[[Path], RawGeometry]] = {
    ".stl": mesh_formats.read_stl,
    ".obj": mesh_formats.read_obj,
    ".dae": collada_file.read_collada,
    ".glb": gltf_file.read_gltf,
    ".gltf": gltf_file.read_gltf,
    ".ply": cloud_formats.read_ply,
    ".pcd": cloud_formats.read_pcd,
}
SCAN_SUFFIXES = tuple(_READERS)

_TO_Z_UP = {
    "x": np.array([[0, 0, -1], [0, 1, 0], [1, 0, 0]]),
    "y": np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]]),
    "z": np.eye(3),
}


# trimesh logs a traceback for damage that does not matter here, such as a normal of -1.#IND.
logging.getLogger("trimesh").addHandler(logging.NullHandler())


def read_scan(path: Path, options: MapOptions) -> Map:
    raw = read_geometry(path)
    transform = np.eye(4)
    transform[:3, :3] = options.scale * _TO_Z_UP[options.up or raw.up]
    parts = []
    if len(raw.triangles):
        parts.append(Part(str(path), Mesh.of(raw.triangles, options.hollow).moved(transform)))
    if len(raw.points):
        parts.append(Part(str(path), Cloud(raw.points @ transform[:3, :3].T)))
    return Map(str(path), parts)


def read_geometry(path: Path) -> RawGeometry:
    """Return finite triangles and points, at least one in all, or raise BadInput."""
    if (reader := _READERS.get(path.suffix.lower())) is None:
        raise BadInput(f"{path}: a mesh must be one of {', '.join(_READERS)}.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # At a damaged number, NumPy 1 only warns and drops the rest.
            warnings.filterwarnings("error", "string or file could not be read")
            raw = reader(path)
    except BadInput:
        raise
    except Exception as error:  # The libraries raise every kind of error on a damaged file.
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise BadInput(f"{path}: cannot be read: {cause}.") from error
    # In a cloud, a point that is not finite is a ray that met nothing.
    points = raw.points[np.isfinite(raw.points).all(axis=1)]
    if not len(points) and not len(raw.triangles):
        raise BadInput(f"{path}: holds no triangles and no points.")
    for values in (points, raw.triangles):
        if not np.abs(values).max(initial=0) <= LARGEST:
            raise BadInput(f"{path}: a coordinate is not finite, or is beyond {LARGEST:g}.")
    return RawGeometry(raw.triangles, points, raw.up)
