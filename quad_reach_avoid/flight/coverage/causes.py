"""The assumptions of the routes that bound each physical cause: forces, timing and estimates."""

from quad_reach_avoid.certify.route import Timing
from quad_reach_avoid.certify.routes import route_of
from quad_reach_avoid.flight.budget import FORCE, PERIOD, BudgetWatch
from quad_reach_avoid.flight.coverage.ledger import Coverage
from quad_reach_avoid.flight.earlier_commands import EarlierCommands
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.flight.twist_watch import TwistWatch
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State

_CONTINUOUS = "the plan is for continuous control: plan it with uncertainty.period"


class CauseCoverage(Coverage):
    def __init__(self, plan: Plan) -> None:
        super().__init__()
        scenario = plan.scenario
        self._budget, self._earlier = BudgetWatch(scenario), EarlierCommands(scenario)
        self._twist = TwistWatch(scenario.uncertainty)
        self._route = route = route_of(plan)
        self._continuous = route.timing is Timing.BOUNDED and not scenario.uncertainty.period
        self._lost = 0

    @property
    def unjudged(self) -> tuple[str, ...]:
        lost = (
            f"{self._lost:,} of the flight's samples did not reach the monitor, and went unjudged"
        )
        return (*super().unjudged, *([lost] if self._lost else []))

    def hold(self, state: State, status: Status, lost: int) -> str:
        if self._is_obeyed(status) and status.wrench:
            self._budget.update(status.stamp, state, status.wrench, status.latency, lost > 0)
            self._earlier.add(status.stamp, status.wrench)
        else:
            self._budget.reset()
            self._earlier.reset()
        return self._earlier.unknown(status.stamp)

    def fly(self, plan: Plan, state: State, status: Status, lost: int) -> list[Condition]:
        if not (self._is_obeyed(status) and status.wrench):
            return []
        now = self._budget.update(status.stamp, state, status.wrench, status.latency, lost > 0)
        if status.stamp == status.start:
            self._budget.begin()
            self.doubt(self._earlier.unknown(status.stamp), self._earlier.objection(status.wrench))
            now = self._budget.timing(None, status.latency)  # the rest is about the hold
        elif not any(condition.name == FORCE for condition in now):
            self.doubt("the force and the torque could not be judged throughout")
        if self._route.timing is Timing.CONTINUOUS:
            name = self._route.name
            self.doubt(f"the {name} method assumes continuous control, which no computer gives")
        self._twist.fault(status.stamp, state)  # the controller acts on a plain fault
        return self.keep([*map(self._for_continuous_plan, now), *self._twist.conditions()])

    def hear(self, status: Status, lost: int) -> None:
        super().hear(status, lost)
        self._lost += lost
        if status.longest_period is None:  # release 0.1's, or one inferred from the commands
            self.doubt("the recording does not hold the loop's whole delay")
        longest = self._budget.timing(status.longest_period, status.longest_latency)
        self.keep(list(map(self._for_continuous_plan, longest)))

    def _for_continuous_plan(self, condition: Condition) -> Condition:
        if self._continuous and condition.name == PERIOD:
            return condition._replace(limit=0.0, detail=_CONTINUOUS)
        return condition
