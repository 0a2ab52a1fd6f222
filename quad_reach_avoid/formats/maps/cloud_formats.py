"""PCD and PLY. The libraries read a file that was cut short, so the counts are checked here.

Text is read with 64 bits whatever its header says: 32 would move a surveyed point by decimetres.
"""

import io
import re
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from quad_reach_avoid.formats.maps.ply_text import read_rows
from quad_reach_avoid.formats.maps.raw_geometry import (
    MAX_POINTS,
    MAX_SCAN_BYTES,
    MAX_TRIANGLES,
    RawGeometry,
    check_count,
    check_whole,
    from_faces,
    tidy,
)
from quad_reach_avoid.formats.text import decode, read_bytes

_HEADER_BYTES = 65536
_MAX_POINT_BYTES = 4096
_UNEVEN = "Or its faces differ in their number of corners: save it as triangles, or as text"


def _split(path: Path, binary: bytes, last_line: bytes) -> tuple[str, bytes]:
    """Return a file's header, tidied and without comments, and its body."""
    content = read_bytes(path, MAX_SCAN_BYTES)
    if not re.search(binary, content[:_HEADER_BYTES]):
        content = tidy(decode(content, str(path)))
    end = re.search(rb"(?m)^" + last_line + rb"[ \t]*\r?\n", content[:_HEADER_BYTES])
    if end is None:
        raise ValueError("its header has no end" if content else "it is empty")
    header = tidy(decode(content[: end.end()], str(path))).decode()
    return re.sub(r"(?m)^(#|comment|obj_info).*\n", "", header), content[end.end() :]


def read_pcd(path: Path) -> RawGeometry:
    from pypcd4 import MetaData, PointCloud

    header, body = _split(path, rb"(?m)^DATA\s+binary", rb"DATA[ \t]+\w+")
    header = _pcd_header(header)
    try:
        layout = MetaData.parse_header(header.split("\n"))
    except ValidationError as error:
        key = str(error.errors()[0]["loc"][0]).upper()
        raise ValueError(f"its header's {key} is missing or wrong") from error
    if not {"x", "y", "z"} <= set(layout.fields):
        raise ValueError("it has no fields x, y and z")
    check_whole(layout.width * layout.height, layout.points, "points")
    check_count(layout.points, MAX_POINTS, "points")
    point_bytes = sum(size * count for size, count in zip(layout.size, layout.count, strict=True))
    check_count(point_bytes, _MAX_POINT_BYTES, "bytes a point")
    check_count(point_bytes * layout.points, 2 * MAX_SCAN_BYTES, "bytes of points")
    if layout.data == "binary":
        # PCL pads the file with zeros.
        padded = not body[point_bytes * layout.points :].strip(b"\0\r\n")
        held = len(body) // point_bytes
        check_whole(min(held, layout.points) if padded else held, layout.points, "points")
    elif layout.data != "ascii":
        check_whole(int.from_bytes(body[4:8], "little") // point_bytes, layout.points, "points")
    rows = np.atleast_1d(PointCloud.from_fileobj(io.BytesIO(header.encode() + body)).pc_data)  # type: ignore[arg-type]
    check_whole(len(rows), layout.points, "points")
    return RawGeometry(points=np.column_stack([rows[axis] for axis in "xyz"]).astype(np.float64))


def _pcd_header(header: str) -> str:
    """Return it as version 0.7, from which earlier ones differ only in what they may leave out."""
    lines = {key.upper(): words for key, *words in map(str.split, header.splitlines())}
    fields, data = len(lines.get("FIELDS", [])), lines.pop("DATA")
    lines = {"COUNT": ["1"] * fields} | lines | {"VERSION": ["0.7"]}
    if data == ["ascii"]:
        lines |= {"SIZE": ["8"] * fields, "TYPE": ["F"] * fields}
    lines["DATA"] = data
    return "".join(f"{key} {' '.join(words)}\n" for key, words in lines.items())


def read_ply(path: Path) -> RawGeometry:
    header, body = _split(path, rb"(?m)^format\s+binary", rb"end_header")
    counts = {name: int(count) for name, count in re.findall(r"(?m)^element (\S+) (\d+)", header)}
    check_count(counts.get("vertex", 0), MAX_POINTS, "points")
    check_count(counts.get("face", 0), MAX_TRIANGLES, "faces")
    if counts.get("tristrips") or counts.get("edge"):
        raise ValueError("it has strips or edges. Save it with faces only")
    if "format ascii" in header:
        check_whole(body.count(b"\n"), sum(counts.values()), "rows")
        return read_rows(header, body)
    return _binary_ply(header, body, counts) if counts.get("vertex") else RawGeometry()


def _binary_ply(header: str, body: bytes, counts: dict[str, int]) -> RawGeometry:
    from trimesh.exchange.ply import load_ply

    stream = io.BytesIO(header.encode() + body)
    try:
        loaded = load_ply(stream, fix_texture=False, skip_materials=True)
    except ValueError as error:
        if "unexpected length" not in str(error):
            raise
        uneven = f". {_UNEVEN}" if counts.get("face") else ""
        raise ValueError(f"its size is not what its header declares{uneven}") from error
    vertices = np.asarray(loaded["vertices"], dtype=np.float64)
    check_whole(len(vertices), counts["vertex"], "points")
    if not counts.get("face"):
        return RawGeometry(points=vertices)
    # trimesh takes every face to have as many corners as the first.
    rows, faces = loaded["metadata"]["_ply_raw"]["face"]["data"], np.asarray(loaded["faces"])
    lists = (rows[name]["f0"] for name in rows.dtype.names if rows[name].dtype.names)
    if len(faces) != counts["face"] or any(np.ptp(lengths) for lengths in lists):
        raise ValueError(f"a face is damaged. {_UNEVEN}")
    return from_faces(vertices, [faces.astype(np.int64)])
