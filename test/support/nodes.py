"""Real node processes on a test's own ROS domain."""

import time
from contextlib import contextmanager
from pathlib import Path

from quad_reach_avoid import save_plan
from quad_reach_avoid.ros.embedded_flight import node_parameters, observing
from quad_reach_avoid.ros.processes import NodeProcesses

DEADLINE = 120  # s


class Graph:
    def __init__(self, processes, observer, parameters):
        self.processes, self.observer, self.parameters = processes, observer, parameters
        self.node, self.seen = observer.node, observer.seen

    def start(self, *names, **changes):
        for name in names:
            self.processes.start(name, self.parameters[name] | changes)

    def kill(self, name):
        process = self.processes.running.pop(name)
        process.kill()
        process.wait()

    def listen(self, kind, topic, qos):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic, qos, listeners=1):
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_for(lambda: publisher.get_subscription_count() >= listeners)
        return publisher

    def call(self, client):
        self.wait_for(client.service_is_ready)
        while True:  # an answer is lost if the server has not yet discovered this client
            future, deadline = client.call_async(client.srv_type.Request()), time.monotonic() + 10
            self.wait_for(lambda f=future, d=deadline: f.done() or time.monotonic() > d)
            if future.done():
                return future.result()

    def wait_for(self, condition):
        deadline = time.monotonic() + DEADLINE
        while not condition():
            if time.monotonic() > deadline or self.processes.ended():
                logs = [self.processes.log_path(n).read_text() for n in self.processes.running]
                raise AssertionError("\n".join([str(self.seen), *logs]))
            self.observer.spin(0.02)


@contextmanager
def graph(folder, plan, namespace="uav", bag=None):
    save_plan(plan, folder / "plan.json")
    parameters = node_parameters(folder / "plan.json", bag, False, {})
    with NodeProcesses(folder / "logs", namespace) as processes, observing(namespace) as observer:
        yield Graph(processes, observer, parameters)


def processes_naming(text):
    """The ids of the live processes whose command line holds the text."""
    found = []
    for entry in Path("/proc").glob("[0-9]*/cmdline"):
        try:
            if str(text).encode() in entry.read_bytes():
                found.append(int(entry.parent.name))
        except OSError:
            continue
    return found
