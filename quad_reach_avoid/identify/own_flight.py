"""A recorded flight under our own law, with the residuals that its monitor saw."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.flight import STEP
from quad_reach_avoid.identify.motion import motion_of
from quad_reach_avoid.identify.traces import Trace
from quad_reach_avoid.model.measured import RATES, RESIDUALS, TORQUE, Split
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.replay.recording import Event, Text
from quad_reach_avoid.replay.replay import Replay

_SHORTEST = 3.0  # s along the plan
_FAILED = 3.0  # times the budget: that is no longer a poor guess, but a failure
_NAMES = [f"{side} {kind} residual" for kind in RESIDUALS for side in Split._fields]


class OwnFlight(NamedTuple):
    name: str
    scenario: Scenario
    command: str
    on_px4: bool  # or on the generic link, as in our own simulator
    trace: Trace
    motion: Array  # as from `motion_of`
    notes: list[str]


def replay_flight(name: str, events: Iterable[Event]) -> OwnFlight:
    """Raises BadInput if it shows too little, or failed."""
    replay, rows, command = Replay(), [], TORQUE
    topics: set[str] = set()
    for tick in replay.run(_noting(topics, events)):
        seen = {condition.name: condition.value for condition in replay.monitor.budgets}
        status = tick.status
        if tick.state and status and status.phase.on_plan and seen.keys() >= set(_NAMES):
            command = TORQUE if status.rates is None else RATES
            rows.append([status.time, *tick.state.velocity, *(seen[key] for key in _NAMES)])
    plan, outcome = replay.pilot.plan, replay.outcome
    if plan is None or plan.scenario.measured is None:
        raise BadInput(f"{name}: holds no flight of a plan on the measured route.")
    if not rows or rows[-1][0] - rows[0][0] < _SHORTEST:
        ended = f" It ended so: {outcome.violations[0]}" if outcome.violations else ""
        raise BadInput(f"{name}: too short: it flew its plan for under {_SHORTEST:g} s.{ended}")
    if outcome.differences:
        raise BadInput(f"{name}: its commands are not the law's: {outcome.first_difference}.")

    table = np.array(rows)
    trace = Trace(table[:, 0], table[:, 4:].reshape(-1, 3, 2))
    budget = np.array([getattr(plan.scenario.measured, kind) for kind in RESIDUALS])
    shares = (trace.residuals.max(axis=0) / budget).ravel()
    if not shares.max() <= _FAILED:
        raise BadInput(
            f"{name}: this flight failed: its {_NAMES[shares.argmax()]} reached "
            f"{shares.max():.3g} times the budget. Find the cause with `quad-reach-avoid report`."
        )
    notes = [f"{name}: the bag is partial: {gap}." for gap in outcome.gaps]
    if shares.max() > 1:
        notes.append(f"{name}: an alarm cut it short. Fly it again with this file, and add that.")
    times = np.arange(table[0, 0], table[-1, 0], STEP)
    velocity = np.column_stack([np.interp(times, table[:, 0], part) for part in table.T[1:4]])
    on_px4 = "px4_link" in topics
    return OwnFlight(name, plan.scenario, command, on_px4, trace, motion_of([velocity]), notes)


def _noting(topics: set[str], events: Iterable[Event]) -> Iterator[Event]:
    """A bag may list a topic that never spoke, so only messages count."""
    for event in events:
        if isinstance(event, Text):
            topics.add(event.topic)
        yield event
