"""The monitor's own way to PX4, for when the controller cannot ask for the hand-back."""

from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.lookout import Intent, Lookout
from quad_reach_avoid.px4.protocol import Answer, Request
from quad_reach_avoid.px4.requests import HandBack, StallWatch
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.ros.links.px4.port import Port, clock_of
from quad_reach_avoid.ros.log import Log
from quad_reach_avoid.ros.runtime import TICK, every

_COMPONENT = 192


class Px4Guard:
    """Once it can reach PX4, it says so on `px4_guard`, and then what is in PX4's way.

    The link does not take off without both.
    """

    def __init__(self, node: Node) -> None:
        self._now, self._lines = clock_of(node), Log(node)
        self._hand_back: HandBack | None = None
        self._announced = False
        self._deferred = False  # whether an orderly hand-back waits for a clear way
        self._lookout, self._stalls = Lookout(), StallWatch(self._now())
        self._announcements = node.create_publisher(String, topics.GUARD, qos.LATCHED)
        node.create_subscription(String, topics.LINK, self._hear_link, qos.PLANS)
        system_id = parameters.integer(node, "system_id", 0)
        self._port = Port(node, self._now, _COMPONENT, system_id, on_answer=self._hear)
        every(node, TICK, self._tick)

    def observe(self, known: Scenario, state: State, status: Status) -> None:
        if not self._announced:
            return
        lookout = self._lookout
        if news := lookout.look(known, state, status.stamp):
            self._announcements.publish(String(data=news.to_json()))
        # While PX4 flies the approach, it is the link that halts it.
        if self._deferred and status.engaged and lookout.outlook:
            stopping = status.stopping or status.phase is not Phase.LEFT
            if stopping and route_for(known).bounds_stop:  # PX4's own brake has no tube
                return
            if not lookout.outlook.reason_to_keep(state, stopping, not lookout.intent.can_hold):
                self._ask()

    def request(self, cause: str, orderly: bool = False) -> None:
        if orderly:
            self._deferred = True
        else:
            self._ask()

    def _ask(self) -> None:
        now, self._deferred = self._now(), False
        self._hand_back = HandBack(Request.HOLD, now, self._stalls.has_stalled(now))
        self._tick()

    def _hear_link(self, message: String) -> None:
        try:
            self._lookout.intent = Intent.from_json(message.data)
        except (LookupError, TypeError, ValueError):
            self._lookout.intent = Intent()  # with no end, which no link takes off on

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
            self._lines.error(failure)
