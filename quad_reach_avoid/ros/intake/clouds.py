"""Reading point clouds as obstacles. One that contradicts itself is never taken for free space."""

import struct
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import PointCloud2, PointField

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.voxels import Indices, boxes_from_voxels, distinct_rows, voxels_of
from quad_reach_avoid.model.scenario import LARGEST
from quad_reach_avoid.ros.intake.world_frame import require_world_frame

FLOATS = {PointField.FLOAT32: "f4", PointField.FLOAT64: "f8"}
NO_VOXELS = np.zeros((0, 3), dtype=np.int64)

Stamp = tuple[int, int]  # s, ns


class CloudMap:
    """A cloud replaces those before it, if it is sure to be a newer map from the same source."""

    def __init__(self, resolution: float) -> None:
        self._resolution = resolution
        self._stamp: Stamp | None = None  # the newest
        self._newest: Indices = NO_VOXELS
        self.boxes = BoxSet.of()

    def take(self, data: bytes, replaces: bool) -> None:
        voxels, stamp = _read_voxels(data, self._resolution), stamp_of(data)
        if not replaces:
            voxels = self._newest = distinct_rows(np.vstack([self._newest, voxels]))
            self._stamp = None  # two sources need not share a clock
        elif self._stamp is not None and stamp < self._stamp:
            # It counts until the next, since the sender's clock may have been set back.
            voxels = distinct_rows(np.vstack([self._newest, voxels]))
        else:
            self._stamp, self._newest = stamp, voxels
        self.boxes = boxes_from_voxels(voxels, self._resolution)


def stamp_of(data: bytes) -> Stamp:
    """Return a serialised cloud's stamp, at no cost. It follows CDR's four-byte header."""
    seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, 4)
    return seconds, nanoseconds


def read_cloud(data: bytes, resolution: float) -> BoxSet:
    return boxes_from_voxels(_read_voxels(data, resolution), resolution)


def _read_voxels(data: bytes, resolution: float) -> Indices:
    cloud = deserialize_message(data, PointCloud2)
    require_world_frame(cloud.header.frame_id)
    if not (cloud.width * cloud.height or len(cloud.data)):
        return NO_VOXELS
    records = _records(cloud)
    points = np.hstack([records[:, span].copy().view(kind) for span, kind in _coordinates(cloud)])
    voxels = voxels_of(points, resolution)
    if not len(voxels):
        raise BadInput(
            f"none of the cloud's {len(points)} points is finite. To clear the map, send no points."
        )
    if (np.abs(voxels).max() + 1) * resolution > LARGEST:
        raise BadInput("the cloud has a point too far out to be real.")
    return voxels


def _records(cloud: PointCloud2) -> NDArray[np.uint8]:
    """Return each point's bytes. Every byte of the data must be accounted for."""
    data, used = np.frombuffer(cloud.data, np.uint8), cloud.width * cloud.point_step
    # A single row needs no step, and senders often leave it out.
    step = used if cloud.height == 1 and len(data) == used else cloud.row_step
    sizes = (
        f"{len(data)} bytes, with height {cloud.height}, width {cloud.width}, "
        f"row_step {cloud.row_step} and point_step {cloud.point_step}"
    )
    if len(data) < cloud.height * max(step, used):
        raise BadInput(f"the cloud holds less data than its size says: {sizes}.")
    if used and step >= used and len(data) == cloud.height * step:
        rows = data.reshape(cloud.height, step)
        # Padding that has room for a point, and is not blank, may well be points.
        if step - used < cloud.point_step or not rows[:, used:].any():
            return rows[:, :used].reshape(-1, cloud.point_step)
    raise BadInput(f"the cloud's size does not account for its data: {sizes}.")


def _coordinates(cloud: PointCloud2) -> list[tuple[slice, np.dtype]]:
    """Return where x, y and z lie in a point, and their types."""
    found = []
    for axis in "xyz":
        fields = [field for field in cloud.fields if field.name == axis]
        if not fields or fields[0].datatype not in FLOATS:
            raise BadInput(f"the cloud has no floating-point field {axis}.")
        if len(fields) > 1 or fields[0].count > 1:
            raise BadInput(f"the cloud has more than one {axis} in each point.")
        kind = np.dtype("<>"[cloud.is_bigendian] + FLOATS[fields[0].datatype])
        found.append((slice(fields[0].offset, fields[0].offset + kind.itemsize), kind))
    spans = sorted((span.start, span.stop) for span, _ in found)
    if any(first[1] > second[0] for first, second in pairwise(spans)):
        raise BadInput("the cloud's fields x, y and z overlap.")
    if spans[-1][1] > cloud.point_step:
        raise BadInput(f"the cloud's fields do not fit in its point_step of {cloud.point_step}.")
    return found
