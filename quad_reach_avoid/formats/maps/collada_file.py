"""COLLADA. pycollada passes over much without a word, so the XML is checked and mended first.

trimesh reads it through pycollada, with the same omissions.
"""

import io
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import cast
from xml.etree import ElementTree

import numpy as np

from quad_reach_avoid.formats.maps.raw_geometry import (
    MAX_INSTANCES,
    MAX_SCAN_BYTES,
    RawGeometry,
    check_count,
    placed,
)
from quad_reach_avoid.formats.maps.xml_tree import Element, read_xml
from quad_reach_avoid.formats.text import parse_numbers
from quad_reach_avoid.geometry.faces import fans

MAX_ROUNDING = 1e-3  # m
MAX_RELATIVE_ROUNDING = 1e-6  # of the model's size, for a file whose unit is left to a scale

_LOOKS = re.compile(
    r"library_(materials|effects|images|animations|animation_clips|lights|cameras)"
    r"|bind_material|instance_(light|camera)|extra"
)
_PRIMITIVES = ("triangles", "lines", "polylist", "polygons", "tristrips", "trifans")
_INSTANCES = ("instance_geometry", "instance_node")


def read_collada(path: Path) -> RawGeometry:
    import collada

    root = read_xml(path, MAX_SCAN_BYTES)
    # With its looks gone the file can be read strictly, and a lost texture hides no shape.
    for element in list(root.iter()):
        element[:] = [child for child in element if not _LOOKS.fullmatch(child.tag)]
        if element.tag == "instance_controller":
            raise ValueError("it has a skinned or morphed mesh. Save it as a plain one")
    unit = _unit(root)
    _check_instances(root)
    numbers = [step for node in _all(root, "node") for step in _mend_transforms(node)]
    for mesh in _all(root, "mesh"):
        numbers += _positions(mesh)
        for primitive in mesh.children(*_PRIMITIVES):
            _mend_primitive(primitive)
    document = collada.Collada(io.BytesIO(ElementTree.tostring(root)))
    if document.scene is None:
        raise ValueError("it has no scene")
    parts = []
    for instance in document.scene.objects("geometry"):
        for primitive in filter(len, instance.original.primitives):
            plain = primitive.triangleset() if hasattr(primitive, "triangleset") else primitive
            triangles = plain.vertex[fans(plain.vertex_index)].astype(np.float64)
            parts.append((triangles, np.diag([unit, unit, unit, 1.0]) @ instance.matrix))
    whole = placed(parts)
    shapes = [triangles for triangles, _ in parts] + [whole / unit]
    size = max((np.ptp(each, axis=(0, 1)).max() for each in shapes if len(each)), default=0.0)
    for element in numbers:
        _check_rounding(element, max(MAX_ROUNDING / unit, MAX_RELATIVE_ROUNDING * size))
    up = (root.findtext("asset/up_axis") or "Y_UP").strip()[:1].lower()
    return RawGeometry(whole, up=up if up in ("x", "z") else "y")


def _all(element: Element, tag: str) -> list[Element]:
    return cast(list[Element], list(element.iter(tag)))


def _unit(root: Element) -> float:
    if (unit := cast("Element | None", root.find("asset/unit"))) is None:
        return 1.0
    if (metres := parse_numbers([unit.get("meter", "1")], unit.where)[0]) <= 0:
        raise unit.error("meter must be above 0.")
    return metres


def _check_instances(root: Element) -> None:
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


def _mend_transforms(node: Element) -> list[Element]:
    """Return the transforms that hold lengths."""
    for step in node.children("translate", "matrix", "rotate", "lookat", "skew"):
        if not any(inner.tag in _INSTANCES for inner in node.iter()):
            node.remove(step)  # It places a camera or a light.
        elif step.tag in ("lookat", "skew"):
            raise step.error("cannot be read. Save the transforms as matrices.")
        elif step.tag == "rotate":
            *axis, angle = step.numbers(4)
            if not (length := math.hypot(*axis)) and angle:
                raise step.error("its axis is zero.")
            step.text = " ".join(map(repr, [*(part / (length or 1) for part in axis), angle]))
    return node.children("translate", "matrix")


def _positions(mesh: Element) -> Iterator[Element]:
    used = {each.get("source") for each in mesh.iterfind("vertices/input[@semantic='POSITION']")}
    for source in mesh.children("source"):
        if f"#{source.get('id')}" in used:
            accessor = source.required("technique_common").required("accessor")
            if (accessor.get("stride", "3"), accessor.get("offset", "0")) != ("3", "0"):
                raise accessor.error("positions must have a stride of 3 and no offset.")
            yield source.required("float_array")


def _check_rounding(element: Element, limit: float) -> None:
    """pycollada keeps 32 bits of a number, and reads NaN as 0."""
    values = np.fromstring((element.text or "").strip(), sep=" ")
    if not np.isfinite(values).all():
        raise element.error("holds a number that is not finite.")
    if np.abs(values - values.astype(np.float32)).max(initial=0) > limit:
        raise element.error("is too far from the origin to be read to 1 mm. Move the mesh nearer.")


def _mend_primitive(primitive: Element) -> None:
    """Fill the holes in polygons, and refuse indices that are missing or would be left over."""
    for child in primitive.children():
        if child.tag == "ph" and primitive.tag == "polygons":
            primitive[list(primitive).index(child)] = child.required("p")
        elif child.tag not in ("input", "vcount", "p"):
            raise child.error(f"cannot be read in <{primitive.tag}>.")
    if any("-" in (indices.text or "") for indices in primitive.children("p")):
        raise primitive.error("has a negative index.")
    found = len(primitive.children("p"))
    if primitive.tag in ("triangles", "lines", "polylist"):
        stride = 1 + max(int(each.get("offset", 0)) for each in primitive.children("input"))
        corners = len(np.fromstring(primitive.word("p"), np.int64, sep=" ")) / stride
        found = int(corners // (2 if primitive.tag == "lines" else 3))
        if primitive.tag == "polylist":
            sizes = np.fromstring(primitive.word("vcount"), np.int64, sep=" ")
            if sizes.sum() != corners:
                raise primitive.error(f"has {corners:g} corners, and <vcount> has {sizes.sum()}.")
            found = len(sizes)
    if found < (declared := int(primitive.get("count", 0))):
        raise primitive.error(f"declares {declared:,} but holds {found:,}.")
