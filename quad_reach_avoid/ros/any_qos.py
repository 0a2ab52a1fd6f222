"""Hearing every message on a topic once, whatever quality of service its publishers chose.

No one subscription does that: a best-effort one misses latched messages and may lose others, and
a reliable or latched one does not match every publisher.
"""

import time
from collections import deque
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription, SubscriptionEventCallbacks

KINDS = (
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL),
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE),
    (ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE),
)
COPY_WINDOW = 2.0  # s: the same bytes, later than this, are a message of their own


def subscribe_to_any(
    node: Node, kind: Any, topic: str, callback: Callable[[bytes], None], depth: int
) -> list[Subscription]:
    """Call back with each message, serialised.

    One that overtook another, by way of a subscription that missed the other, is passed on again
    in its right place. Otherwise an old map, or a deletion, could have the last word.
    """
    merger = _Merger(callback)
    return [
        node.create_subscription(
            kind,
            topic,
            partial(merger.receive, index),
            QoSProfile(depth=depth, reliability=reliability, durability=durability),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
        for index, (reliability, durability) in enumerate(KINDS)
    ]


class _Merger:
    """What is passed on holds each subscription's messages, in that subscription's order."""

    def __init__(self, callback: Callable[[bytes], None]) -> None:
        self._callback, self._numbers = callback, count(1)
        self._calls: dict[int, deque[int]] = {}  # the recent calls' numbers, by content
        self._recent: deque[tuple[float, int]] = deque()  # their times and contents
        self._places = [0] * len(KINDS)  # the call that stands for each one's last message

    def receive(self, subscription: int, data: bytes) -> None:
        now, content = time.monotonic(), hash(data)
        self._forget(now - COPY_WINDOW)
        calls = self._calls.setdefault(content, deque())
        place = next((call for call in calls if call > self._places[subscription]), None)
        self._places[subscription] = place or next(self._numbers)
        if place is None:
            calls.append(self._places[subscription])
            self._recent.append((now, content))
            self._callback(data)

    def _forget(self, before: float) -> None:
        while self._recent and self._recent[0][0] < before:
            _, content = self._recent.popleft()
            self._calls[content].popleft()
            if not self._calls[content]:
                del self._calls[content]
