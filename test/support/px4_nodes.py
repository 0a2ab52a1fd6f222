"""The package's nodes as real processes with the PX4 link, and a node that listens to them."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String
from std_srvs.srv import Trigger

from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.processes import NodeProcesses
from quad_reach_avoid.ros.runtime import make_executor


class Px4Nodes:
    """A context manager. `status`, `summary` and `link` hold the latest that the nodes said."""

    def __init__(self, folder, namespace=""):
        self._children = NodeProcesses(Path(folder), namespace).__enter__()
        self.processes = self._children.running
        self.status, self.summary, self.link = Status(0, Phase.WAITING), Summary(), {}
        self.reached, self._signalled = False, set()
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        self.node = Node("test", namespace=namespace)
        self._plans = self.node.create_publisher(String, "plan", qos.PLANS)
        self.node.create_subscription(String, "progress", self._hear_status, qos.LATCHED)
        self.node.create_subscription(String, "summary", self._hear_summary, qos.LATCHED)
        self.node.create_subscription(String, "px4_link", self._hear_link, qos.LATCHED)
        self._services = {n: self.node.create_client(Trigger, n) for n in ("start", "abort")}
        self._executor = make_executor()
        self._executor.add_node(self.node)

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        names = list(self.processes)
        self._children.__exit__()
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown()
        logs = "\n".join(f"--- {name}\n{self.log(name)}" for name in names)
        print(logs)
        assert kind or "Traceback" not in logs

    def launch(self, name, **parameters):
        """Start one of the package's nodes, such as controller or planner."""
        self._children.start(name, parameters)

    def run(self, name, command, environment=None):
        """Start any other program."""
        with self._children.log_path(name).open("w") as log:
            self.processes[name] = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, env=environment
            )

    def signal(self, number, *names):
        self._signalled.update(names)
        for name in names:
            self.processes[name].send_signal(number)
            if number == signal.SIGSTOP:
                os.waitid(os.P_PID, self.processes[name].pid, os.WSTOPPED)

    def log(self, name):
        return self._children.log_path(name).read_text(errors="replace")

    def publish(self, plan):
        self._plans.publish(String(data=plan_to_json(plan)))

    @property
    def stage(self):
        return self.link.get("stage")

    def spin(self, seconds):
        self._executor.spin_once(timeout_sec=seconds)

    def advance(self):
        self.spin(0.05)

    def wait_for(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"timed out: {self.status}, {self.link}"
            assert set(self._children.ended()) <= self._signalled, "a process has ended"
            self.advance()

    def call(self, service):
        """Return the Trigger's response."""
        client = self._services[service]
        self.wait_for(client.service_is_ready)
        while True:  # an answer is lost if the server has not yet discovered this client
            future, deadline = client.call_async(Trigger.Request()), time.monotonic() + 10
            self.wait_for(lambda f=future, d=deadline: f.done() or time.monotonic() > d)
            if future.done():
                return future.result()

    def drain(self):
        """Hear what has been sent already."""
        for _ in range(30):
            self.spin(0.001)

    def _hear_status(self, message):
        self.status = Status.from_json(message.data)

    def _hear_summary(self, message):
        self.summary = Summary.from_json(message.data)
        self.reached |= self.summary.reached

    def _hear_link(self, message):
        self.link = json.loads(message.data)
