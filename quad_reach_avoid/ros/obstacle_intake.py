"""Receiving obstacles in flight, as markers or as a point cloud."""

from collections.abc import Callable
from functools import partial

import numpy as np
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.errors import BadInput, FlightFailed, QuadReachAvoidError
from quad_reach_avoid.formats.scenario_file import scenario_from_text
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.rotation import from_quaternion
from quad_reach_avoid.geometry.voxels import boxes_from_points
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.any_qos import subscribe_to_any
from quad_reach_avoid.ros.worker import Worker

SOLIDS = (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER)
LISTS = (Marker.CUBE_LIST, Marker.SPHERE_LIST)
FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}

Change = tuple[tuple[str, int] | None, BoxSet | None]  # no key: all markers; no boxes: deleted


class ObstacleIntake:
    """Calls `changed` with all the obstacles reported, or `unreadable` with what is wrong.

    Markers add up, by namespace and id. Each cloud replaces the one before.
    """

    def __init__(
        self,
        node: Node,
        worker: Worker,
        changed: Callable[[BoxSet], None],
        unreadable: Callable[[str], None],
    ) -> None:
        self._worker, self._changed, self._unreadable = worker, changed, unreadable
        self._resolution = parameters.number(node, "voxel_size", 0.2, least=0.01)
        self._markers: dict[tuple[str, int] | None, BoxSet] = {}
        self._cloud = BoxSet.of()
        self._newest_cloud: bytes | None = None  # set while a cloud is with the worker
        self._of_scenario = BoxSet.of()
        subscribe_to_any(node, MarkerArray, "obstacles", self._on_markers, depth=1000)
        subscribe_to_any(node, PointCloud2, "obstacle_points", self._on_cloud, depth=5)

    def hear_scenario(self, message: String) -> None:
        """Count a new scenario's obstacles too, for a node that may never get a plan for it."""
        self._worker.submit(self._apply_scenario, scenario_from_text, message.data)

    def _apply_scenario(self, scenario: Scenario | QuadReachAvoidError) -> None:
        if isinstance(scenario, Scenario):
            self._of_scenario = scenario.world.obstacles
            self._announce()
        elif isinstance(scenario, FlightFailed):  # the planner says why it refuses a bad one
            self._unreadable(f"scenario: {scenario}")

    def _on_markers(self, data: bytes) -> None:
        self._worker.submit(self._apply_markers, read_markers, data)

    def _on_cloud(self, data: bytes) -> None:
        idle, self._newest_cloud = self._newest_cloud is None, data
        if idle:
            self._worker.submit(
                partial(self._apply_cloud, data), read_cloud, data, self._resolution
            )

    def _apply_markers(self, changes: list[Change] | QuadReachAvoidError) -> None:
        if isinstance(changes, QuadReachAvoidError):
            self._unreadable(f"obstacles: {changes}")
            return
        for key, boxes in changes:
            if key is None:
                self._markers.clear()
            elif boxes is None:
                self._markers.pop(key, None)
            else:
                self._markers[key] = boxes
        self._announce()

    def _apply_cloud(self, data: bytes, boxes: BoxSet | QuadReachAvoidError) -> None:
        newest, self._newest_cloud = self._newest_cloud, None
        if newest is not None and newest is not data:
            self._on_cloud(newest)
        if isinstance(boxes, QuadReachAvoidError):
            self._unreadable(f"obstacle_points: {boxes}")
        else:
            self._cloud = boxes
            self._announce()

    def _announce(self) -> None:
        parts = [self._cloud, self._of_scenario, *self._markers.values()]
        self._changed(BoxSet(np.vstack([p.min for p in parts]), np.vstack([p.max for p in parts])))


def read_markers(data: bytes) -> list[Change]:
    changes: list[Change] = []
    for marker in deserialize_message(data, MarkerArray).markers:
        if marker.action == Marker.DELETEALL:
            changes.append((None, None))
        else:
            boxes = None if marker.action == Marker.DELETE else _cover(marker)
            changes.append(((marker.ns, marker.id), boxes))
    return changes


def read_cloud(data: bytes, resolution: float) -> BoxSet:
    cloud = deserialize_message(data, PointCloud2)
    require_world_frame(cloud.header.frame_id)
    if not cloud.width * cloud.height:
        return BoxSet.of()
    fields = {field.name: field for field in cloud.fields}
    columns = []
    for axis in "xyz":
        if axis not in fields or fields[axis].datatype not in FLOATS:
            raise BadInput(f"the cloud has no floating-point field {axis}.")
        kind = "<>"[cloud.is_bigendian] + FLOATS[fields[axis].datatype]
        shape, strides = (cloud.height, cloud.width), (cloud.row_step, cloud.point_step)
        try:
            columns.append(
                np.ndarray(shape, kind, cloud.data, fields[axis].offset, strides).ravel()
            )
        except (TypeError, ValueError) as error:
            raise BadInput("the cloud holds less data than its size says.") from error
    return boxes_from_points(np.column_stack(columns), resolution)


def require_world_frame(frame: str) -> None:
    if frame.lstrip("/") not in ("", qos.WORLD_FRAME):
        raise BadInput(f"the frame is {frame!r}. Transform it to {qos.WORLD_FRAME!r} first.")


def _cover(marker: Marker) -> BoxSet:
    """Return upright boxes that hold the marker's shapes."""
    name = f"marker {marker.ns!r} {marker.id}"
    require_world_frame(marker.header.frame_id)
    if marker.type not in SOLIDS + LISTS:
        raise BadInput(
            f"{name} is not a cube, a sphere, a cylinder, or a list of cubes or spheres."
        )
    at, turn, scale = marker.pose.position, marker.pose.orientation, marker.scale
    quaternion = turn.w, turn.x, turn.y, turn.z
    # RViz takes a quaternion of zeros for no rotation.
    rotation = np.array(from_quaternion(*quaternion)) if any(quaternion) else np.eye(3)
    offsets = [(p.x, p.y, p.z) for p in marker.points] if marker.type in LISTS else [(0, 0, 0)]
    centers = np.reshape(offsets, (-1, 3)) @ rotation.T + (at.x, at.y, at.z)
    half = np.abs(rotation) @ np.abs([scale.x, scale.y, scale.z]) / 2
    if not (np.isfinite(centers).all() and np.isfinite(half).all()):
        raise BadInput(f"{name} has a pose or a scale that is not valid.")
    return BoxSet(centers - half, centers + half)
