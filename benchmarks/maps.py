"""The time and memory that large maps take to load, each in a process of its own.

python -m benchmarks.maps [--maps DIR]    # DIR: also load every map below it
"""

import argparse
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps.default_bounds import default_bounds
from quad_reach_avoid.formats.maps.reader import read_map
from quad_reach_avoid.geometry.arrays import Array

MEMORY_LIMIT = 1e9  # bytes, for a million points
MAP_SUFFIXES = (".json", ".yaml", ".txt", ".sdf", ".world", ".pcd", ".ply", ".stl", ".obj")


def scanned_hall(count: int) -> Array:
    """Points on the floor, ceiling, walls and 20 pillars of a 40 by 30 by 6 m hall, ±1 cm."""
    rng = np.random.default_rng(0)
    size = np.array([40.0, 30.0, 6.0])
    points = rng.uniform(0, size, (count, 3))
    faces = rng.choice(4, count, p=[0.1, 0.15, 0.65, 0.1])
    for axis in range(3):
        points[faces == axis, axis] = size[axis] * rng.integers(2, size=(faces == axis).sum())
    pillars = faces == 3
    centres = rng.uniform(2, size[:2] - 2, (20, 2))[rng.integers(20, size=pillars.sum())]
    angles = rng.uniform(0, 2 * np.pi, pillars.sum())
    points[pillars, :2] = centres + 0.4 * np.column_stack([np.cos(angles), np.sin(angles)])
    return points + rng.normal(0, 0.01, (count, 3))


def write_cases(folder: Path) -> list[Path]:
    import trimesh
    from pypcd4 import Encoding, PointCloud

    hall = scanned_hall(1_000_000)
    dust = np.random.default_rng(0).uniform(0, [40, 30, 6], (1_000_000, 3))
    clouds = {
        "hall, 100,000 points.pcd": (hall[:100_000], Encoding.BINARY),
        "hall, 1,000,000 points.pcd": (hall, Encoding.BINARY),
        "hall, 1,000,000 points as text.pcd": (hall, Encoding.ASCII),
        "dust, 1,000,000 points.pcd": (dust, Encoding.BINARY_COMPRESSED),
    }
    for name, (points, encoding) in clouds.items():
        PointCloud.from_xyz_points(points).save(folder / name, encoding)
    others = ["hall, 1,000,000 points.ply", "hall, 1,000,000 points as text.ply"]
    trimesh.PointCloud(hall).export(folder / others[0])
    colours = np.random.default_rng(0).integers(256, size=(len(hall), 4), dtype=np.uint8)
    trimesh.PointCloud(hall, colours).export(folder / others[1], encoding="ascii")
    others.append("ball, 327,680 triangles.stl")
    trimesh.creation.icosphere(7, radius=10).export(folder / others[2])
    return [folder / name for name in [*clouds, *others]]


def load(path: Path) -> tuple[int, float, int]:
    """Return the number of boxes, the CPU seconds, and the process's peak memory in bytes."""
    began, options = time.process_time(), MapOptions()
    found = read_map(path, options)
    world = found.world(default_bounds(found, []), options.resolution)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return len(world.obstacles), time.process_time() - began, peak


def apart(function: Callable[[Path], Any], path: Path) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(function, path).result()


def large_maps() -> Iterator[bool]:
    print(f"{'map':<38}{'boxes':>9}{'CPU s':>8}{'peak MB':>9}")
    with tempfile.TemporaryDirectory() as folder:
        for path in apart(write_cases, Path(folder)):
            boxes, seconds, peak = apart(load, path)
            print(f"{path.name:<38}{boxes:>9,}{seconds:>8.1f}{peak / 1e6:>9.0f}")
            yield peak <= MEMORY_LIMIT


def users_maps(folder: Path) -> Iterator[bool]:
    for path in sorted(path for path in folder.rglob("*") if path.suffix in MAP_SUFFIXES):
        try:
            print(f"{path.relative_to(folder)!s:<38}{load(path)[0]:>9,}")
            yield True
        except BadInput as error:
            print(error)
            yield False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", type=Path)
    folder = parser.parse_args().maps
    results = [*large_maps(), *(users_maps(folder) if folder else [])]
    print(f"{sum(results)} of {len(results)} maps loaded, the large ones within 1 GB.")
    sys.exit(0 if all(results) else 1)


if __name__ == "__main__":
    main()
