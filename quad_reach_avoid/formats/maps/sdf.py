"""A Gazebo world or model, in SDF.

A link's obstacles are its collisions, or its visuals if it has no collision.
"""

import difflib
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import shortened
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps.sdf_faults import Faults, TooLarge
from quad_reach_avoid.formats.maps.sdf_frames import Scope, is_true, read_pose
from quad_reach_avoid.formats.maps.sdf_geometry import GeometryReader, Primitive
from quad_reach_avoid.formats.maps.sdf_heightmap import notes_on_copies
from quad_reach_avoid.formats.maps.sdf_resources import (
    MAX_SDF_BYTES,
    Missing,
    find_resource,
    model_file,
    stock_model,
)
from quad_reach_avoid.formats.maps.sdf_state import named, placements
from quad_reach_avoid.formats.maps.shapes import MAX_OBSTACLES, Boxes, Map, Part
from quad_reach_avoid.formats.maps.xml_tree import Element, read_xml
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.placing import placed_pieces

MAX_MODEL_DEPTH = 16
MAX_MODELS = 20_000
MAX_SHAPES = 100_000

# For each element, the children that place or hold geometry. Others must hold none.
_READ = {
    "sdf": ("world", "model"),
    "world": ("model", "include", "frame", "state"),
    "model": ("model", "include", "frame", "link", "joint", "pose"),
    "include": ("uri", "name", "pose", "placement_frame"),
    "link": ("collision", "visual", "pose"),
    "joint": ("pose",),
    "frame": ("pose",),
    "collision": ("geometry", "pose"),
    "visual": ("geometry", "pose"),
}
_NOT_OBSTACLES = ("plugin", "gui", "light", "sensor", "material", "particle_emitter", "scene")
_HOLDS_GEOMETRY = {"geometry", "include", "skin", "experimental:params", "population"}
_UNFIXED = {
    "actor": "moves, so no fixed obstacle holds it.",
    "population": "leaves its models' places to Gazebo. Save the world from there.",
}


def read_sdf(path: Path, options: MapOptions) -> Map:
    root = read_xml(path, MAX_SDF_BYTES)
    tops = root.children("world", "model")
    if root.tag.startswith("gazebo"):
        raise root.error("is older than SDF 1.3, and cannot be read. Write the world as <sdf>.")
    if root.tag != "sdf" or len(tops) != 1:
        raise root.error("a map must be <sdf> with one <world> or one <model> in it.")
    _check_children(root)
    reader = _Reader(path, options)
    top = reader.scope(tops[0], "", 0)
    for pattern in options.ignore:
        if pattern not in reader.matched:
            reader.faults.raise_all()  # It may lie in a model that could not be read.
            raise BadInput(f"{path}: world.ignore names {shortened(pattern)}, which is no model.")
    states = top.element.children("state")
    for state in states:
        if len(state.findall("insertions/model")):
            raise state.error("inserts models, which cannot be read. Save the world again.")
    reader.collect(top, read_pose(top.element.optional("pose")), states)
    reader.faults.raise_all()
    notes = notes_on_copies(reader.parts)
    primitives = Part(str(path), _together(reader.primitives))
    return Map(str(path), [primitives, *reader.parts], open_space=True, notes=notes)


def _together(primitives: list[Primitive]) -> Boxes:
    rows = np.vstack([np.empty((0, 8)), *(each.pieces for each in primitives)])
    poses = np.reshape([each.pose for each in primitives], (-1, 4, 4))
    counts = np.array([len(each.pieces) for each in primitives], dtype=int)
    return Boxes(placed_pieces(rows, poses.repeat(counts, axis=0)))


class _Reader:
    def __init__(self, path: Path, options: MapOptions) -> None:
        self.parts: list[Part] = []
        self.primitives: list[Primitive] = []
        self.matched: set[str] = set()
        self.faults = Faults(path)
        self._path = path
        self._ignore = options.ignore
        self._geometry = GeometryReader(path, options)
        self._files: dict[Path, Element] = {}
        self._models = self._pieces = 0

    def scope(self, element: Element, prefix: str, depth: int) -> Scope:
        """Return a world or a model, with the models in it, included ones too."""
        self._models += 1
        if depth > MAX_MODEL_DEPTH:
            raise _past(element, f"includes itself, or lies over {MAX_MODEL_DEPTH} models deep.")
        if self._models > MAX_MODELS:
            raise _past(element, f"takes the world past the limit of {MAX_MODELS:,} models.")
        name, placement = element.get("name", ""), element.get("placement_frame", "")
        scope = Scope(element, name, element.optional("pose"), placement, path=prefix[:-2])
        for child in element.children():
            if child.tag not in ("model", "include", "actor", "population"):
                _check_read(child, element.tag)
                if child.tag in ("frame", "joint"):
                    _check_children(child)
                continue
            name, uri = prefix + _name(child), child.word("uri") * (child.tag == "include")
            if self._skips(name, uri):
                continue
            with self.faults.of(name, uri):
                _check_read(child, element.tag)
                if child.tag == "model":
                    scope.models.append(self.scope(child, f"{name}::", depth + 1))
                elif child.tag == "include":
                    scope.models += self._include(child, f"{name}::", depth + 1)
        return scope

    def _skips(self, name: str, uri: str) -> bool:
        patterns = {
            each for each in self._ignore if each in (name, uri or name) or fnmatchcase(name, each)
        }
        self.matched |= patterns
        return bool(patterns)

    def _file(self, uri: Element) -> Element:
        if (found := find_resource(uri, self._path)) is None:
            if (stock := stock_model(uri)) is None:
                raise Missing(uri)
            return stock
        if found not in self._files:
            self._files[found] = read_xml(model_file(found), MAX_SDF_BYTES)
        return self._files[found]

    def _include(self, include: Element, prefix: str, depth: int) -> list[Scope]:
        _check_children(include)
        root = self._file(include.required("uri"))
        if root.tag == "sdf" and [child.tag for child in root] == ["light"]:
            return []
        scope = self.scope(root.required("model"), prefix, depth)
        _check_children(root)
        if worlds := root.children("world"):
            raise worlds[0].error("a world cannot be included.")
        scope.name = include.word("name") or scope.name
        scope.placement = include.word("placement_frame") or scope.placement
        scope.uri = include.word("uri")
        scope.merged = is_true(include, "merge", include.get("merge"))
        if (pose := include.optional("pose")) is not None:
            scope.pose = pose
        return [scope]

    def collect(self, scope: Scope, pose: Array, states: list[Element]) -> None:
        """Gather the shapes of a scope that stands at `pose`."""
        for link in scope.element.children("link"):
            with self.faults.of(scope.path, scope.uri):
                self._collect_link(scope, link, pose, states)
        for model in scope.models:
            with self.faults.of(model.path, model.uri):
                saved = named(states, "model", model.name)
                self.collect(model, pose @ scope.locate(model), saved)

    def _collect_link(
        self, scope: Scope, link: Element, pose: Array, states: list[Element]
    ) -> None:
        _check_children(link)
        collisions = link.children("collision")
        solid = any(body.find("geometry/empty") is None for body in collisions)
        for body in collisions + ([] if solid else link.children("visual")):
            with self.faults.of(scope.path, scope.uri):
                _check_children(body)
                for model_pose, scale in placements(scope, link, body, pose, states):
                    self._add(body, model_pose @ scope.locate(body, link), scale)

    def _add(self, body: Element, pose: Array, scale: Array) -> None:
        for shape in self._geometry.shapes(body, pose, scale):
            if isinstance(shape, Primitive):
                self.primitives.append(shape)
                self._pieces += len(shape.pieces)
            else:
                self.parts.append(Part(body.where, shape))
        if self._pieces > MAX_OBSTACLES:
            raise _past(body, f"needs over {MAX_OBSTACLES:,} boxes. Raise world.resolution.")
        if len(self.parts) + len(self.primitives) > MAX_SHAPES:
            raise _past(body, f"takes the world past the limit of {MAX_SHAPES:,} shapes.")


def _past(element: Element, problem: str) -> TooLarge:
    return TooLarge(f"{element.where}: {problem}")


def _name(element: Element) -> str:
    if element.tag != "include":
        return element.get("name", "")
    return element.word("name") or element.word("uri").rstrip("/").rpartition("/")[2]


def _check_children(element: Element) -> None:
    for child in element.children():
        _check_read(child, element.tag)


def _check_read(element: Element, parent: str) -> None:
    """Refuse an element that would take an obstacle away, or move one, if it were passed over."""
    if element.tag in _READ[parent] or element.tag in _NOT_OBSTACLES:
        return
    if meant := _misspelt(element.tag, parent):
        raise element.error(f"unknown. Did you mean <{meant}>?")
    if element.tag == "origin":
        raise element.error("cannot be read. Write it as <pose>.")
    if element.tag == "scale" and element.numbers(3) != [1, 1, 1]:
        raise element.error(f"cannot be read in <{parent}>. Scale each shape.")
    if element.tag.startswith("xacro:"):
        raise element.error("run xacro on the file first.")
    if any(inner.tag in _HOLDS_GEOMETRY for inner in element.iter()):
        raise element.error(_UNFIXED.get(element.tag, "holds geometry that cannot be read."))


@lru_cache(maxsize=256)
def _misspelt(tag: str, parent: str) -> str:
    return "".join(difflib.get_close_matches(tag[:40].lower(), _READ[parent], n=1, cutoff=0.75))
