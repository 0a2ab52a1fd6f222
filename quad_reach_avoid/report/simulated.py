"""The paper's experiment, as curves: flights from sampled starts, within the budget."""

from collections.abc import Sequence

import numpy as np

from quad_reach_avoid.model.certificate import Certificate, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.report.track import Track
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.dynamics import state_of
from quad_reach_avoid.sim.search import Effort, search

_BLOCK = 2000  # steps held at a time
_INTERVALS, _PATH_POINTS = 300, 400  # per flight


def simulated_tracks(
    plan: Plan, certificate: Certificate, starts: int, seed: int
) -> tuple[list[Track], Sequence[Condition]]:
    """Return each flight's track, and the certificate's bounds beside the worst values."""
    tracks = [Track(_INTERVALS, _PATH_POINTS) for _ in range(starts)]
    block: list[Moment] = []

    def flush() -> None:
        times = np.array([moment.time for moment in block])
        motions = np.array([moment.motion for moment in block]).T
        commands = np.array([moment.command for moment in block]).T
        for track, motion, command in zip(tracks, motions, commands, strict=True):
            state = State(*map(np.array, state_of(motion)))
            track.extend(plan, times, state, Wrench(command[0], command[1:]))
        block.clear()

    def observe(moment: Moment) -> None:
        if len(block) == _BLOCK:
            flush()
        block.append(moment)

    effort = Effort(starts, 0)
    found = search(
        plan.scenario, certificate, plan.trajectory, plan.end_time, effort, seed, observe=observe
    )
    flush()
    return tracks, found.conditions
