"""The plans of a recorded flight, verified again as the controller comes to hold them."""

from dataclasses import dataclass
from functools import cached_property

from quad_reach_avoid.certify.verify import Verification, check_plan, verify
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan

KEPT = 64  # plans, besides the one in force; a flight may have thousands


@dataclass(frozen=True, eq=False)
class _StandIn(Plan):
    """A plan that answers to the id of the one that was flown."""

    flown: str = ""

    @cached_property
    def id(self) -> str:
        return self.flown


class PlanShelf:
    """`substitute` takes the place of the flight's first plan."""

    def __init__(self, substitute: Plan | None = None) -> None:
        self.substitute = substitute
        self._recorded: dict[str, Plan] = {}
        self._checked: dict[str, tuple[Plan, Verification]] = {}

    def add(self, plan: Plan, in_force: str) -> None:
        self._recorded[plan.id] = plan
        for stale in list(self._recorded)[:-KEPT]:
            if stale != in_force:
                del self._recorded[stale]
                self._checked.pop(stale, None)

    def has(self, status: Status) -> bool:
        return all(name in self._recorded for name in (status.plan, *status.queued))

    def line(self, name: str, held: tuple[str, ...]) -> list[str]:
        """Return the ids that lead from one in `held`, or from the first plan, to `name`."""
        names: list[str] = []
        while name not in held:
            names.insert(0, name)
            plan = self._recorded.get(name)
            if plan is None or plan.join is None:
                break
            name = plan.join.parent
        return names

    def verified(self, name: str, first: bool) -> tuple[Plan, Verification] | None:
        """Return the plan to fly as `name`, with the certificate derived here; None if lost."""
        if name not in self._checked:
            plan = self._recorded.get(name)
            if first and self.substitute:
                plan = self.substitute
            if plan is None:
                return None
            try:
                verification = self._verify(plan)
            except BadInput as error:  # its commands can be compared all the same
                unfit = Condition("well-formed", 0.0, 1.0, at_least=True, detail=str(error))
                verification = Verification((unfit,), None)
            certificate = verification.certificate or plan.certificate
            stand_in = _StandIn(plan.scenario, certificate, plan.segments, plan.join, name)
            self._checked[name] = stand_in, verification
        return self._checked[name]

    def _verify(self, plan: Plan) -> Verification:
        if plan.join is None:
            return verify(plan)
        parent, verification = self._checked.get(plan.join.parent, (None, None))
        if verification and verification.certificate:
            # The check makes sure that the parent's certificate is this plan's too.
            return check_plan(plan, verification.certificate, parent)
        return verify(plan, parent)
