"""SDF's poses and frames. A pose is a 4 by 4 matrix."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from transforms3d.euler import euler2mat
from transforms3d.quaternions import quat2mat

from quad_reach_avoid.formats.document import shortened, suggestion
from quad_reach_avoid.formats.maps.xml_tree import Element
from quad_reach_avoid.geometry.arrays import Array

MAX_FRAME_CHAIN = 200

_POSE_ATTRIBUTES = ("relative_to", "frame", "degrees", "rotation_format")


def is_true(element: Element, name: str, text: str | None) -> bool:
    """Read the flag `name` of an element. One that is not given is false."""
    if (word := (text or "").strip().lower()) not in ("true", "1", "false", "0", ""):
        raise element.error(f"{name} must be true or false, but is {shortened(word)}.")
    return word in ("true", "1")


def read_pose(pose: Element | None) -> Array:
    matrix = np.eye(4)
    if pose is None:
        return matrix
    for name in pose.attrib:
        if name not in _POSE_ATTRIBUTES:
            raise pose.error(f"{shortened(name)} is unknown. {suggestion(name, _POSE_ATTRIBUTES)}")
    if not (pose.text or "").strip() and not len(pose):
        return matrix
    form = pose.get("rotation_format", "euler_rpy")
    if form == "quat_xyzw":
        *position, x, y, z, w = pose.numbers(7)
        # Gazebo's parser does not normalise it, so no other length has one meaning.
        if abs(math.hypot(x, y, z, w) - 1) > 1e-3:
            raise pose.error("the quaternion must have length 1.")
        matrix[:3, :3] = quat2mat([w, x, y, z])
    elif form == "euler_rpy":
        *position, roll, pitch, yaw = pose.numbers(6)
        unit = np.pi / 180 if is_true(pose, "degrees", pose.get("degrees")) else 1.0
        matrix[:3, :3] = euler2mat(roll * unit, pitch * unit, yaw * unit, "sxyz")
    else:
        raise pose.error("rotation_format must be euler_rpy or quat_xyzw.")
    matrix[:3, 3] = position
    return matrix


@dataclass(eq=False)
class Scope:
    """A world or a model: a set of named frames, whose poses may be relative to each other."""

    element: Element
    name: str
    pose: Element | None = None  # in the scope above; an <include> may have replaced it
    placement: str = ""  # the frame that `pose` places, if not the model's own
    merged: bool = False  # its frames are known by their own names in the scope above
    path: str = ""  # as world.ignore names it
    uri: str = ""  # by which it was included
    models: list[Scope] = field(default_factory=list)
    _frames: dict[str, list[Element | Scope]] = field(default_factory=dict)
    _poses: dict[int, Array] = field(default_factory=dict)

    def locate(self, item: Element | Scope, link: Element | None = None, chain: int = 0) -> Array:
        """Return the pose in this scope of a link, joint, frame or model, or of a link's part."""
        if id(item) not in self._poses:
            element = item.element if isinstance(item, Scope) else item
            if chain > MAX_FRAME_CHAIN:
                raise element.error("its pose is relative to itself, or to too long a chain.")
            default = ""
            if isinstance(item, Scope):
                pose, inner = item.pose, item.frame(item.placement, element, chain + 1)
            else:
                pose, inner = item.optional("pose"), np.eye(4)
                default = item.word("child") if item.tag == "joint" else default
                default = item.get("attached_to", "") if item.tag == "frame" else default
            # Before SDF 1.7, relative_to was called frame.
            named = "" if pose is None else pose.get("relative_to") or pose.get("frame")
            if link is not None and self.merged and named == "__model__":
                # Gazebo takes it to be the model that this one was merged into.
                raise element.error("in a merged model, give its pose relative to a link.")
            if link is None or named:
                base = self.frame(named or default, element, chain + 1)
            else:
                base = self.locate(link)
            self._poses[id(item)] = base @ read_pose(pose) @ np.linalg.inv(inner)
        return self._poses[id(item)]

    def frame(self, name: str, user: Element, chain: int = 0) -> Array:
        """Return the pose in this scope of the frame that `user` names."""
        pose = self._find(name.strip(), user, chain)
        if pose is None:
            raise user.error(f"refers to the frame {shortened(name)}, which does not exist.")
        return pose

    def _find(self, name: str, user: Element, chain: int) -> Array | None:
        if name in ("", "world" if self.element.tag == "world" else "__model__"):
            return np.eye(4)
        if not self._frames:
            for element in self.element.children("link", "joint", "frame"):
                self._frames.setdefault(element.get("name", ""), []).append(element)
            for model in self.models:
                self._frames.setdefault(model.name, []).append(model)
        if name in self._frames:
            if len(self._frames[name]) > 1:
                raise user.error(f"refers to the frame {shortened(name)}, but two have that name.")
            return self.locate(self._frames[name][0], chain=chain)
        head, _, rest = name.partition("::")
        for model in self.models:
            if model.merged or (rest and model.name == head):
                inner = model._find(name if model.merged else rest, user, chain + 1)
                if inner is not None:
                    return self.locate(model, chain=chain) @ inner
        return None
