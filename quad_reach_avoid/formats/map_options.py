"""The keys of `world` that say how to read a map."""

from typing import Annotated, Literal

from pydantic import Field

from quad_reach_avoid.formats.schema import Finite, Flag, Positive, Spec, Text, Vector


class MapOptions(Spec):
    resolution: Annotated[Finite, Field(ge=0.001, le=1000)] = 0.1  # m
    origin: Vector | None = None  # m: the point of the map that the scenario calls (0, 0, 0)
    height: Positive | None = None  # m: of an occupancy map's obstacles
    unknown: Literal["occupied", "free"] = "occupied"  # of an occupancy map or an OctoMap
    scale: Positive = 1.0  # metres in one unit of a mesh or a cloud
    up: Literal["y", "z"] | None = None  # of a mesh or a cloud; by default, as its format says
    hollow: Flag = False  # closed meshes are only surfaces
    ignore: list[Text] = Field(default_factory=list)  # SDF models to leave out
