"""Real node processes on a test's own ROS domain.

Each topic has a queue of its own, and a busy test falls behind on the fast ones. So wait for the
very message that you will assert on, and never take one topic's news for another's.
"""

import time
from contextlib import contextmanager
from pathlib import Path

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from quad_reach_avoid import save_plan
from quad_reach_avoid.ros.embedded_flight import node_parameters, observing
from quad_reach_avoid.ros.nodes.simulator import Simulator
from quad_reach_avoid.ros.processes import NodeProcesses

DEADLINE = 120  # s
ASK_AGAIN = 10  # s


class Graph:
    def __init__(self, processes, observer, parameters):
        self.processes, self.observer, self.parameters = processes, observer, parameters
        self.node, self.seen = observer.node, observer.seen
        self._hosted = None

    def start(self, *names, **changes):
        for name in names:
            self.processes.start(name, self.parameters[name] | changes)

    @contextmanager
    def hosting_the_simulator(self):
        """Run it in this process. It moves only in `wait_for`, so the test misses no moment."""
        settings = ["-r", f"__ns:={self.node.get_namespace()}", "-p", f"patience:={DEADLINE}"]
        with in_this_process(Simulator, *settings) as simulator:
            self._hosted = SingleThreadedExecutor()
            self._hosted.add_node(simulator)
            yield simulator
            self._hosted = None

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
        futures = []
        # An answer is lost if the server has not yet discovered this client. It may also be late.
        while not any(future.done() for future in futures):
            assert len(futures) * ASK_AGAIN < DEADLINE, f"{client.srv_name} does not answer"
            futures.append(client.call_async(client.srv_type.Request()))
            again = time.monotonic() + ASK_AGAIN
            self.wait_for(lambda a=again: any(f.done() for f in futures) or time.monotonic() > a)
        return next(future.result() for future in futures if future.done())

    def wait_for(self, condition):
        deadline = time.monotonic() + DEADLINE
        while not condition():
            if time.monotonic() > deadline or self.processes.ended():
                logs = [self.processes.log_path(n).read_text() for n in self.processes.running]
                raise AssertionError("\n".join([str(self.seen), *logs]))
            if self._hosted:
                self._hosted.spin_once(timeout_sec=0.02)
            self.observer.spin(0.0 if self._hosted else 0.02)


@contextmanager
def in_this_process(make_node, *arguments):
    rclpy.init(args=["--ros-args", *arguments], signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = make_node()
        yield node
        node.destroy_node()
    finally:
        rclpy.shutdown()


def patient_parameters(plan_file, bag=None, **simulator):
    """A lockstep flight in which no node takes a slow one for dead."""
    parameters = node_parameters(plan_file, bag, False, simulator)
    for name in ("simulator", "controller"):
        parameters[name] = parameters[name] | {"patience": DEADLINE}
    return parameters


@contextmanager
def graph(folder, plan, namespace="uav", bag=None):
    save_plan(plan, folder / "plan.json")
    parameters = patient_parameters(folder / "plan.json", bag)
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
