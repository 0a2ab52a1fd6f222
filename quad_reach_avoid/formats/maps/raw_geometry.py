"""What a mesh or point cloud file holds, in the file's own axes."""

from dataclasses import dataclass, field

import numpy as np

from quad_reach_avoid.formats.text import MEBIBYTE
from quad_reach_avoid.geometry.arrays import Array

MAX_SCAN_BYTES = 512 * MEBIBYTE
MAX_TRIANGLES = 10_000_000
MAX_POINTS = 30_000_000


@dataclass(frozen=True, eq=False)
class RawGeometry:
    triangles: Array = field(default_factory=lambda: np.empty((0, 3, 3)))
    points: Array = field(default_factory=lambda: np.empty((0, 3)))
    up: str = "z"


def check_count(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise ValueError(f"it has more than the limit of {limit:,} {what}")


def check_whole(found: int, declared: int, what: str) -> None:
    if found != declared:
        raise ValueError(f"it declares {declared:,} {what} but holds {found:,}")


def tidy(text: str) -> bytes:
    """Return a text format with single spaces, and no blank lines or indentation."""
    lines = (" ".join(line.split()) for line in text.split("\n"))
    return "\n".join([*filter(None, lines), ""]).encode()
