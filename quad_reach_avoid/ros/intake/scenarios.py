"""Receiving a new scenario's world, in a node that may never get a plan for it."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from quad_reach_avoid.errors import BadInput, QuadReachAvoidError
from quad_reach_avoid.flight.new_scenario import require_same_certificate
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.formats.scenario.file import scenario_from_text
from quad_reach_avoid.model.scenario import Scenario, World
from quad_reach_avoid.ros.any_qos import subscribe_to_any
from quad_reach_avoid.ros.runtime import TICK, every
from quad_reach_avoid.ros.worker import Worker


class ScenarioIntake:
    """Calls `accepted` with the world of each scenario that the planner takes too.

    One that comes before the first plan waits for it, as in the planner. `unreadable` is called
    if a scenario could not be judged at all.
    """

    def __init__(
        self,
        node: Node,
        worker: Worker,
        plans: PlanQueue,
        accepted: Callable[[World], None],
        unreadable: Callable[[str], None],
    ) -> None:
        self._worker, self._plans = worker, plans
        self._accepted, self._unreadable = accepted, unreadable
        self._waiting: deque[bytes] = deque()
        subscribe_to_scenarios(node, self._receive)
        every(node, TICK, self._submit)

    def _receive(self, data: bytes) -> None:
        self._waiting.append(data)
        self._submit()

    def _submit(self) -> None:
        while self._waiting and (plan := self._plans.current):
            # The rule needs no obstacles, and there may be many to copy.
            planned = replace(plan.scenario, world=World(plan.scenario.world.bounds))
            self._worker.submit(self._judged, _world_of, self._waiting.popleft(), planned)

    def _judged(self, result: World | QuadReachAvoidError) -> None:
        if isinstance(result, World):
            self._accepted(result)
        elif not isinstance(result, BadInput):  # the planner says why it refuses a bad one
            self._unreadable(f"scenario: {result}")


def subscribe_to_scenarios(node: Node, callback: Callable[[bytes], None]) -> None:
    """The planner and the monitor must hear the same ones."""
    subscribe_to_any(node, String, "scenario", callback, depth=100)


def read_scenario_message(data: bytes) -> Scenario:
    return scenario_from_text(deserialize_message(data, String).data)


def _world_of(data: bytes, planned: Scenario) -> World:
    scenario = read_scenario_message(data)
    require_same_certificate(scenario, planned)
    return scenario.world
