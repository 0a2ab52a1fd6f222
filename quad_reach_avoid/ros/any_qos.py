"""Hearing every message on a topic once, whatever quality of service its publishers chose.

No one subscription does that: a best-effort one misses latched messages and may lose others, and
a reliable or latched one does not match every publisher.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks

KINDS = (
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.TRANSIENT_LOCAL),
    (ReliabilityPolicy.RELIABLE, DurabilityPolicy.VOLATILE),
    (ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE),
)
REMEMBERED = 2000  # messages


def subscribe_to_any(
    node: Node, kind: Any, topic: str, callback: Callable[[bytes], None], depth: int
) -> None:
    """Call back with each message, serialised."""
    counts: dict[int, list[int]] = {}  # how often each subscription has brought each content

    def receive(subscription: int, data: bytes) -> None:
        brought = counts.pop(hash(data), [0] * len(KINDS))
        counts[hash(data)] = brought
        if len(counts) > REMEMBERED:
            del counts[next(iter(counts))]
        is_new = brought[subscription] == max(brought)
        brought[subscription] += 1
        if is_new:
            callback(data)

    for index, (reliability, durability) in enumerate(KINDS):
        node.create_subscription(
            kind,
            topic,
            partial(receive, index),
            QoSProfile(depth=depth, reliability=reliability, durability=durability),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=True,
        )
