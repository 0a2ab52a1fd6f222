"""The assumptions that broke in a flight, and those that went unjudged."""

from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State


class Coverage:
    """As it stands, this is that of no plan. `lost` counts the samples missed before this one."""

    reports_margins = False  # whether the flight's summary lists those of the assumptions too

    def __init__(self) -> None:
        self.exceeded: dict[str, Condition] = {}  # each broken assumption at its worst
        self.alarm: Condition | None = None  # one that must end the flight
        self._doubts: dict[str, None] = {}  # in order

    @property
    def unjudged(self) -> tuple[str, ...]:
        """All else that speaks against the certificate, in words."""
        return tuple(self._doubts)

    def hold(self, state: State, status: Status, lost: int) -> str:
        """Take a sample from before the start. Return why a start now would not be covered."""
        return ""

    def fly(self, plan: Plan, state: State, status: Status, lost: int) -> list[Condition]:
        """Take a sample on the plan in force. Return its assumptions."""
        return []

    def hear(self, status: Status, lost: int) -> None:
        """Take any status from the start on, for what the controller has gathered."""
        self.doubt(*status.doubts)

    def doubt(self, *doubts: str) -> None:
        self._doubts |= dict.fromkeys(filter(None, doubts))

    def keep(self, conditions: list[Condition]) -> list[Condition]:
        for condition in conditions:
            if not condition.holds:
                keep_tightest(self.exceeded, condition)
        return conditions

    def _is_obeyed(self, status: Status) -> bool:
        obeyed = status.engaged and status.wrench is not None
        if status.phase.on_plan and not obeyed:
            self.doubt("the vehicle was not following the commands throughout")
        return obeyed


def keep_tightest(record: dict[str, Condition], condition: Condition) -> None:
    known = record.get(condition.name)
    if known is None or not condition.margin >= known.margin:
        record[condition.name] = condition
