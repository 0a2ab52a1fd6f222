"""Putting each sample of a recording together with what the controller made of it.

A recorder keeps each topic in order, but not two topics, and it may lose or repeat a message.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, NamedTuple, TypeVar

from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.replay.recording import Command, Event, Sample, Text, recorded_status

LEAST_WAIT = 200  # statuses, so that what was published once at the start comes first
LONGEST_WAIT = 10_000  # statuses, after which a message counts as lost

Stamped = TypeVar("Stamped", Sample, Command)


class Tick(NamedTuple):
    stamp: int
    state: State | None  # None: the recording lacks the sample
    status: Status | None  # None: the controller did not answer the sample, or that was lost
    command: Wrench | None = None  # as sent to the vehicle


class _Queue(Generic[Stamped]):
    def __init__(self) -> None:
        self.items: deque[Stamped] = deque()
        self.stamps: Counter[int] = Counter()
        self._newest: int | None = None

    def add(self, item: Stamped) -> None:
        if item.stamp != self._newest:  # the controller ignores a repeat as well
            self._newest = item.stamp
            self.items.append(item)
            self.stamps[item.stamp] += 1

    def pop(self) -> Stamped:
        item = self.items.popleft()
        self.stamps[item.stamp] -= 1
        if not self.stamps[item.stamp]:
            del self.stamps[item.stamp]
        return item

    def pop_through(self, stamp: int) -> list[Stamped]:
        """Remove the first item with this stamp and all before it; nothing if there is none."""
        popped: list[Stamped] = []
        while stamp in self.stamps and not (popped and popped[-1].stamp == stamp):
            popped.append(self.pop())
        return popped


def pair(
    events: Iterable[Event], has_plans: Callable[[Status], bool]
) -> Iterator[Tick | Text | Plan]:
    """Yield ticks in the controller's order, in bounded memory. Other events pass at once.

    A status waits until `has_plans` says that the plans which it names have passed.
    """
    samples, commands = _Queue[Sample](), _Queue[Command]()
    statuses: deque[Status] = deque()
    last = ""

    def complete(status: Status) -> bool:
        unsent = status.wrench is None or status.rates is not None or not status.engaged
        sent = unsent or status.stamp in commands.stamps
        return sent and status.stamp in samples.stamps and has_plans(status)

    def release() -> Iterator[Tick]:
        status = statuses.popleft()
        seen, sent = samples.pop_through(status.stamp), commands.pop_through(status.stamp)
        yield from (Tick(stamp, state, None) for stamp, state in seen[:-1])
        state, command = seen[-1].state if seen else None, sent[-1].wrench if sent else None
        yield Tick(status.stamp, state, status, command)

    for event in events:
        if isinstance(event, Sample):
            samples.add(event)
        elif isinstance(event, Command):
            commands.add(event)
        elif isinstance(event, Plan) or event.topic != "status":
            yield event
        elif event.text != last:
            last = event.text
            # A damaged one counts as lost.
            if (status := recorded_status(last)) and status.phase is not Phase.WAITING:
                statuses.append(status)
        while len(statuses) > LEAST_WAIT and (
            len(statuses) > LONGEST_WAIT or complete(statuses[0])
        ):
            yield from release()
        if len(samples.items) > 2 * LONGEST_WAIT:
            yield from release() if statuses else [Tick(*samples.pop(), None)]
        if len(commands.items) > 2 * LONGEST_WAIT:
            commands.pop()
    while statuses:
        yield from release()
    yield from (Tick(stamp, state, None) for stamp, state in samples.items)
