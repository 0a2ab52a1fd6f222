"""A scenario as a Gazebo world that PX4 can fly in. Gazebo's frame is the scenario's."""

import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.formats.atomic import write_atomically
from quad_reach_avoid.formats.obstacle_list import obstacles_to_list
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.nearby import tops_under
from quad_reach_avoid.geometry.solids import UNTURNED
from quad_reach_avoid.model.scenario import Scenario

THINNEST = 0.001  # m: physics engines need a shape to have a volume
SPAWN_HEIGHT = 0.24  # m: an x500's centre, with its feet just above the ground
STANDING_HEIGHT = 0.227  # m: the same, standing
FOOTPRINT = 0.19  # m from its centre to the ends of its skids

# A world that lists one system gets no others, and PX4 1.15 supplies none. These serve its
# physics, its spawning, and its IMU, barometer, GPS and compass.
_SYSTEMS = {
    "physics": "Physics",
    "user-commands": "UserCommands",
    "scene-broadcaster": "SceneBroadcaster",
    "contact": "Contact",
    "imu": "Imu",
    "air-pressure": "AirPressure",
    "navsat": "NavSat",
    "magnetometer": "Magnetometer",
}
# The place of PX4's own worlds, and the field there. Its estimator checks one against the other.
_MAGNETIC_FIELD = "6e-06 2.3e-05 -4.2e-05"
_PLACE = {
    "surface_model": "EARTH_WGS84",
    "world_frame_orientation": "ENU",
    "latitude_deg": "47.397971057728974",
    "longitude_deg": "8.546163739800146",
    "elevation": "0",
}


class Parked(NamedTuple):
    """A vehicle that stands beneath the start, at the start's yaw."""

    model: str  # a folder on Gazebo's resource path
    name: str
    body_height: float  # m above the model's frame


class Staging(NamedTuple):
    """What a world holds beyond its scenario."""

    wind: tuple[float, ...] = (0.0, 0.0, 0.0)  # m/s
    speed: float = 1.0  # over real time
    vehicle: Parked | None = None


_BARE = Staging()


def save_gazebo_world(scenario: Scenario, path: str | Path, staging: Staging = _BARE) -> str:
    """Write the world, and return its name. PX4 needs the file to be called NAME.sdf."""
    # The name becomes part of Gazebo's topics.
    name = re.sub(r"[^A-Za-z0-9-]+", "_", Path(path).stem).strip("_") or "scenario"
    write_atomically(path, gazebo_world(scenario, name, staging))
    return name


def ground_height(scenario: Scenario) -> float:
    """Return the ground's z: 0, unless the bounds reach lower."""
    return min(0.0, float(scenario.world.bounds.min[2]))


def standing_place(scenario: Scenario) -> tuple[float, float, float]:
    """Return where an x500's centre is when it stands on whatever lies below the start."""
    x, y, z = scenario.start.position.tolist()
    obstacles = scenario.world.obstacles
    under = obstacles.take(tops_under(obstacles, (x, y, z)) > -np.inf)
    # It is put down level, so on a slope its uphill foot is the one that touches.
    angles = np.arange(8) * np.pi / 4
    ring = FOOTPRINT * np.column_stack([np.cos(angles), np.sin(angles), np.zeros(8)])
    tops = tops_under(under, np.vstack([ring, np.zeros(3)]) + scenario.start.position)
    return x, y, float(tops.max(initial=ground_height(scenario))) + STANDING_HEIGHT


def spawn_pose(scenario: Scenario) -> str:
    """Return a PX4_GZ_MODEL_POSE that stands an x500 on whatever lies below the start."""
    x, y, z = standing_place(scenario)
    return f"{x:.9g},{y:.9g},{z - STANDING_HEIGHT + SPAWN_HEIGHT:.9g},0,0,{scenario.start.yaw:.9g}"


def gazebo_world(scenario: Scenario, name: str, staging: Staging = _BARE) -> str:
    root = Element("sdf", version="1.9")
    world = SubElement(root, "world", name=name)
    physics = SubElement(world, "physics", type="ode")
    _fill(physics, max_step_size="0.004", real_time_factor=_numbers([staging.speed]))
    _fill(physics, real_time_update_rate=_numbers([250 * staging.speed]))
    for library, system in _SYSTEMS.items():
        filename = f"gz-sim-{library}-system"
        SubElement(world, "plugin", filename=filename, name=f"gz::sim::systems::{system}")
    _fill(world, gravity="0 0 -9.8", magnetic_field=_MAGNETIC_FIELD)
    SubElement(world, "atmosphere", type="adiabatic")
    if any(staging.wind):  # the rotors' drag reads it, with no further system
        _fill(SubElement(world, "wind"), linear_velocity=_numbers(staging.wind))
    _fill(SubElement(world, "spherical_coordinates"), **_PLACE)
    _fill(SubElement(world, "scene"), ambient="0.6 0.6 0.6 1", background="0.8 0.87 0.95 1")
    sun = SubElement(world, "light", name="sun", type="directional")
    _fill(sun, cast_shadows="true", direction="-0.3 0.4 -0.9", diffuse="0.9 0.9 0.9 1")

    ground = _static_link(world, "ground_plane")
    _add_ground(ground, scenario)
    # Drawn on a link that has a collision of its own, a target never reads back as an obstacle.
    for index, target in enumerate(scenario.targets):
        _paint(_add_box(ground, "visual", f"target_{index}", target.box), "0.1 0.8 0.2", 0.7)
    if len(scenario.world.obstacles):
        link = _static_link(world, "obstacles")
        for index, shape in enumerate(obstacles_to_list(scenario.world.obstacles)):
            _add_shape(link, "collision", f"obstacle_{index}", shape)
            _paint(_add_shape(link, "visual", f"obstacle_{index}_visual", shape), "0.55 0.57 0.62")
    if staging.vehicle:
        _park(world, scenario, staging.vehicle)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _park(world: Element, scenario: Scenario, vehicle: Parked) -> None:
    """PX4 could spawn it, but 1.16 would drop the yaw, and each release would let it fall."""
    x, y, z = standing_place(scenario)
    pose = _numbers([x, y, z - vehicle.body_height, 0, 0, scenario.start.yaw])
    _fill(
        SubElement(world, "include"), uri=f"model://{vehicle.model}", name=vehicle.name, pose=pose
    )


def _add_ground(link: Element, scenario: Scenario) -> None:
    bounds = scenario.world.bounds
    for kind in ("collision", "visual"):
        body = SubElement(link, kind, name=f"ground_{kind}")
        _fill(body, pose=_numbers([*bounds.center[:2], ground_height(scenario), 0, 0, 0]))
        plane = SubElement(SubElement(body, "geometry"), "plane")
        _fill(plane, normal="0 0 1", size=_numbers(bounds.size[:2] + 100))
    _paint(body, "0.8 0.8 0.78")


def _static_link(world: Element, name: str) -> Element:
    model = SubElement(world, "model", name=name)
    _fill(model, static="true")
    return SubElement(model, "link", name="link")


def _add_box(link: Element, kind: str, name: str, box: Box) -> Element:
    body = SubElement(link, kind, name=name)
    _fill(body, pose=_numbers([*box.center, 0, 0, 0]))
    shape = SubElement(SubElement(body, "geometry"), "box")
    _fill(shape, size=_numbers(np.maximum(box.size, THINNEST)))
    return body


def _add_shape(link: Element, kind: str, name: str, shape: dict[str, Any]) -> Element:
    """`shape` is as in a scenario file, whose names and sizes are SDF's too."""
    if "shape" not in shape:
        return _add_box(link, kind, name, Box(shape["min"], shape["max"]))
    body = SubElement(link, kind, name=name)
    # Roll, pitch and yaw lose their precision on a shape that lies on its side.
    w, *axis = shape.get("quaternion", UNTURNED)
    pose = SubElement(body, "pose", rotation_format="quat_xyzw")
    pose.text = _numbers([*shape["center"], *axis, w])
    geometry = SubElement(SubElement(body, "geometry"), shape["shape"])
    for key in ("size", "radius", "length"):
        if key in shape:
            _fill(geometry, **{key: _numbers(np.maximum(np.ravel(shape[key]), THINNEST))})
    return body


def _paint(visual: Element, colour: str, transparency: float = 0.0) -> None:
    _fill(SubElement(visual, "material"), ambient=f"{colour} 1", diffuse=f"{colour} 1")
    if transparency:
        _fill(visual, transparency=str(transparency), cast_shadows="false")


def _fill(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = text


def _numbers(values: ArrayLike) -> str:
    return " ".join(repr(value).removesuffix(".0") for value in np.asarray(values, float).tolist())
