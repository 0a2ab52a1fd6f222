"""Hearing every message on a topic once, whatever quality of service its publishers chose.

No one subscription does that: a best-effort one misses latched messages and may lose others, and
a reliable or latched one does not match every publisher.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import count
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


@dataclass
class _Content:
    brought: list[int] = field(default_factory=lambda: [0] * len(KINDS))  # by each subscription
    passed_on: int = 0  # the number of the last call made with it


def subscribe_to_any(
    node: Node, kind: Any, topic: str, callback: Callable[[bytes], None], depth: int
) -> None:
    """Call back with each message, serialised.

    One that overtook another, by way of a subscription that missed the other, is passed on again
    in its right place. Otherwise an old map, or a deletion, could have the last word.
    """
    contents: dict[int, _Content] = {}
    numbers, last_call = count(1), [0] * len(KINDS)  # of each subscription

    def receive(subscription: int, data: bytes) -> None:
        content = contents[hash(data)] = contents.pop(hash(data), _Content())
        if len(contents) > REMEMBERED:
            del contents[next(iter(contents))]
        is_new = content.brought[subscription] == max(content.brought)
        content.brought[subscription] += 1
        reliable = KINDS[subscription][0] is ReliabilityPolicy.RELIABLE
        if is_new or (reliable and content.passed_on < last_call[subscription]):
            content.passed_on = last_call[subscription] = next(numbers)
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
