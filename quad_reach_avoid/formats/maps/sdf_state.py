"""The <state> that Gazebo Classic saves with a world, which may move and scale its models."""

import numpy as np

from quad_reach_avoid.formats.maps.sdf_frames import Scope, read_pose
from quad_reach_avoid.formats.maps.xml_tree import Element
from quad_reach_avoid.geometry.arrays import Array


def placements(
    scope: Scope, link: Element, body: Element, pose: Array, states: list[Element]
) -> list[tuple[Array, Array]]:
    """Return each pose of the model, with its scale.

    Gazebo Classic obeys a saved <state> and later Gazebo does not, so both count.
    """
    found = [(pose, np.ones(3))]
    for state in states:
        given = state.optional("scale")
        scale = np.ones(3) if given is None else np.array(given.numbers(3))
        if given is not None and scale.min() < 0:
            raise given.error("must not be negative.")
        links = named([state], "link", link.get("name", ""))
        saved, moved = (links[0] if links else state).optional("pose"), pose
        if saved is not None:
            moved = read_pose(saved) @ (np.linalg.inv(scope.locate(link)) if links else np.eye(4))
        in_place = np.abs(moved - pose).max() <= 1e-9
        if in_place and body.find("geometry/box") is not None:
            found[0] = (pose, np.maximum(found[0][1], scale))  # One box holds both.
        elif not in_place or (scale != 1).any():
            found.append((moved, scale))
    return found


def named(parents: list[Element], tag: str, name: str) -> list[Element]:
    return [each for parent in parents for each in parent.children(tag) if each.get("name") == name]
