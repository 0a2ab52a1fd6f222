"""Listening to a live PX4. It sends no command and no setpoint, so it cannot arm."""

import time
from typing import Any

import rclpy
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.validate_namespace import validate_namespace

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.model.measured import TORQUE
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.px4.delay import DelayWatch
from quad_reach_avoid.px4.link_checks import Finding, Listening, judge
from quad_reach_avoid.px4.odometry import read_px4_odometry
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.ros.links.px4.echo import Echo
from quad_reach_avoid.ros.links.px4.port import Port

_COMPONENT = 193
_FEWEST_ECHOES = 10


def examine(
    scenario: Scenario | None,
    frame: LocalFrame,
    namespace: str,
    system_id: int,
    seconds: float,
    timeout: float,
    command: str = TORQUE,
) -> list[Finding]:
    """Look for PX4 for up to `timeout` seconds, then listen to it for `seconds`."""
    try:
        validate_namespace(f"/{namespace.strip('/')}")
    except InvalidNamespaceException as error:
        raise BadInput(f"--namespace: {namespace!r} is not a ROS name.") from error
    context = rclpy.Context()
    rclpy.init(args=[], context=context)
    try:
        node = Node("doctor", namespace=namespace.strip("/"), context=context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        port = Port(
            node, time.monotonic_ns, _COMPONENT, system_id, setpoints=topics.SETPOINTS[command]
        )
        deadline = time.monotonic() + timeout
        while port.problem and not port.handshake.mismatched and time.monotonic() < deadline:
            executor.spin_once(timeout_sec=0.1)
        findings = _judge_link(port)
        if not port.problem:
            findings += judge(_listen(node, port, executor, frame, seconds, timeout), scenario)
        return findings
    finally:
        context.try_shutdown()


def _judge_link(port: Port) -> list[Finding]:
    handshake = port.handshake
    if handshake.mismatched:
        return [Finding("message versions", False, "they differ", handshake.problem or "")]
    if handshake.problem:
        return [Finding("topics", False, "no link to PX4", handshake.problem)]
    names = [name.rpartition("/")[2] for topic, name in handshake.names.items() if name != topic]
    return [
        Finding("topics", True, f"all {len(handshake.names)} are there"),
        Finding("message versions", True, "; ".join(["the layouts match px4_msgs", *names])),
        Finding("system id", not port.problem, str(port.autopilot.system_id), port.problem or ""),
    ]


def _listen(
    node: Node, port: Port, executor: Any, frame: LocalFrame, seconds: float, timeout: float
) -> Listening:
    """Answer each sample with a ping, as the link does. Wait `timeout` more for too few."""
    delays: list[float] = []
    heard, watch = Listening(port.autopilot, delays=delays), DelayWatch()
    echo = Echo(node, lambda stamp, read_at: delays.append(watch.echoed(stamp, read_at)))

    def hear(message: Any) -> None:
        arrival = time.monotonic_ns()
        stamp, state = read_px4_odometry(message, frame)
        echo.ping(stamp)
        if delays:  # until the first echo, DDS may still be connecting
            watch.sent(stamp)
        heard.arrivals.append(arrival)
        heard.stamps.append(stamp)
        heard.states.append(state)
        heard.resets.add(message.reset_counter)

    port.watch_estimate()
    port.subscribe(topics.ODOMETRY, hear, topics.EVERY)
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline + (timeout if len(delays) < _FEWEST_ECHOES else 0):
        executor.spin_once(timeout_sec=0.1)
    return heard
