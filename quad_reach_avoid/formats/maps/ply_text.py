"""The rows of a text PLY file.

Read here, since trimesh takes a row of any length, and needs 1 GB for a million coloured points.
plyfile is under the GPL, and needs NumPy 2.
"""

import io
from array import array

import numpy as np

from quad_reach_avoid.formats.maps.raw_geometry import RawGeometry, by_length, from_faces

_CORNERS = ("vertex_indices", "vertex_index")


def read_rows(header: str, body: bytes) -> RawGeometry:
    """Both are tidied, and the body has as many rows as the header declares."""
    lines, coordinates, faces = io.BytesIO(body), array("d"), []
    for block in header.split("\nelement ")[1:]:
        name, count = block.split()[:2]
        properties = [line.split() for line in block.split("\n") if line.startswith("property")]
        keys = [words[-1] for words in properties]
        lists = [at for at, words in enumerate(properties) if words[1] == "list"]
        columns = _columns(name, keys, lists) if int(count) else []
        for number in range(1, int(count) + 1):
            try:
                row = _row(lines.readline().split(), len(keys), lists)
                if name == "vertex":
                    coordinates.extend([float(row[at].decode()) for at in columns])
                elif name == "face":
                    faces.append([int(word) for word in row[columns[0]].split()])
            except ValueError as error:
                raise ValueError(f"{name} {number}: {error}") from error
    return from_faces(np.array(coordinates).reshape(-1, 3), by_length(faces))


def _columns(name: str, keys: list[str], lists: list[int]) -> list[int]:
    """Return which of an element's properties hold its geometry."""
    if name == "vertex":
        if not {"x", "y", "z"} <= set(keys):
            raise ValueError("its vertices have no x, y and z")
        return [keys.index(axis) for axis in "xyz"]
    corners = [at for at in lists if keys[at] in _CORNERS or len(lists) == 1]
    if name == "face" and not corners:
        raise ValueError("its faces have no vertex_indices")
    return corners


def _row(words: list[bytes], properties: int, lists: list[int]) -> list[bytes]:
    """Return one item for each property. A list's item is its words, without their count."""
    found, needed = len(words), properties
    for at in lists:
        length = abs(int(words[at])) if at < len(words) else 0
        words[at : at + length + 1] = [b" ".join(words[at + 1 : at + length + 1])]
        needed += length
    if found != needed:
        raise ValueError(f"has {found} numbers, but needs {needed}")
    return words
