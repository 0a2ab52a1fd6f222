"""The keys of a QGroundControl `.plan`, and where its coordinates lie."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import Document, KeyPath
from quad_reach_avoid.formats.json_text import parse_json
from quad_reach_avoid.formats.schema import Flag, Number, Positive, Spec, Text, refusal, validate
from quad_reach_avoid.formats.text import MEBIBYTE, read_text
from quad_reach_avoid.geometry.arrays import Array

MAX_MISSION_BYTES = 16 * MEBIBYTE
MAX_FENCE_CORNERS = 500
EARTH_RADIUS = 6_371_000.0  # m, PX4's
FARTHEST = 20_000.0  # m from the origin, within which the projection bends a fence by under 4 cm


def _unset_if_nan(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value


def _without_point(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


_Parameter = Annotated[Number | None, BeforeValidator(_unset_if_nan)]
_Place = Annotated[list[Number], Field(min_length=2, max_length=3)]
_Whole = Annotated[int, Field(strict=True), BeforeValidator(_without_point)]


class _Open(BaseModel):
    """QGroundControl adds keys for its own display with each release."""

    model_config = ConfigDict(defer_build=True)


class ItemSpec(_Open):
    type: Literal["SimpleItem"]
    command: _Whole
    frame: _Whole
    params: Annotated[list[_Parameter], Field(min_length=7, max_length=7)]
    autoContinue: Flag = True

    @model_validator(mode="before")
    @classmethod
    def _with_coordinate(cls, data: Any) -> Any:
        """Older files keep the last three parameters apart."""
        parts = [data.get("params"), data.get("coordinate")] if isinstance(data, Mapping) else [0]
        if all(isinstance(part, list) for part in parts) and len(data["params"]) == 4:
            return {**data, "params": data["params"] + data["coordinate"]}
        return data


class _Transects(_Open):
    Items: Annotated[list[ItemSpec], Field(min_length=1)]


class PatternSpec(_Open):
    """A survey or a corridor scan, which stores the items that it stands for."""

    complexItemType: Text
    TransectStyleComplexItem: _Transects

    @model_validator(mode="before")
    @classmethod
    def _has_items(cls, data: Any) -> Any:
        if "TransectStyleComplexItem" not in data:
            raise refusal(
                f"this {data.get('complexItemType', 'pattern')} does not store its waypoints. "
                "Upload the mission to a vehicle, download it, and save that."
            )
        return data


class _MissionSpec(_Open):
    items: list[dict[str, Any]]
    plannedHomePosition: Annotated[list[_Parameter], Field(min_length=3, max_length=3)]


class _PolygonSpec(Spec):
    inclusion: Flag
    polygon: Annotated[list[_Place], Field(min_length=3, max_length=MAX_FENCE_CORNERS)]
    version: Literal[1] = 1


class _Circle(Spec):
    center: _Place
    radius: Annotated[Positive, Field(le=FARTHEST)]


class _CircleSpec(Spec):
    inclusion: Flag
    circle: _Circle
    version: Literal[1] = 1


class FenceSpec(Spec):
    """An unknown key here might be a fence, and so is refused."""

    polygons: list[_PolygonSpec] = Field(default_factory=list)
    circles: list[_CircleSpec] = Field(default_factory=list)
    polygon: Annotated[list[_Place], Field(max_length=MAX_FENCE_CORNERS)] = Field(
        default_factory=list
    )  # version 1 has this one inclusion
    breachReturn: Any = None
    version: Literal[1, 2] = 2


class _RallySpec(_Open):
    points: list[Any] = Field(default_factory=list)


class PlanSpec(_Open):
    version: Literal[1] = 1
    mission: _MissionSpec
    geoFence: FenceSpec
    rallyPoints: _RallySpec | None = None


def read_plan_file(path: Path) -> tuple[PlanSpec, Document]:
    document = parse_json(read_text(path, MAX_MISSION_BYTES), str(path))
    if not isinstance(document.data, dict) or document.data.get("fileType") != "Plan":
        raise BadInput(f'{path}: not a QGroundControl mission, which has "fileType": "Plan".')
    return validate(PlanSpec, document), document


@dataclass(frozen=True)
class Projection:
    """PX4's local frame: azimuthal equidistant, on a sphere."""

    latitude: float  # degrees, of the origin
    longitude: float

    def place(self, degrees: Sequence[float | None], document: Document, key: KeyPath) -> Array:
        """Return the metres east and north of a latitude and a longitude in a file."""
        latitude, longitude = degrees[:2]
        if latitude is None or longitude is None or not on_earth(latitude, longitude):
            raise document.error(key, "needs a latitude and a longitude, in degrees.")
        place = self.project(latitude, longitude)
        if (distance := math.hypot(*place)) > FARTHEST:
            raise document.error(
                key,
                f"latitude {latitude:g}, longitude {longitude:g} is {distance / 1e3:,.0f} km from "
                f"the origin, and the limit is {FARTHEST / 1e3:g} km.",
            )
        return place

    def project(self, latitude: float, longitude: float) -> Array:
        here, there = math.radians(self.latitude), math.radians(latitude)
        turn = math.radians(longitude - self.longitude)
        east, outward = math.cos(there) * math.sin(turn), math.cos(there) * math.cos(turn)
        north = math.cos(here) * math.sin(there) - math.sin(here) * outward
        up = math.sin(here) * math.sin(there) + math.cos(here) * outward
        arc, bearing = math.atan2(math.hypot(east, north), up), math.atan2(east, north)
        return EARTH_RADIUS * arc * np.array([math.sin(bearing), math.cos(bearing)])


def on_earth(latitude: float, longitude: float) -> bool:
    return abs(latitude) <= 90 and abs(longitude) <= 180
