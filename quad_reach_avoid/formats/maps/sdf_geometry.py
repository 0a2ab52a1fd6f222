"""The shape that an SDF <geometry> describes."""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import suggestion
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps.mesh_files import read_geometry
from quad_reach_avoid.formats.maps.raw_geometry import MAX_TRIANGLES
from quad_reach_avoid.formats.maps.sdf_faults import TooLarge
from quad_reach_avoid.formats.maps.sdf_frames import is_true
from quad_reach_avoid.formats.maps.sdf_heightmap import HEIGHTMAP_KEYS, read_heightmap
from quad_reach_avoid.formats.maps.sdf_resources import Missing, find_resource
from quad_reach_avoid.formats.maps.shapes import Shape
from quad_reach_avoid.formats.maps.xml_tree import Element
from quad_reach_avoid.geometry import pieces
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.geometry.placing import HalfSpace, facing, pose_of

MAX_OUTLINE_POINTS = 2000

_KEYS = {
    "box": ("size",),
    "sphere": ("radius",),
    "ellipsoid": ("radii",),
    **dict.fromkeys(("cylinder", "cone", "capsule"), ("radius", "length")),
    "plane": ("normal", "size"),
    "polyline": ("point", "height"),
    "mesh": ("uri", "scale", "submesh", "convex_decomposition"),
    "heightmap": HEIGHTMAP_KEYS,
}


class Primitive(NamedTuple):
    """A shape that waits to be placed together with the others, which is far quicker."""

    pieces: Array
    pose: Array


class GeometryReader:
    def __init__(self, world: Path, options: MapOptions) -> None:
        self._world = world
        self._options = options
        self._meshes: dict[Path, Mesh] = {}
        self._triangles = 0

    def shapes(self, body: Element, pose: Array, scale: Array) -> list[Shape | Primitive]:
        """Return the shapes of a <collision> or a <visual>.

        As in Gazebo Classic, `scale` acts on each shape along its own axes, and keeps it round.
        """
        if not (elements := body.required("geometry").children()):
            raise body.required("geometry").error("holds no shape. For none, write <empty/>.")
        for element in elements:
            _check_keys(element)
        solid = body.tag == "collision"
        plain = [each for each in elements if each.tag not in ("empty", "polyline", "heightmap")]
        outlines = [each for each in elements if each.tag == "polyline"]
        shapes = [self._shape(each, pose, scale, solid) for each in plain]
        for each in (each for each in elements if each.tag == "heightmap"):
            shapes += read_heightmap(each, pose, solid, self._world)
        return [*shapes, *_extrusion(outlines, pose, scale, self._options.resolution)]

    def _shape(self, element: Element, pose: Array, scale: Array, solid: bool) -> Shape | Primitive:
        resolution = self._options.resolution

        def sizes(tag: str, count: int) -> list[float]:
            values = element.required(tag).numbers(count)
            if min(values) < 0:
                raise element.required(tag).error("must not be negative.")
            return values

        match element.tag:
            case "box":
                return Primitive(pieces.box(sizes("size", 3) * scale), pose)
            case "sphere":
                return Primitive(pieces.capsule(sizes("radius", 1)[0] * scale.max(), 0.0), pose)
            case "ellipsoid":
                rows, frame = pieces.ellipsoid(sizes("radii", 3) * scale, resolution)
                return Primitive(rows, pose @ frame)
            case "cylinder" | "capsule" | "cone":
                radius = sizes("radius", 1)[0] * scale[:2].max()
                length = sizes("length", 1)[0] * scale[2]
                if element.tag == "cone":
                    return Primitive(pieces.cone(radius, length, resolution), pose)
                build = pieces.capsule if element.tag == "capsule" else pieces.cylinder
                return Primitive(build(radius, length), pose)
            case "plane" if solid:
                return HalfSpace.behind(pose, _normal(element))
            case "plane":
                return _sheet(pose, _normal(element), sizes("size", 2))
            case "mesh":
                return self._mesh(element, pose, scale)
        raise element.error("this kind of geometry cannot be read.")

    def _mesh(self, element: Element, pose: Array, scale: Array) -> Mesh | Primitive:
        uri, own = element.required("uri"), element.optional("scale")
        if (path := find_resource(uri, self._world)) is None:
            raise Missing(uri)
        if path not in self._meshes:
            # Gazebo takes a mesh's axes as they are, whichever its file calls up.
            triangles = read_geometry(path).triangles
            if not len(triangles):
                raise BadInput(f"{path}: holds no triangles.")
            self._meshes[path] = Mesh.of(triangles, self._options.hollow)
        mesh, scale = self._meshes[path], scale if own is None else scale * own.numbers(3)
        # A submesh is covered by its whole mesh. One that is centred is no larger than the whole.
        if any(is_true(sub, "center", sub.word("center")) for sub in element.children("submesh")):
            return Primitive(pieces.box(mesh.extent.size * np.abs(scale)), pose)
        self._triangles += len(mesh.triangles)
        if self._triangles > MAX_TRIANGLES:
            problem = f"takes the world past the limit of {MAX_TRIANGLES:,} triangles."
            raise TooLarge(f"{element.where}: {problem}")
        return mesh.moved(pose @ np.diag([*scale, 1.0]))


def _check_keys(shape: Element) -> None:
    """A pose or a scale inside a shape would be passed over. A tag with a prefix is a tool's."""
    for child in shape.children() if shape.tag in _KEYS else ():
        if child.tag not in _KEYS[shape.tag] and not re.match(r"(?!xacro:)\w+:", child.tag):
            raise child.error(
                f"unknown in <{shape.tag}>. {suggestion(child.tag, _KEYS[shape.tag])}"
            )


def _extrusion(
    polylines: list[Element], pose: Array, scale: Array, resolution: float
) -> list[Primitive]:
    """The polylines of one geometry are the outlines of one solid and of its holes."""
    if not polylines:
        return []
    outlines = [[point.numbers(2) for point in each.children("point")] for each in polylines]
    if min(map(len, outlines)) < 3 or sum(map(len, outlines)) > MAX_OUTLINE_POINTS:
        raise polylines[0].error(f"needs from 3 to {MAX_OUTLINE_POINTS:,} points.")
    heights = [0.0] + [each.required("height").numbers(1)[0] * scale[2] for each in polylines]
    try:
        corners = [outline * scale[:2] for outline in outlines]
        rows, frame = pieces.extrusion(corners, min(heights), max(heights), resolution)
    except BadInput as error:
        raise polylines[0].error(str(error)) from error
    return [Primitive(rows, pose @ frame)]


def _normal(plane: Element) -> Array:
    given = plane.optional("normal")
    normal = np.array([0.0, 0.0, 1.0] if given is None else given.numbers(3))
    if np.linalg.norm(normal) < 1e-9:
        raise plane.error("its normal is zero.")
    return normal / float(np.linalg.norm(normal))


def _sheet(pose: Array, normal: Array, size: list[float]) -> Primitive:
    """A plane that is only drawn ends at its size. A tilted one is taken in every turn: a disc."""
    if abs(normal[2]) == 1:
        return Primitive(pieces.box([*size, 0.0]), pose)
    return Primitive(pieces.cylinder(math.hypot(*size) / 2, 0.0), pose @ pose_of(facing(normal)))
