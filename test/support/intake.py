"""Obstacle messages, and a node and a worker that let a test decide what comes when."""

import pickle
from types import SimpleNamespace

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.errors import QuadReachAvoidError


def marker(at=(0, 0, 0), scale=(1, 1, 1), frame="map", points=(), **others):
    def xyz(values):
        return dict(zip("xyz", map(float, values), strict=True))

    made = Marker(header=Header(frame_id=frame), **{"type": Marker.CUBE, **others})
    made.pose.position, made.scale = Point(**xyz(at)), Vector3(**xyz(scale))
    made.points = [Point(**xyz(point)) for point in points]
    return made


def markers(*each):
    return MarkerArray(markers=each)


def fields(offsets=(0, 4, 8), names="xyz", datatype=PointField.FLOAT32, count=1):
    return [
        PointField(name=name, offset=offset, datatype=datatype, count=count)
        for name, offset in zip(names, offsets, strict=True)
    ]


def cloud(points, stamp=0, frame="map", **changes):
    size, data = len(points), np.array(points, "<f4").tobytes()
    layout = {"height": 1, "width": size, "point_step": 12, "row_step": 12 * size}
    made = PointCloud2(**{"fields": fields(), "data": data, **layout, **changes})
    made.header.frame_id, made.header.stamp.sec = frame, stamp
    return made


class FakeNode:
    def __init__(self):
        self.receivers, self.timers, self.publishers = {}, [], 1

    def create_subscription(self, kind, topic, callback, *_, **__):
        self.receivers.setdefault(topic, []).append(callback)
        return SimpleNamespace(topic_name=topic)

    def create_timer(self, seconds, callback, **_):
        self.timers.append(callback)

    def count_publishers(self, topic):
        return self.publishers

    def has_parameter(self, name):
        return True

    def get_parameter(self, name):
        return SimpleNamespace(value={"voxel_size": 0.5}[name])

    def hear(self, topic, message):
        self.receivers[topic][0](serialize_message(message))


class HeldWorker:
    """It works only in `poll`."""

    def __init__(self):
        self.jobs = []

    def submit(self, done, function, *args):
        self.jobs.append((done, pickle.dumps((function, args))))

    def poll(self, block=False):
        while self.jobs:
            done, job = self.jobs.pop(0)
            function, args = pickle.loads(job)
            try:
                result = function(*args)
            except QuadReachAvoidError as error:
                result = error
            done(pickle.loads(pickle.dumps(result)))
