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
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.geometry.voxels import group_rows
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

_TALL, _COLUMN = 600.0, 100.0  # m: no wall rises that far within so little ground
_DOUBTFUL = 100.0  # m, as a room in centimetres is higher
_SAMPLED = 200_000  # points, for a check of the unit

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
    corners = raw.triangles.reshape(-1, 3) if len(raw.triangles) else raw.points
    sample = corners[:: 1 + len(corners) // _SAMPLED * 3]
    notes = _rounding(sample, options.scale)
    if "scale" not in options.model_fields_set:
        notes += _check_unit(path, sample @ transform[:3, :3].T)
    return Map(str(path), parts, notes=notes)


def _check_unit(path: Path, points: Array) -> tuple[str, ...]:
    """Refuse what is surely not in metres. A mountain is higher than a building, but less steep."""
    low, high = np.quantile(points[:, 2], [0.005, 0.995], method="nearest")
    points = points[(points[:, 2] >= low) & (points[:, 2] <= high)]  # without stray returns
    columns = (points[:, :2] // _COLUMN).astype(np.int64)
    order, firsts = group_rows(columns)
    z = points[order, 2]
    if (tallest := (np.maximum.reduceat(z, firsts) - np.minimum.reduceat(z, firsts)).max()) > _TALL:
        raise BadInput(
            f"{path}: has a wall {tallest:,.0f} m high, so it is not in metres. Give world.scale: "
            "0.001 for millimetres, 0.01 for centimetres, or 1 if it is in metres after all."
        )
    doubt = f"The map has a wall {tallest:.0f} m high. If it is not in metres, give world.scale."
    return (doubt,) if tallest > _DOUBTFUL else ()


def _rounding(points: Array, scale: float) -> tuple[str, ...]:
    """A surveyed point that was saved in 32 bits has moved, and nothing can move it back."""
    coarse = points.astype(np.float32)
    step = scale * float(np.spacing(np.abs(coarse).max()))
    if step < 0.02 or (coarse != points).any() or (points == points.round()).all():
        return ()
    return (f"The map has 32-bit numbers, so its points may be {step / 2:.2g} m out of place.",)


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
