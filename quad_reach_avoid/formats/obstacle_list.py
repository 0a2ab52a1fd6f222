"""A list of obstacles in a file: upright boxes by their corners, and solids by their `shape`."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator
from transforms3d.euler import euler2quat

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.schema import (
    MAY_BE_EMPTY,
    BoxSpec,
    NonNegative,
    Number,
    Spec,
    Vector,
    refusal,
)
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.rotation import QUATERNION_NORM_TOLERANCE
from quad_reach_avoid.geometry.solids import UNTURNED, Solids, joined

_SIZES = {
    "box": ("size",),
    "cylinder": ("radius", "length"),
    "sphere": ("radius",),
    "capsule": ("radius", "length"),
}
_TURNS = ("yaw", "rpy", "quaternion")


class SolidSpec(Spec):
    shape: Literal["box", "cylinder", "sphere", "capsule"]
    center: Vector
    size: Annotated[list[NonNegative], Field(min_length=3, max_length=3)] | None = None
    radius: NonNegative | None = None
    length: NonNegative | None = None
    yaw: Number | None = None
    rpy: Vector | None = None
    quaternion: Annotated[list[Number], Field(min_length=4, max_length=4)] | None = None

    @model_validator(mode="after")
    def _fits_its_shape(self) -> "SolidSpec":
        needed = _SIZES[self.shape]
        for key in ("size", "radius", "length"):
            if (getattr(self, key) is None) == (key in needed):
                fault = "missing" if key in needed else "not used here"
                raise refusal(f"{fault}. A {self.shape} has {' and '.join(needed)}.", key)
        turns = [key for key in _TURNS if getattr(self, key) is not None]
        if len(turns) > 1:
            raise refusal("give only one of yaw, rpy and quaternion.", turns[1])
        for angle in self.rpy or [self.yaw or 0.0]:
            if abs(angle) > math.tau + 0.01:
                problem = f"is in radians, and {angle:g}° is {math.radians(angle):.4g}."
                raise refusal(problem, turns[0])
        if self.quaternion and abs(math.hypot(*self.quaternion) - 1) > QUATERNION_NORM_TOLERANCE:
            raise refusal("must have a length of 1, in the order w, x, y, z.", "quaternion")
        return self

    def row(self) -> list[float]:
        """Return the fields of `Solids`, side by side."""
        turn = self.quaternion or euler2quat(*(self.rpy or [0.0, 0.0, self.yaw or 0.0])).tolist()
        half, radius = np.divide(self.size or [0, 0, self.length or 0], 2), self.radius or 0.0
        radii = [radius, 0.0] if self.shape == "cylinder" else [0.0, radius]
        return [*(self.center - half), *(self.center + half), *self.center, *turn, *half, *radii]


def _row(value: Any) -> list[float]:
    if isinstance(value, Mapping) and not {"shape", "center"}.isdisjoint(value):
        return SolidSpec.model_validate(value).row()
    box = BoxSpec.model_validate(value)
    return [*box.min, *box.max, *box.min, *UNTURNED, *[0.0] * 5]


_ROWS = TypeAdapter(Annotated[list[Annotated[list[float], PlainValidator(_row)]], MAY_BE_EMPTY])
_PLAIN_BOXES = TypeAdapter(
    list[Annotated[dict[Literal["min", "max"], Vector], Field(min_length=2)]]
)


def _obstacles(value: Any) -> BoxSet:
    """A plan may hold a million boxes, so they are read one by one only if there is more to it."""
    with suppress(ValidationError):
        plain = _PLAIN_BOXES.validate_python(value)
        boxes = BoxSet(*(np.array([row[side] for row in plain]) for side in ("min", "max")))
        if (boxes.min <= boxes.max).all():
            return boxes
    rows = np.reshape(_ROWS.validate_python(value), (-1, 18))
    return joined([Solids(*np.split(rows[:, :16], [3, 6, 9, 13], axis=1), *rows[:, 16:].T)])


ObstacleList = Annotated[BoxSet, PlainValidator(_obstacles), Field(default_factory=BoxSet.of)]


def obstacles_to_list(obstacles: BoxSet) -> list[dict[str, Any]]:
    """Return plain data that reads back exactly."""
    corners = zip(obstacles.min.tolist(), obstacles.max.tolist(), strict=True)
    listed: list[dict[str, Any]] = [{"min": low, "max": high} for low, high in corners]
    if isinstance(obstacles, Solids):
        for index in np.flatnonzero(~obstacles.upright).tolist():
            listed[index] = _solid_to_dict(obstacles, index)
    return listed


def _solid_to_dict(solids: Solids, index: int) -> dict[str, Any]:
    size, turn = (2 * solids.half_size[index]).tolist(), solids.quaternion[index].tolist()
    disc, ball = float(solids.disc[index]), float(solids.ball[index])
    if (disc and ball) or ((disc or ball) and any(size[:2])):
        raise BadInput(f"obstacle {index + 1} is a rounded box, which no file can hold.")
    shape = "cylinder" if disc else "box" if not ball else "capsule" if size[2] else "sphere"
    sizes = {"size": size, "radius": disc or ball, "length": size[2]}
    return {
        "shape": shape,
        "center": solids.center[index].tolist(),
        **{key: sizes[key] for key in _SIZES[shape]},
        **({} if tuple(turn) == UNTURNED else {"quaternion": turn}),
    }
