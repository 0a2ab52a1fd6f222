"""Receiving obstacles in flight, as markers or as a point cloud.

The map lives in the worker, so the node's loop only queues bytes and takes finished shapes.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from quad_reach_avoid.errors import BadInput, QuadReachAvoidError
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.solids import joined, same_shapes
from quad_reach_avoid.ros import parameters
from quad_reach_avoid.ros.any_qos import subscribe_to_any
from quad_reach_avoid.ros.intake.clouds import CloudMap, read_cloud, stamp_of
from quad_reach_avoid.ros.intake.markers import MarkerMap, read_markers
from quad_reach_avoid.ros.intake.world_frame import require_world_frame
from quad_reach_avoid.ros.worker import Worker

__all__ = ["ObstacleIntake", "read_cloud", "read_markers", "require_world_frame"]

MARKER_BACKLOG, CLOUD_BACKLOG = 5000, 100  # messages that may wait to be read


class _Cloud(NamedTuple):
    data: bytes
    replaces: bool  # false while the topic has several publishers, since none knows the whole map


class _Update(NamedTuple):
    obstacles: BoxSet | None  # None if they are as before
    problems: list[str]


class ObstacleIntake:
    """Calls `changed` with all the obstacles reported, or `unreadable` with what is wrong.

    `busy` is told when a read begins, and when it ends.
    """

    _numbers = count()

    def __init__(
        self,
        node: Node,
        worker: Worker,
        changed: Callable[[BoxSet], None],
        unreadable: Callable[[str], None],
        busy: Callable[[bool], None] = lambda _: None,
    ) -> None:
        self._node, self._worker, self._busy = node, worker, busy
        self._changed, self._unreadable = changed, unreadable
        self._resolution = parameters.number(node, "voxel_size", 0.2, least=0.01)
        self._number = next(self._numbers)
        self._markers: list[bytes] = []  # these wait while the worker reads the ones before
        self._clouds: list[_Cloud] = []
        self._reading = False
        subscribe_to_any(node, MarkerArray, "obstacles", self._on_markers, MARKER_BACKLOG)
        self._cloud_topic = subscribe_to_any(
            node, PointCloud2, "obstacle_points", self._on_cloud, CLOUD_BACKLOG
        )[0].topic_name
        node.count_publishers(self._cloud_topic)  # so that its first call is not in flight

    def _on_markers(self, data: bytes) -> None:
        if len(self._markers) < MARKER_BACKLOG:
            self._markers.append(data)
        else:
            self._unreadable("obstacles: messages come faster than they can be read.")
        self._submit()

    def _on_cloud(self, data: bytes) -> None:
        cloud = _Cloud(data, replaces=self._node.count_publishers(self._cloud_topic) <= 1)
        if cloud.replaces:
            self._clouds = [c for c in self._clouds if stamp_of(c.data) > stamp_of(data)]
        if len(self._clouds) < CLOUD_BACKLOG:
            self._clouds.append(cloud)
        else:
            self._unreadable("obstacle_points: clouds come faster than they can be read.")
        self._submit()

    def _submit(self) -> None:
        if not self._reading and (self._markers or self._clouds):
            batch = self._markers, self._clouds
            self._markers, self._clouds, self._reading = [], [], True
            self._busy(True)
            self._worker.submit(self._apply, _update, self._number, self._resolution, *batch)

    def _apply(self, update: _Update | QuadReachAvoidError) -> None:
        self._reading = False
        self._busy(False)
        self._submit()
        if isinstance(update, QuadReachAvoidError):
            self._unreadable(f"obstacles could not be read: {update}")
            return
        if update.obstacles is not None:
            self._changed(update.obstacles)
        for problem in update.problems:
            self._unreadable(problem)


class _Map:
    def __init__(self, resolution: float) -> None:
        self._markers, self._clouds = MarkerMap(), CloudMap(resolution)
        self._all = BoxSet.of()

    def update(self, markers: list[bytes], clouds: list[_Cloud]) -> _Update:
        problems = []
        for data in markers:
            try:
                self._markers.take(data)
            except BadInput as error:
                problems.append(f"obstacles: {error}")
        for cloud in clouds:
            try:
                self._clouds.take(*cloud)
            except BadInput as error:
                problems.append(f"obstacle_points: {error}")
        before = self._all
        self._all = joined([self._clouds.boxes, *self._markers.markers.values()])
        return _Update(None if same_shapes(before, self._all) else self._all, problems)


_maps: dict[int, _Map] = {}  # in the worker: one for each intake


def _update(intake: int, resolution: float, markers: list[bytes], clouds: list[_Cloud]) -> _Update:
    return _maps.setdefault(intake, _Map(resolution)).update(markers, clouds)
