"""glTF, as text or binary. What trimesh would leave out, or read as zeros, is refused."""

import io
import json
import re
import struct
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from quad_reach_avoid.formats.maps.raw_geometry import (
    MAX_INSTANCES,
    MAX_SCAN_BYTES,
    MAX_TRIANGLES,
    RawGeometry,
    check_count,
    placed,
)
from quad_reach_avoid.formats.text import check_not_output, decode, read_bytes


def read_gltf(path: Path) -> RawGeometry:
    import trimesh

    content, kind = read_bytes(path, MAX_SCAN_BYTES), path.suffix.lower()[1:]
    if kind == "gltf":
        content = _mended(decode(content, str(path)), path.parent)
    else:
        end = 20 + int.from_bytes(content[12:16], "little")
        header = _mended(content[20:end].decode(), path.parent)
        sizes = struct.pack("<II", 20 + len(header) + len(content) - end, len(header))
        content = b"".join([content[:8], sizes, content[16:20], header, content[end:]])
    resolver = trimesh.resolvers.FilePathResolver(str(path))
    scene = trimesh.load_scene(
        io.BytesIO(content), kind, resolver=resolver, process=False, skip_materials=True
    )
    scene.graph.repair_rigid = None  # It would round a scale near 1 away.
    placements = (scene.graph[node] for node in scene.graph.nodes_geometry)
    parts = [(np.asarray(scene.geometry[name].triangles), pose) for pose, name in placements]
    return RawGeometry(placed(parts), up="y")


def _mended(text: str, folder: Path) -> bytes:
    header = json.loads(text)
    _check_meshes(header)
    _check_nodes(header)
    for node in header.get("nodes", []):
        node.pop("camera", None)  # trimesh drops a camera's node, with its mesh.
    for buffer in header.get("buffers", []):
        if not (uri := buffer.get("uri", "data:")).startswith("data:"):
            buffer["uri"] = uri if (folder / uri).is_file() else unquote(uri)
            if not (folder / buffer["uri"]).is_file():
                raise ValueError(f"its data file {buffer['uri']} was not found")
            check_not_output(folder / buffer["uri"])
    encoded = json.dumps(header).encode()
    return encoded + b" " * (-len(encoded) % 4)


def _check_meshes(header: dict[str, Any]) -> None:
    for extension in header.get("extensionsUsed", []):
        if re.search("draco|meshopt|instancing|quantization", extension):
            raise ValueError(f"it uses {extension}. Save it without")
    if header.get("skins"):
        raise ValueError("it has a skinned mesh. Save it as a plain one")
    accessors = header.get("accessors", [])
    for accessor in accessors:
        check_count(accessor["count"], 3 * MAX_TRIANGLES, "values in an array")
    for index, mesh in enumerate(header.get("meshes", [])):
        for primitive in mesh["primitives"]:
            positions = primitive["attributes"]["POSITION"]
            arrays = accessors[positions], accessors[primitive.get("indices", positions)]
            stored = all("bufferView" in array and "sparse" not in array for array in arrays)
            if primitive.get("mode", 4) != 4 or "targets" in primitive or not stored:
                raise ValueError(f"the mesh {mesh.get('name', index)} is not of plain triangles")


def _check_nodes(header: dict[str, Any]) -> None:
    """Every node that has a mesh must be in the scene that the file opens with, once."""
    nodes, scenes = header.get("nodes", []), header.get("scenes") or [{}]
    check_count(len(nodes), MAX_INSTANCES, "nodes")
    pending, seen = list(scenes[header.get("scene", 0)].get("nodes", [])), set()
    while pending:
        if (index := pending.pop()) in seen:
            raise ValueError(f"the node {nodes[index].get('name', index)} has two parents")
        seen.add(index)
        pending += nodes[index].get("children", [])
    for index, node in enumerate(nodes):
        if "mesh" in node and index not in seen:
            name = node.get("name", index)
            raise ValueError(f"the node {name} is not in its main scene. Save just one scene")
