"""The plan in force, and the replans that wait for their joins."""

from collections import deque

from quad_reach_avoid.model.plan import Plan


class PlanQueue:
    """The controller and the monitor each keep one, so that both refuse by the same rules."""

    def __init__(self) -> None:
        self.current: Plan | None = None
        self.waiting: deque[Plan] = deque()
        self.flight = ""  # empty until the flight starts
        self.time = 0.0  # s on the flight's clock, at the last sample
        self.refused = ""  # the last plan refused, and why

    @property
    def waiting_ids(self) -> tuple[str, ...]:
        return tuple([plan.id for plan in self.waiting])

    def offer(self, plan: Plan) -> bool:
        """Take a verified plan, or note in `refused` why not."""
        reason = self._objection(plan)
        if reason:
            self.refused = f"plan {plan.id} is refused: {reason}"
        elif plan.join is None:
            self.current = plan
        else:
            self.waiting.append(plan)
        return not reason

    def due(self) -> Plan | None:
        """Return the next replan if its join has come."""
        return self.waiting[0] if self.waiting and self.waiting[0].start_time <= self.time else None

    def switch(self) -> None:
        self.current = self.waiting.popleft()

    def drop(self, reason: str) -> None:
        """Keep the plan in force. Later replans go too, since they follow from the first."""
        self.refused = f"plan {self.waiting[0].id} is refused: {reason}"
        self.waiting.clear()

    def _objection(self, plan: Plan) -> str:
        if self.current and plan.id in (self.current.id, *self.waiting_ids):
            return "it came twice"
        if plan.join is None:
            return "it is for another flight, and this one has started" if self.flight else ""
        if self.current is None or not self.flight or plan.join.flight != self.flight:
            return f"it is for another flight, {plan.join.flight!r}"
        last = self.waiting[-1] if self.waiting else self.current
        if plan.join.parent != last.id or plan.start_time < last.start_time:
            return f"it is out of order: it follows {plan.join.parent}, and not {last.id}"
        if plan.start_time <= self.time:
            return f"it came {self.time - plan.start_time:.3f} s after its join"
        return ""
