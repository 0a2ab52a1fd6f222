"""The monitor's own way to PX4, for when the controller cannot ask for the hand-back."""

from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.flight.px4_protocol import Answer, Request
from quad_reach_avoid.flight.px4_requests import HandBack, StallWatch
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.px4 import topics
from quad_reach_avoid.ros.px4.port import Port, clock_of
from quad_reach_avoid.ros.runtime import TICK, every

_COMPONENT = 192


class Px4Guard:
    """It says on `px4_guard` when it can reach PX4. The link does not take off before that."""

    def __init__(self, node: Node) -> None:
        self._node, self._now = node, clock_of(node)
        self._hand_back: HandBack | None = None
        self._announced = False
        self._stalls = StallWatch(self._now())
        self._announcements = node.create_publisher(String, topics.GUARD, qos.LATCHED)
        system_id = parameters.integer(node, "system_id", 0)
        self._port = Port(node, self._now, _COMPONENT, system_id, on_answer=self._hear)
        every(node, TICK, self._tick)

    def observe(self, *_: object) -> None:
        pass

    def request(self, cause: str, orderly: bool = False) -> None:
        now = self._now()
        self._hand_back = HandBack(Request.HOLD, now, self._stalls.has_stalled(now))
        self._tick()

    def _hear(self, command: int, answer: Answer) -> None:
        if self._hand_back:
            self._hand_back.hear(command, answer)
            self._tick()

    def _tick(self) -> None:
        port, hand_back, now = self._port, self._hand_back, self._now()
        self._stalls.has_stalled(now)
        if not self._announced and not port.problem:
            self._announced = True
            self._announcements.publish(String(data="ready"))
        if hand_back is None:
            return
        port.send(hand_back.due(now, port.autopilot))
        if hand_back.done(port.autopilot):
            self._hand_back = None
        elif failure := hand_back.failure(now):
            self._hand_back = None
            self._node.get_logger().error(failure)
