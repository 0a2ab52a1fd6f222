"""What a flight needs to know of one of PX4's Gazebo models."""

from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.xml_tree import read_xml
from quad_reach_avoid.formats.text import MEBIBYTE, parse_numbers

_DEEPEST = 8  # models within models


class GazeboModel(NamedTuple):
    # m from the model's frame, in which Gazebo gives ground truth and odometry, up to the body
    body_height: float
    mass: float  # kg
    vision: bool  # whether it gives PX4 its pose, as motion capture would


def read_gazebo_model(models: Path, name: str) -> GazeboModel:
    """Read `models`/`name`/model.sdf, and the models that it merges."""
    height, mass, vision = _read(models, name, _DEEPEST)[1:]
    if height is None:
        raise BadInput(f"{models / name / 'model.sdf'}: the model has no link named base_link.")
    return GazeboModel(height, mass, vision)


def _read(models: Path, name: str, depth: int) -> tuple[float, float | None, float, bool]:
    """Return the height that the model gives itself, then the fields of a GazeboModel."""
    path = models / name / "model.sdf"
    if not path.is_file():
        raise BadInput(
            f"{path} is missing. Run `git submodule update --init --recursive` in PX4's folder."
        )
    model = read_xml(path, 16 * MEBIBYTE).find("model")
    if model is None or not depth:
        raise BadInput(f"{path}: holds no model, or one that includes itself.")
    body = model.find("link[@name='base_link']")
    height = None if body is None else _height(body, path, 0.0)
    masses = [mass.text or "0" for mass in model.findall("link/inertial/mass")]
    mass = sum(parse_numbers(masses, str(path)))
    vision = any("OdometryPublisher" in each.get("name", "") for each in model.findall("plugin"))
    for include in model.findall("include[@merge='true']"):
        inner = include.findtext("uri", "").strip().removeprefix("model://")
        placed, inner_height, inner_mass, inner_vision = _read(models, inner, depth - 1)
        if height is None and inner_height is not None:
            height = _height(include, path, placed) + inner_height
        mass, vision = mass + inner_mass, vision or inner_vision
    return _height(model, path, 0.0), height, mass, vision


def _height(element: Element, path: Path, default: float) -> float:
    pose = parse_numbers(element.findtext("pose", "").split(), str(path))
    return pose[2] if len(pose) > 2 else default
