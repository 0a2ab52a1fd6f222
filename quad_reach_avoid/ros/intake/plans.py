"""Receiving plans. Each is parsed and verified in the worker before a node sees it."""

from collections.abc import Callable
from dataclasses import replace

from rclpy.node import Node
from std_msgs.msg import String

from quad_reach_avoid.certify.verify import check_plan, verified
from quad_reach_avoid.errors import NotCertified, QuadReachAvoidError
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.formats.plan.file import plan_from_json
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.worker import Worker

SPARE_PARENTS = 8
_verified: dict[str, Plan] = {}  # in the worker: the plans that a replan may join


class PlanIntake:
    """With `block`, the node waits for the check: in lockstep that pauses simulated time."""

    def __init__(
        self,
        node: Node,
        worker: Worker,
        queue: PlanQueue,
        offer: Callable[[Plan], bool],
        block: bool,
    ) -> None:
        self._worker, self._queue, self._offer, self._block = worker, queue, offer, block
        node.create_subscription(String, "plan", self._receive, qos.PLANS)

    def _receive(self, message: String) -> None:
        queue = self._queue
        in_use = (queue.current.id, *queue.waiting_ids) if queue.current else ()
        self._worker.submit(self._checked, _check, message.data, in_use)
        self._worker.poll(self._block)

    def _checked(self, result: Plan | QuadReachAvoidError) -> None:
        if isinstance(result, Plan):
            self._offer(result)
        else:
            self._queue.refused = f"a plan is refused: {result}"


def _check(text: str, in_use: tuple[str, ...]) -> Plan:
    plan = plan_from_json(text)
    if plan.join is None:
        plan = verified(plan)
    elif parent := _verified.get(wanted := plan.join.parent):
        # The check makes sure that the parent's certificate is this plan's too.
        plan = replace(plan, certificate=check_plan(plan, parent.certificate, parent).require())
    else:
        raise NotCertified(f"it is out of order: plan {wanted} has not come before it")
    for stale in [key for key in list(_verified)[:-SPARE_PARENTS] if key not in in_use]:
        del _verified[stale]
    _verified[plan.id] = plan
    _warm(plan)
    return plan


def _warm(plan: Plan) -> None:
    """Fill the caches, which travel with the plan, so that the control loop need not."""
    rotors = plan.scenario.vehicle.rotors
    _ = plan.id, plan.times, plan.trajectory, rotors and rotors.mixer
