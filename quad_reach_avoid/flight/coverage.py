"""Whether the certificate covers a flight: the assumptions that broke, and those left unjudged."""

from quad_reach_avoid.flight.budget import FORCE, PERIOD, BudgetWatch
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.flight.settling import EarlierCommands
from quad_reach_avoid.model.certificate import ROBUST, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State

_CONTINUOUS = "the plan is for continuous control: plan it with uncertainty.period"


class Coverage:
    def __init__(self) -> None:
        self.exceeded: dict[str, Condition] = {}  # each broken assumption at its worst
        self._doubts: dict[str, None] = {}  # in order
        self._lost = 0

    @property
    def unjudged(self) -> tuple[str, ...]:
        """All else that speaks against the certificate, in words."""
        lost = (
            f"{self._lost:,} of the flight's samples did not reach the monitor, and went unjudged"
        )
        return (*self._doubts, *([lost] if self._lost else []))

    def expect(self, plan: Plan) -> None:
        """Take the plan that the flight is to start on."""
        self._budget, self._earlier = BudgetWatch(plan.scenario), EarlierCommands(plan.scenario)
        self._published = plan.certificate.method != ROBUST
        self._continuous = not (self._published or plan.scenario.uncertainty.period)

    def doubt(self, *doubts: str) -> None:
        self._doubts |= dict.fromkeys(filter(None, doubts))

    def lose(self, samples: int) -> None:
        self._lost += samples

    def hold(self, state: State, status: Status, after_loss: bool) -> str:
        """Take a sample from before the start. Return why a start now would not be covered."""
        if not status.engaged or status.wrench is None:
            self._budget.reset()
            self._earlier.reset()
        else:
            self._budget.update(status.stamp, state, status.wrench, status.latency, after_loss)
            self._earlier.add(status.stamp, status.wrench)
        return self._earlier.unknown(status.stamp)

    def fly(
        self, state: State, status: Status, after_loss: bool, others: list[Condition]
    ) -> list[Condition]:
        """Take a sample on the plan, and `others` to keep with it. Return its assumptions."""
        if not status.engaged or status.wrench is None:
            self.doubt("the vehicle was not following the commands throughout")
            return []
        now = self._budget.update(status.stamp, state, status.wrench, status.latency, after_loss)
        if status.stamp == status.start:
            self._budget.begin()
            self.doubt(self._earlier.unknown(status.stamp), self._earlier.objection(status.wrench))
            now = self._budget.timing(None, status.latency)  # the rest is about the hold
        elif not any(condition.name == FORCE for condition in now):
            self.doubt("the force and the torque could not be judged throughout")
        if self._published:
            self.doubt("the published method assumes continuous control, which no computer gives")
        now = [*map(self._for_continuous_plan, now), *others]
        self.keep(now)
        return now

    def hear(self, status: Status) -> None:
        """Take what the controller has gathered since the start."""
        self.doubt(*status.doubts)
        if status.longest_period is None:  # release 0.1's, or one inferred from the commands
            self.doubt("the recording does not hold the loop's whole delay")
        longest = self._budget.timing(status.longest_period, status.longest_latency)
        self.keep(list(map(self._for_continuous_plan, longest)))

    def keep(self, conditions: list[Condition]) -> None:
        for condition in conditions:
            if not condition.holds:
                keep_tightest(self.exceeded, condition)

    def _for_continuous_plan(self, condition: Condition) -> Condition:
        if self._continuous and condition.name == PERIOD:
            return condition._replace(limit=0.0, detail=_CONTINUOUS)
        return condition


def keep_tightest(record: dict[str, Condition], condition: Condition) -> None:
    known = record.get(condition.name)
    if known is None or not condition.margin >= known.margin:
        record[condition.name] = condition
