"""PCD and PLY. The libraries read a file that was cut short, so the counts are checked here."""

import io
import re
from pathlib import Path

import numpy as np

from quad_reach_avoid.formats.maps.mesh_formats import fans
from quad_reach_avoid.formats.maps.raw_geometry import (
    MAX_POINTS,
    MAX_SCAN_BYTES,
    MAX_TRIANGLES,
    RawGeometry,
    check_count,
    check_whole,
    tidy,
)
from quad_reach_avoid.formats.text import decode, read_bytes

_HEADER_BYTES = 65536
_MAX_POINT_BYTES = 4096


def _split(path: Path, binary: bytes, last_line: bytes) -> tuple[str, bytes]:
    """Return a file's header, tidied and without comments, and its body."""
    content = read_bytes(path, MAX_SCAN_BYTES)
    if not re.search(binary, content[:_HEADER_BYTES]):
        content = tidy(decode(content, str(path)))
    end = re.search(rb"(?m)^" + last_line + rb"[ \t]*\r?\n", content[:_HEADER_BYTES])
    if end is None:
        raise ValueError("its header has no end")
    header = tidy(decode(content[: end.end()], str(path))).decode()
    return re.sub(r"(?m)^(#|comment|obj_info).*\n", "", header), content[end.end() :]


def read_pcd(path: Path) -> RawGeometry:
    from pypcd4 import MetaData, PointCloud

    header, body = _split(path, rb"(?m)^DATA\s+binary", rb"DATA[ \t]+\w+")
    layout = MetaData.parse_header(header.split("\n"))
    if not {"x", "y", "z"} <= set(layout.fields):
        raise ValueError("it has no fields x, y and z")
    check_whole(layout.width * layout.height, layout.points, "points")
    check_count(layout.points, MAX_POINTS, "points")
    point_bytes = sum(size * count for size, count in zip(layout.size, layout.count, strict=True))
    check_count(point_bytes, _MAX_POINT_BYTES, "bytes a point")
    check_count(point_bytes * layout.points, 2 * MAX_SCAN_BYTES, "bytes of points")
    if layout.data == "binary":
        check_whole(min(len(body) // point_bytes, layout.points), layout.points, "points")
    elif layout.data != "ascii":
        check_whole(int.from_bytes(body[4:8], "little") // point_bytes, layout.points, "points")
    rows = np.atleast_1d(PointCloud.from_fileobj(io.BytesIO(header.encode() + body)).pc_data)  # type: ignore[arg-type]
    check_whole(len(rows), layout.points, "points")
    return RawGeometry(points=np.column_stack([rows[axis] for axis in "xyz"]).astype(np.float64))


def read_ply(path: Path) -> RawGeometry:
    from trimesh.exchange.ply import load_ply

    header, body = _split(path, rb"(?m)^format\s+binary", rb"end_header")
    counts = {name: int(count) for name, count in re.findall(r"(?m)^element (\S+) (\d+)", header)}
    check_count(counts.get("vertex", 0), MAX_POINTS, "points")
    check_count(counts.get("face", 0), MAX_TRIANGLES, "faces")
    if counts.get("tristrips") or counts.get("edge"):
        raise ValueError("it has strips or edges. Save it with faces only")
    if "format ascii" in header:
        check_whole(body.count(b"\n"), sum(counts.values()), "rows")
    if not counts.get("vertex"):
        return RawGeometry()
    loaded = load_ply(io.BytesIO(header.encode() + body), fix_texture=False, skip_materials=True)
    vertices = np.asarray(loaded["vertices"], dtype=np.float64)
    check_whole(len(vertices), counts["vertex"], "points")
    if not counts.get("face"):
        return RawGeometry(points=vertices)
    faces = np.asarray(loaded["faces"])
    if len(faces) < counts["face"] or faces.min() < 0 or faces.max() >= len(vertices):
        raise ValueError("a face is damaged, or names a vertex that is not there")
    loose = np.delete(vertices, np.unique(faces), axis=0)
    return RawGeometry(vertices[fans(faces)], loose)
