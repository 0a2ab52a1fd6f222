"""Finding PX4's topics, and making sure that px4_msgs reads them as PX4 writes them.

DDS matches types by name alone, so a px4_msgs from another release would decode to nonsense.
PX4 tells a hash of each message's layout on request.
"""

import re
from collections.abc import Callable
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from quad_reach_avoid.px4.protocol import layout_hash
from quad_reach_avoid.ros.links.px4 import topics

_PERIOD = 0.1  # s
_FIX = "Build the px4_msgs branch that matches the firmware."


class Handshake:
    """Calls `on_agreed` once, with each topic's real name. Until then `problem` says why not."""

    def __init__(
        self,
        node: Node,
        on_agreed: Callable[[dict[str, str]], None],
        setpoints: tuple[str, ...] = (),
    ) -> None:
        self._node, self._on_agreed = node, on_agreed
        self.names: dict[str, str] = {}
        self.problem: str | None = "looking for PX4."
        self.mismatched = False  # waiting will not help
        self._hashes: dict[str, int | None] = dict.fromkeys(
            topics.REPORTS + topics.ORDERS + setpoints
        )
        for topic in self._hashes:
            topics.message_type(topic)
        request = topics.message_type(topics.FORMAT_REQUEST)
        self._publisher = node.create_publisher(request, topics.FORMAT_REQUEST, topics.EVERY)
        response = topics.message_type(topics.FORMAT_RESPONSE)
        self._subscription = node.create_subscription(
            response, topics.FORMAT_RESPONSE, self._hear, topics.EVERY
        )
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_PERIOD, self._check, clock=steady)

    def _check(self) -> None:
        self.mismatched = False
        self.problem = self._find_topics() or self._compare_layouts()
        if self.problem is None:
            self._timer.cancel()
            self._node.destroy_subscription(self._subscription)  # it would hear every ping
            self._on_agreed(self.names)

    def _find_topics(self) -> str | None:
        missing = []
        for topic in self._hashes:
            expected = topics.expected_name(topic)
            offered = self._offered(topic)
            # PX4 1.15 puts no version in a name. The hashes decide whether that will do.
            if name := next((name for name in (expected, topic) if name in offered), None):
                self.names[topic] = name
            elif offered:
                self.mismatched = True
                return f"PX4 has {offered[0]}, but px4_msgs is made for {expected}. {_FIX}"
            elif topic == topics.ACK and self.names.get(topics.STATUS) == topics.STATUS:
                # 1.15 makes a publisher at its first message, and nothing has been asked yet.
                self.names[topic] = topic
            else:
                missing.append(self._node.resolve_topic_name(expected))
        if len(missing) == len(self._hashes):
            return self._no_px4(missing[0])
        if missing:
            return f"PX4 does not offer {', '.join(missing)}. See its dds_topics.yaml."
        return None

    def _offered(self, topic: str) -> list[str]:
        node, full = self._node, self._node.resolve_topic_name(topic)
        count = node.count_publishers if topic in topics.REPORTS else node.count_subscribers
        return [
            topic + name.removeprefix(full)
            for name, _ in node.get_topic_names_and_types()
            if re.fullmatch(re.escape(full) + r"(_v\d+)?", name) and count(name)
        ]

    def _no_px4(self, topic: str) -> str:
        others = {
            name.partition("/fmu/")[0] or "/"
            for name, _ in self._node.get_topic_names_and_types()
            if f"/{topics.ODOMETRY}" in name and self._node.count_publishers(name)
        }
        if others:
            return f"nobody publishes {topic}. Set the namespace: {', '.join(sorted(others))}."
        return (
            f"nobody publishes {topic}. Start MicroXRCEAgent, and check that PX4's "
            "UXRCE_DDS_CFG names the port and that UXRCE_DDS_DOM_ID equals ROS_DOMAIN_ID."
        )

    def _compare_layouts(self) -> str | None:
        if self._ask():
            return f"PX4 does not answer on {topics.FORMAT_REQUEST}. Does the link work both ways?"
        differing = []
        for topic, theirs in self._hashes.items():
            kind = topics.message_type(topic)
            if theirs != layout_hash(kind.get_fields_and_field_types()):
                differing.append(kind.__name__)
        self.mismatched = bool(differing)
        return f"PX4 and px4_msgs differ on {', '.join(differing)}. {_FIX}" if differing else None

    def _ask(self) -> bool:
        """Ask about one topic, since PX4 keeps only the latest question."""
        topic = next((topic for topic, known in self._hashes.items() if known is None), None)
        if topic is not None:
            self._publisher.publish(topics.format_request(topic))
        return topic is not None

    def _hear(self, message: Any) -> None:
        topic = topics.asked_name(message)
        if topic in self._hashes and self._hashes[topic] is None:
            self._hashes[topic] = message.message_hash if message.success else -1
            self._ask()
