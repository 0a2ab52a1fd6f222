"""The paper's experiment, as curves: flights from sampled starts, within the budget."""

from dataclasses import replace

import numpy as np

from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.report.track import Track
from quad_reach_avoid.report.views import view_for
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.campaigns import campaign_for
from quad_reach_avoid.sim.dynamics import state_of
from quad_reach_avoid.sim.search import Simulation

_BLOCK = 2000  # steps held at a time
_INTERVALS, _PATH_POINTS = 300, 400  # per flight


def simulated_tracks(
    plan: Plan, certificate: Certificate, starts: int, seed: int
) -> tuple[list[Track], Simulation]:
    """Return each flight's track, and how near any came to the certificate's bounds."""
    tracks = [Track(_INTERVALS, _PATH_POINTS) for _ in range(starts)]
    block: list[Moment] = []
    signals = view_for(plan.scenario, certificate).signals

    def flush() -> None:
        times = np.array([moment.time for moment in block])
        # A flight that breaks an assumption drops out, and its curves end there.
        flights = np.full((starts, 17, len(block)), np.nan)
        for step, moment in enumerate(block):
            flights[moment.covered, :, step] = np.vstack([moment.motion, moment.command]).T
        for track, rows in zip(tracks, flights, strict=True):
            state = State(*map(np.array, state_of(list(rows[:13]))))
            track.extend(plan, times, state, Wrench(rows[13], rows[14:]), signals)
        block.clear()

    def observe(moment: Moment) -> None:
        if len(block) == _BLOCK:
            flush()
        block.append(moment)

    found = campaign_for(plan).sample(replace(plan, certificate=certificate), starts, seed, observe)
    flush()
    return tracks, found
