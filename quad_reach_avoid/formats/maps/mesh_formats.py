"""STL, OBJ, COLLADA and glTF. A line or a point becomes a triangle with no area."""

import io
import json
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.raw_geometry import (
    MAX_SCAN_BYTES,
    MAX_TRIANGLES,
    RawGeometry,
    check_count,
    check_whole,
    tidy,
)
from quad_reach_avoid.formats.maps.xml_tree import read_xml
from quad_reach_avoid.formats.text import decode, parse_numbers, read_bytes, read_text
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.mesh import transform_triangles
from quad_reach_avoid.geometry.voxels import Indices

MAX_INSTANCES = 100_000

_OBJ_WITHOUT_SHAPE = {"vt", "vn", "vp", "g", "o", "s", "mtllib", "usemtl", "usemap", "maplib"}
_COLLADA_LOOKS = re.compile(
    r"library_(materials|effects|images|animations|animation_clips|lights|cameras)"
    r"|bind_material|instance_(light|camera)|extra"
)


def fans(faces: Indices) -> Indices:
    """Return triangles that cover faces of equally many corners."""
    last = faces.shape[1] - 1
    corners = [[0, min(k, last), min(k + 1, last)] for k in range(1, max(last, 2))]
    return faces[:, corners].reshape(-1, 3)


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
    triangles = _joined([solid["vertices"][solid["faces"]] for solid in solids])
    check_whole(len(triangles), declared, "triangles")
    return RawGeometry(triangles)


def read_obj(path: Path) -> RawGeometry:
    """Read here, since trimesh drops lines, and misreads indices that count backwards."""
    vertices: list[list[float]] = []
    corners: list[int] = []
    lines = read_text(path, MAX_SCAN_BYTES).replace("\\\n", " ").split("\n")
    for number, line in enumerate(lines, start=1):
        kind, *words = line.partition("#")[0].split() or ["g"]
        if kind == "v" and len(words) >= 3:
            vertices.append(parse_numbers(words[:3], f"{path}, line {number}"))
        elif kind in ("f", "l", "p") and len(words) >= (3 if kind == "f" else 1):
            given = [int(word.partition("/")[0]) for word in words]
            at = [index - 1 if index >= 0 else len(vertices) + index for index in given]
            if kind == "f":
                corners += [i for k in range(2, len(at)) for i in (at[0], at[k - 1], at[k])]
            else:
                ends = zip(at, at[1:] + at[-1:] if kind == "l" else at, strict=True)
                corners += [i for start, end in ends for i in (start, end, end)]
        elif kind not in _OBJ_WITHOUT_SHAPE:
            raise BadInput(f"{path}, line {number}: not a whole vertex, face, line or point.")
    if not corners:
        return RawGeometry(points=np.reshape(vertices, (-1, 3)))
    if min(corners) < 0 or max(corners) >= len(vertices):
        raise ValueError("a face names a vertex that is not there")
    return RawGeometry(_joined([np.array(vertices)[np.reshape(corners, (-1, 3))]]))


def read_collada(path: Path) -> RawGeometry:
    import collada

    root = read_xml(path, MAX_SCAN_BYTES)
    # With its looks gone the file can be read strictly, and a lost texture hides no shape.
    for element in list(root.iter()):
        element[:] = [child for child in element if not _COLLADA_LOOKS.fullmatch(child.tag)]
        if element.tag == "instance_controller":
            raise ValueError("it has a skinned or morphed mesh. Save it as a plain one")
    _check_instances(root)
    document = collada.Collada(io.BytesIO(ElementTree.tostring(root)))
    if document.scene is None:
        raise ValueError("it has no scene")
    unit = np.diag([*[document.assetInfo.unitmeter or 1.0] * 3, 1.0])
    parts = []
    for placed in document.scene.objects("geometry"):
        for primitive in filter(len, placed.original.primitives):
            plain = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            triangles = plain.vertex[fans(plain.vertex_index)].astype(np.float64)
            parts.append((triangles, unit @ placed.matrix))
    up = (root.findtext("asset/up_axis") or "Y_UP").strip()[:1].lower()
    return RawGeometry(_placed(parts), up=up if up in ("x", "z") else "y")


def _check_instances(root: ElementTree.Element) -> None:
    """Nodes that each use another twice would multiply without end."""
    nodes = {f"#{node.get('id')}": node for node in root.iter("node")}
    pending, count = list(root.iter("visual_scene")), 0
    while pending:
        node = pending.pop()
        pending += node.findall("node")
        for instance in node.findall("instance_node"):
            if (url := instance.get("url", "")) not in nodes:
                raise ValueError(f"the node {url} is not there")
            pending.append(nodes[url])
        check_count(count := count + len(node) + 1, 10 * MAX_INSTANCES, "elements in its scene")


def read_gltf(path: Path) -> RawGeometry:
    import trimesh

    content, kind = read_bytes(path, MAX_SCAN_BYTES), path.suffix.lower()[1:]
    if kind == "gltf":
        content = decode(content, str(path)).encode()
    end = 20 + int.from_bytes(content[12:16], "little")
    _check_gltf(json.loads(content if kind == "gltf" else content[20:end]))
    resolver = trimesh.resolvers.FilePathResolver(str(path))
    scene = trimesh.load_scene(
        io.BytesIO(content), kind, resolver=resolver, process=False, skip_materials=True
    )
    placements = (scene.graph[node] for node in scene.graph.nodes_geometry)
    parts = [(np.asarray(scene.geometry[name].triangles), pose) for pose, name in placements]
    return RawGeometry(_placed(parts), up="y")


def _check_gltf(header: dict[str, Any]) -> None:
    """Refuse what trimesh would leave out, or read as zeros."""
    for extension in header.get("extensionsUsed", []):
        if re.search("draco|meshopt|instancing|quantization", extension):
            raise ValueError(f"it uses {extension}. Save it without")
    if header.get("skins"):
        raise ValueError("it has a skinned mesh. Save it as a plain one")
    check_count(len(header.get("nodes", [])), MAX_INSTANCES, "nodes")
    for accessor in header.get("accessors", []):
        check_count(accessor["count"], 3 * MAX_TRIANGLES, "values in an array")
    for mesh in header.get("meshes", []):
        for primitive in mesh["primitives"]:
            positions = header["accessors"][primitive["attributes"]["POSITION"]]
            if primitive.get("mode", 4) != 4 or "targets" in primitive or "sparse" in positions:
                raise ValueError(f"the mesh {mesh.get('name', '')} is not of plain triangles")


def _placed(parts: list[tuple[Array, Array]]) -> Array:
    check_count(sum(len(triangles) for triangles, _ in parts), MAX_TRIANGLES, "triangles")
    return _joined([transform_triangles(triangles, pose) for triangles, pose in parts])


def _joined(parts: list[Array]) -> Array:
    check_count(sum(map(len, parts)), MAX_TRIANGLES, "triangles")
    return np.concatenate([np.empty((0, 3, 3)), *parts])
