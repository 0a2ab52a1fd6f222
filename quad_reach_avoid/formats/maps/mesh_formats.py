"""STL and OBJ."""

import io
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.raw_geometry import (
    MAX_SCAN_BYTES,
    RawGeometry,
    by_length,
    check_whole,
    from_faces,
    joined,
    tidy,
)
from quad_reach_avoid.formats.text import decode, parse_numbers, read_bytes, read_text

_OBJ_WITHOUT_SHAPE = {"vt", "vn", "vp", "g", "o", "s", "mg", "mtllib", "usemtl", "usemap", "maplib"}


def read_stl(path: Path) -> RawGeometry:
    from trimesh.exchange.stl import load_stl_ascii, load_stl_binary

    content = read_bytes(path, MAX_SCAN_BYTES)
    declared = int.from_bytes(content[80:84], "little")
    if len(content) == 84 + 50 * declared:
        loaded = load_stl_binary(io.BytesIO(content))
    elif b"\0\0" in content[80:200] and not content.startswith((b"\xff\xfe", b"\0\0\xfe\xff")):
        raise ValueError(f"its size is not that of the {declared:,} triangles that it declares")
    else:
        # A solid's name may hold any of the format's words.
        text = re.sub(rb"(?m)^(solid|endsolid).*", rb"\1", tidy(decode(content, str(path)).lower()))
        if not text.endswith(b"endsolid\n"):
            raise ValueError("it does not end with endsolid")
        loaded, declared = load_stl_ascii(io.BytesIO(text)), text.count(b"endfacet")
    solids = loaded["geometry"].values() if "geometry" in loaded else [loaded]
    triangles = joined([solid["vertices"][solid["faces"]] for solid in solids])
    check_whole(len(triangles), declared, "triangles")
    return RawGeometry(triangles)


def read_obj(path: Path) -> RawGeometry:
    """Read here, since trimesh drops lines, and misreads indices that count backwards."""
    vertices: list[list[float]] = []
    faces: list[tuple[int, ...]] = []
    lines = read_text(path, MAX_SCAN_BYTES).replace("\\\n", " ").split("\n")
    for number, line in enumerate(lines, start=1):
        kind, *words = line.partition("#")[0].split() or ["g"]
        if kind == "v" and len(words) >= 3:
            vertices.append(parse_numbers(words[:3], f"{path}, line {number}"))
        elif kind in ("f", "l", "p") and len(words) >= (3 if kind == "f" else 1):
            given = [int(word.partition("/")[0]) for word in words]
            at = tuple(index - 1 if index >= 0 else len(vertices) + index for index in given)
            if kind == "f":
                faces.append(at)
            else:
                faces += pairwise(at) if kind == "l" and len(at) > 1 else zip(at)
        elif kind not in _OBJ_WITHOUT_SHAPE:
            raise BadInput(f"{path}, line {number}: not a whole vertex, face, line or point.")
    return from_faces(np.reshape(vertices, (-1, 3)), by_length(faces))
