"""Pinging PX4 with a message format request, whose answer repeats the name and says when it came.

PX4's DDS client answers in the pass that reads the request. It looks up no name that lacks a
slash, and prints nothing. It sends at most 100 answers a second, so some are lost.
"""

import os
from collections.abc import Callable
from typing import Any

from rclpy.node import Node

from quad_reach_avoid.ros.links.px4 import topics


class Echo:
    """Calls `on_echo(stamp, read_at)`, both in nanoseconds on PX4's clock."""

    def __init__(self, node: Node, on_echo: Callable[[int, int], None]) -> None:
        self._on_echo = on_echo
        self._mark = f"ping {os.urandom(4).hex()} "  # others may be pinging too
        self._request = topics.format_request(self._mark)
        self._name = memoryview(self._request.topic_name)
        kind, response = type(self._request), topics.warmed_type(topics.FORMAT_RESPONSE)
        self._requests = node.create_publisher(kind, topics.FORMAT_REQUEST, topics.EVERY)
        node.create_subscription(response, topics.FORMAT_RESPONSE, self._hear, topics.EVERY)

    def ping(self, stamp: int) -> None:
        name = f"{self._mark}{stamp:024}".encode()
        self._name[: len(name)] = name
        self._requests.publish(self._request)

    def _hear(self, message: Any) -> None:
        _, ours, stamp = topics.asked_name(message).partition(self._mark)
        if ours and stamp.isdecimal():
            self._on_echo(int(stamp), message.timestamp * 1000)
