"""Stand-ins for a node and its worker, so that a test decides what comes when."""

import pickle
from types import SimpleNamespace

from rclpy.serialization import serialize_message

from quad_reach_avoid.errors import QuadReachAvoidError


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
