"""Maps that are lists of boxes: our own, RotorPy's, Dynobench's and ECE 276B's."""

import math
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import Document, shortened, suggestion
from quad_reach_avoid.formats.json_text import parse_json
from quad_reach_avoid.formats.maps.shapes import Boxes, Map, Part
from quad_reach_avoid.formats.obstacle_list import ObstacleList
from quad_reach_avoid.formats.schema import (
    MAY_BE_EMPTY,
    BoxSpec,
    NonNegative,
    Number,
    Spec,
    Vector,
    refusal,
    validate,
)
from quad_reach_avoid.formats.text import parse_numbers, read_text
from quad_reach_avoid.formats.yaml_reader import MAX_YAML_BYTES
from quad_reach_avoid.geometry import pieces
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.placing import placed_pieces, pose_of, squared
from quad_reach_avoid.model.scenario import LARGEST

_State = Annotated[list[Number], Field(min_length=3)]


def read_json(path: Path) -> Document:
    return parse_json(read_text(path, MAX_YAML_BYTES), str(path))


def read_keyed(document: Document) -> Map:
    """Read a YAML or JSON map, whose keys tell its format."""
    data = document.data if isinstance(document.data, dict) else {}
    if "world" in data or "scenario" in data:
        raise document.error((), "this is a scenario or a plan, and a map is needed here.")
    if "environment" in data or "robots" in data:
        return _dynobench(document)
    if "blocks" in data or (isinstance(data.get("bounds"), dict) and "extents" in data["bounds"]):
        return _rotorpy(document)
    spec = validate(_OwnMap, document)
    parts = [Part(document.name, Boxes(squared(spec.obstacles)))]
    return Map(document.name, parts, spec.bounds.box())


class _OwnMap(Spec):
    bounds: BoxSpec
    obstacles: ObstacleList


class _Foreign(Spec):
    """A block of another program's file. A key is passed over only if it cannot be geometry."""

    @classmethod
    def expand(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        known = [*cls.model_fields, "extents", "obstacles"]
        return {
            key: value
            for key, value in data.items()
            if _nests(value) or get_close_matches(key[:60].lower(), known, cutoff=0.75)
        }


def _nests(value: Any) -> bool:
    items = value if isinstance(value, list) else [value]
    return any(isinstance(item, dict | list) for item in items)


def _ordered_extents(values: list[float]) -> list[float]:
    for axis, low, high in zip("xyz", values[::2], values[1::2], strict=True):
        if not (low == -math.inf or abs(low) <= LARGEST) or not (
            high == math.inf or abs(high) <= LARGEST
        ):
            raise refusal(f"{low} to {high} is no range on {axis}.")
        if low > high:
            raise refusal(f"min is above max on {axis}: {low} > {high}.")
    return values


class _Extents(Spec):
    extents: Annotated[
        list[Annotated[float, Field(strict=True)]],
        Field(min_length=6, max_length=6),
        AfterValidator(_ordered_extents),
    ]
    color: Any = None
    name: Any = None

    def box(self) -> Box:
        return Box(np.array(self.extents[::2]), np.array(self.extents[1::2]))


class _RotorPy(_Foreign):
    bounds: _Extents
    blocks: Annotated[list[_Extents], MAY_BE_EMPTY] = Field(default_factory=list)
    start: Vector | None = None
    goal: Vector | None = None


def _rotorpy(document: Document) -> Map:
    spec = validate(_RotorPy, document)
    parts = [Part(document.name, Boxes(BoxSet.of(block.box() for block in spec.blocks)))]
    start, goal = _position(spec.start), _position(spec.goal)
    return Map(document.name, parts, spec.bounds.box(), start=start, goal=goal)


class _Obstacle(Spec):
    type: Literal["box", "sphere"]
    center: Vector
    size: Annotated[list[NonNegative], Field(min_length=1, max_length=3)]

    @model_validator(mode="after")
    def _has_three_sides(self) -> "_Obstacle":
        if self.type == "box" and len(self.size) != 3:
            raise refusal("a box needs three sides.", "size")
        return self

    def piece(self) -> Array:
        return pieces.box(self.size) if self.type == "box" else pieces.capsule(max(self.size), 0.0)


class _Environment(BoxSpec):
    obstacles: Annotated[list[_Obstacle], MAY_BE_EMPTY] = Field(default_factory=list)


class _Robot(_Foreign):
    start: _State | None = None
    goal: _State | None = None


class _Dynobench(_Foreign):
    environment: _Environment
    robots: Annotated[list[_Robot], MAY_BE_EMPTY] = Field(default_factory=list)


def _dynobench(document: Document) -> Map:
    spec = validate(_Dynobench, document)
    listed = spec.environment.obstacles
    poses = np.array([pose_of(np.eye(3), obstacle.center) for obstacle in listed])
    shapes = placed_pieces(np.array([obstacle.piece()[0] for obstacle in listed]), poses)
    parts = [Part(document.name, Boxes(shapes))]
    robot = spec.robots[0] if spec.robots else _Robot()
    start, goal = _position(robot.start), _position(robot.goal)
    return Map(document.name, parts, spec.environment.box(), start=start, goal=goal)


def _position(state: list[float] | None) -> Array | None:
    return None if state is None else np.array(state[:3])


def read_blocks(path: Path) -> Map:
    """Read lines of `boundary` or `block`, each with two corners and perhaps a colour."""
    found: dict[str, list[Box]] = {"boundary": [], "block": []}
    for number, line in enumerate(read_text(path, MAX_YAML_BYTES).split("\n"), start=1):
        if not (words := line.partition("#")[0].split()):
            continue
        where, kind = f"{path}, line {number}", words[0].lower()
        if kind not in found:
            raise BadInput(f"{where}: {shortened(kind)} is unknown. {suggestion(kind, found)}")
        values = parse_numbers(words[1:], where)
        if len(values) not in (6, 9):
            raise BadInput(
                f"{where}: has {len(values)} numbers, but needs xmin ymin zmin xmax ymax zmax, "
                "and then r g b or nothing."
            )
        box = Box(np.array(values[:3]), np.array(values[3:6]))
        if box.is_empty:
            raise BadInput(f"{where}: min is above max on {'xyz'[int(box.size.argmin())]}.")
        found[kind].append(box)
    if len(found["boundary"]) != 1:
        raise BadInput(f"{path}: has {len(found['boundary'])} boundary lines, but needs one.")
    parts = [Part(str(path), Boxes(BoxSet.of(found["block"])))]
    return Map(str(path), parts, found["boundary"][0])
