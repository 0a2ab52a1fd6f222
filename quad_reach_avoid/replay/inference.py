"""Standing in for the `status` topic, in a recording that has only odometry and commands."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from quad_reach_avoid.certify.routes import controller_for, route_for
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.replay.pairing import Tick, pair
from quad_reach_avoid.replay.recording import Command, Event, Text

CANDIDATES = 2000  # the latest samples, any of which may have been the start
PROBE_EVERY = 50  # samples
MATCH = 1e-4  # N and N·m: within this a start explains a command, even from PX4's setpoints


def find_start(events: Iterable[Event], plan: Plan | None) -> tuple[Plan, int] | None:
    """Return the first plan, and the one stamp from which its clock explains a command."""
    stamps: deque[int] = deque(maxlen=CANDIDATES)
    given, count = plan, 0
    for item in pair(_answered(events, lambda c: Status(c.stamp, Phase.HOLDING)), lambda _: True):
        if isinstance(item, Plan) and item.join is None:
            plan = given or item
        elif isinstance(item, Tick) and item.state and item.command:
            if plan is not None and (route := route_for(plan.scenario)).controller.has_memory:
                raise BadInput(
                    f"a flight on the {route.name} route replays only with its status topic."
                )
            stamps.append(item.stamp)
            count += 1
            if plan is not None and count % PROBE_EVERY == 0:
                times = (item.stamp - np.array(stamps)) / NANOSECONDS
                misses = _misses(plan, times, item.state, item.command)
                if misses.min() <= MATCH and np.count_nonzero(misses <= 5 * MATCH) == 1:
                    return plan, stamps[int(misses.argmin())]
    return None


def with_status(events: Iterable[Event], plan: Plan, start: int) -> Iterator[Event]:
    """Add a status to each command from the start on. Every timely replan counts as taken."""
    plans = PlanQueue()
    plans.offer(plan)
    plans.flight = f"{plan.id}-{start}"

    def status_of(command: Command) -> Status | None:
        if command.stamp < start:
            return None
        plans.time = (command.stamp - start) / NANOSECONDS
        while plans.due():
            plans.switch()
        assert plans.current is not None
        phase = Phase.ARRIVED if plans.time >= plans.current.end_time else Phase.FLYING
        name, queued = plans.current.id, plans.waiting_ids
        return Status(command.stamp, phase, name, start, plans.flight, queued=queued)

    yield plan
    for event in _answered(events, status_of):
        if isinstance(event, Plan) and event.join is not None:
            plans.offer(event)
        yield event


def _answered(
    events: Iterable[Event], status_of: Callable[[Command], Status | None]
) -> Iterator[Event]:
    for event in events:
        yield event
        if isinstance(event, Command) and (status := status_of(event)):
            yield Text("status", status._replace(wrench=event.wrench).to_json())


def _misses(plan: Plan, times: np.ndarray, state: State, command: Wrench) -> np.ndarray:
    """Return how far the command is from the law's, at each time on the plan."""
    law = controller_for(plan.scenario)
    with np.errstate(all="ignore"):
        thrust, torque = law.command(0, state, plan.trajectory.sample(times))
        gaps = np.array([thrust, *torque]).T - [command.thrust, *command.torque]
        misses: np.ndarray = np.nan_to_num(np.abs(gaps).max(axis=1), nan=np.inf)
    return misses
