"""Reading markers as obstacles, with RViz's meanings."""

import numpy as np
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.enclosing import around_ellipsoids, around_elliptic_cylinders
from quad_reach_avoid.geometry.rotation import from_quaternion, to_quaternion
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.scenario import LARGEST
from quad_reach_avoid.ros.intake.world_frame import require_world_frame

SOLIDS = (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER)
LISTS = (Marker.CUBE_LIST, Marker.SPHERE_LIST)
ADDITIONS = (Marker.ADD, 1)  # 1 is the deprecated "modify"

Key = tuple[str, int | None]  # a namespace and an id; with no id, the whole namespace
Change = tuple[Key | None, BoxSet | None]  # no key: all markers; no boxes: deleted


class MarkerMap:
    """A marker stays until it is deleted or replaced, whatever its lifetime."""

    def __init__(self) -> None:
        self.markers: dict[Key, BoxSet] = {}

    def take(self, data: bytes) -> None:
        added: set[Key] = set()
        for key, boxes in read_markers(data):
            if key is None:
                self.markers.clear()
            elif key[1] is None:
                self.markers = {k: kept for k, kept in self.markers.items() if k[0] != key[0]}
            elif boxes is None:
                self.markers.pop(key, None)
            else:
                # One id twice in a message is a forgotten id, and both are obstacles.
                twice = key in added and key in self.markers
                self.markers[key] = self.markers[key] + boxes if twice else boxes
                added.add(key)


def read_markers(data: bytes) -> list[Change]:
    changes: list[Change] = []
    for marker in deserialize_message(data, MarkerArray).markers:
        if marker.action == Marker.DELETEALL:
            changes.append(((marker.ns, None) if marker.ns else None, None))
            continue
        try:
            boxes = None if marker.action == Marker.DELETE else _shapes(marker)
        except BadInput as error:
            raise BadInput(f"marker {marker.ns!r} {marker.id}: {error}") from error
        changes.append(((marker.ns, marker.id), boxes))
    return changes


def _shapes(marker: Marker) -> BoxSet:
    if marker.action not in ADDITIONS:
        raise BadInput(f"its action, {marker.action}, is not ADD, DELETE or DELETEALL.")
    if marker.type not in SOLIDS + LISTS:
        raise BadInput("it is not a cube, a sphere, a cylinder, or a list of cubes or spheres.")
    require_world_frame(marker.header.frame_id)
    offsets = [(p.x, p.y, p.z) for p in marker.points] if marker.type in LISTS else [(0, 0, 0)]
    if not offsets:
        return BoxSet.of()
    at, turn = marker.pose.position, marker.pose.orientation
    quaternion = turn.w, turn.x, turn.y, turn.z
    # RViz takes a quaternion of zeros for no rotation.
    rotation = np.array(from_quaternion(*quaternion)) if any(quaternion) else np.eye(3)
    with np.errstate(all="ignore"):
        centers = np.reshape(offsets, (-1, 3)) @ rotation.T + (at.x, at.y, at.z)
        size = _size(marker)
        half = np.abs(rotation) @ size / 2
        if not np.all(np.abs(centers) + half <= LARGEST):  # NaN too
            raise BadInput("it has a pose or a scale that is not valid.")
    if marker.type in (Marker.SPHERE, Marker.SPHERE_LIST):
        return around_ellipsoids(centers, size, rotation)
    if marker.type == Marker.CYLINDER:
        return around_elliptic_cylinders(centers, size, rotation)
    if np.count_nonzero(np.abs(rotation) > 1e-9) == 3:  # square to the axes
        return BoxSet(centers - half, centers + half)
    return Solids.boxes(centers, size, to_quaternion(rotation))


def _size(marker: Marker) -> Array:
    """Return one shape's size along its own axes. A negative scale only mirrors it."""
    size: Array = np.abs([marker.scale.x, marker.scale.y, marker.scale.z])
    if marker.type == Marker.SPHERE_LIST:  # RViz draws discs that face the camera
        size = np.full(3, size.max())
    if not size.all():
        raise BadInput("a scale of 0 is not valid. Give its size along x, y and z.")
    return size
