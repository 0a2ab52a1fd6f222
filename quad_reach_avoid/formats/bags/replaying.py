"""Replaying a bag."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.flight_bag import FlightBag
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.replay.inference import MATCH, find_start, with_status
from quad_reach_avoid.replay.outcome import Outcome
from quad_reach_avoid.replay.pairing import Tick
from quad_reach_avoid.replay.recording import Event
from quad_reach_avoid.replay.replay import TOLERANCE, Replay


class BagReplay(Replay):
    """`tolerance` is in N and N·m. Its default is wider for PX4's 32-bit setpoints."""

    def __init__(
        self,
        path: str | Path,
        plan: Plan | None = None,
        gains: Mapping[str, float] | None = None,
        tolerance: float | None = None,
        namespace: str | None = None,
        px4_namespace: str | None = None,
    ) -> None:
        vehicle = plan.scenario.vehicle if plan else None
        self.bag, self._plan = FlightBag(path, namespace, px4_namespace, vehicle), plan
        if tolerance is None:
            tolerance = MATCH if self.bag.px4_topics else TOLERANCE
        super().__init__(plan, gains, tolerance)

    def finish(self) -> Outcome:
        for _ in self.ticks():
            pass
        return self.outcome

    def ticks(self) -> Iterator[Tick]:
        """As `run`, on the bag's events."""
        bag, outcome = self.bag, self.outcome
        if absent := self._absent():
            for _ in bag.bag.records():
                pass
            if not bag.gaps:
                raise BadInput(f"{bag.bag.path}: {absent}")
        else:
            yield from self.run(bag.events() if bag.has("status") else self._inferred())
        outcome.gaps[:0], outcome.notes[:0] = bag.gaps, bag.notes
        outcome.settle(outcome.result)

    def _absent(self) -> str:
        """Say what a replay needs and the bag does not have."""
        bag = self.bag
        if not (bag.has("odometry") or bag.px4_topics):
            topics = ", ".join(sorted(bag.bag.topics)[:20]) or "none"
            return f"no `odometry` or fmu/out/vehicle_odometry topic. Its topics: {topics}."
        if not (bag.has("plan") or self._plan):
            return "no `plan` topic. Give the plan that was flown with --plan."
        if not (bag.has("status") or bag.has("command") or len(bag.px4_topics) == 3):
            return "no commands to compare: it has neither `status`, `command` nor PX4's setpoints."
        return ""

    def _inferred(self) -> Iterable[Event]:
        found = find_start(self.bag.events(), self._plan)
        if found is None:
            self.outcome.violations.append(
                "the bag has no status topic, and no start time makes its commands follow the plan"
            )
            return ()
        self.outcome.notes.append(
            "the bag has no status topic, so the start was worked out from the commands"
        )
        return with_status(self.bag.events(), *found)
