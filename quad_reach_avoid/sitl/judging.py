"""Judging a simulated flight by its ground truth. What cannot be judged counts against it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.flight.odometry import is_finite
from quad_reach_avoid.flight.result import Truth
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State
from quad_reach_avoid.sitl import true_errors, true_outcome
from quad_reach_avoid.sitl.true_flight import TrueFlight

LONGEST_GAP = 0.1  # s between the log's poses, or the estimates, that is still bridged
AFTERMATH = 4.0  # s for which PX4's own flying is measured


class Flown(NamedTuple):
    """What the controller did. Times are seconds on PX4's clock."""

    plans: Sequence[Plan]  # those that were in force, in order
    start: float  # of the plan's clock
    end: float  # the last sample on the plan
    estimates: Sequence[tuple[float, State]]  # what the law read, in the scenario's frame


class Judgement(NamedTuple):
    truth: Truth
    figures: dict[str, Any]


def unjudged(cause: str) -> Judgement:
    doubt = f"the ground truth could not be judged: {cause}"
    return Judgement(Truth("", (doubt,), f"The true error is unknown: {cause}."), {})


def plans_in_force(heard: Mapping[str, Plan], last: str) -> list[Plan]:
    """Return the plan with the id `last` and its ancestors, oldest first; none if one is lost."""
    plans: list[Plan] = []
    while (plan := heard.get(last)) is not None:
        plans.insert(0, plan)
        if plan.join is None:
            return plans
        last = plan.join.parent
    return []


def judge(flight: TrueFlight, flown: Flown) -> Judgement:
    start, end = flown.start, min(flown.end, flight.end)
    if not flown.plans:
        return unjudged("the plan in force was never heard")
    if not max(flight.times[0], flight.turn_times[0]) <= start <= end:
        return unjudged("PX4's log does not hold the plan's start")
    scenario = flown.plans[0].scenario  # a replan keeps its budget
    legs = list(true_errors.legs(flight, flown.plans, start, end))
    conditions = true_errors.tracking(legs)
    estimates = [(t, state) for t, state in flown.estimates if start <= t <= end]
    estimates = [(t, state) for t, state in estimates if is_finite(state)]
    times = np.array([time for time, _ in estimates])
    figures: dict[str, Any] = {"flown": end - start, **true_errors.motion(legs)}
    if estimates:
        states = [state for _, state in estimates]
        conditions += true_errors.estimation(flight, times, states, start, scenario)
        figures["worst_estimated_error"] = true_errors.estimated_error(legs, times - start, states)
    if route_for(scenario).assumes_timing:
        conditions += true_errors.timing(flight, start, end, scenario.uncertainty)
    clearance = true_outcome.clearance(flight, legs, start)

    blind = _blind_spots(flight, times, start, end)
    cut_short = flight.end < flown.end
    if cut_short:
        blind.append(f"PX4's log ends {flown.end - flight.end:.2f} s before the flight does")
    missed = "" if cut_short else true_outcome.shortfall(legs)
    if not clearance.holds:
        missed = f"by the ground truth, the vehicle collided: {clearance}"
    broken = [str(condition) for condition in conditions if not condition.holds]

    tube, worst = conditions[0], max(float(leg.position_errors().max()) for leg in legs)
    share = tube.value / max(tube.limit, 1e-12)
    account = (
        f"By PX4's log, the true error was at most {worst:.3f} m. It came to {share:.0%} of the "
        f"tube: {tube.value:.3f} m of {tube.limit:.3f} m, {tube.detail}."
    )
    figures |= {"worst_error": worst, "share_of_tube": share}
    measured = {c.name: {"value": c.value, "limit": c.limit} for c in (*conditions, clearance)}
    return Judgement(
        Truth(missed, (*broken, *blind), account),
        figures | {"conditions": measured, "afterwards": _afterwards(flight, start)},
    )


def _blind_spots(flight: TrueFlight, estimated: Array, start: float, end: float) -> list[str]:
    series = {
        "the log's true position": flight.times,
        "the log's true attitude": flight.turn_times,
        "the odometry that the referee heard": np.hstack([start, estimated, end]),
    }
    found = []
    for name, times in series.items():
        gaps = np.diff(times)[(times[1:] >= start) & (times[:-1] <= end)]
        if (gap := gaps.max(initial=0.0)) > LONGEST_GAP:
            found.append(f"{name} has a gap of {gap:.2f} s")
    if not len(estimated):
        found.append("the referee heard no odometry")
    if ((flight.dropouts >= start) & (flight.dropouts <= end)).any():
        found.append("PX4's logger dropped data during the flight")
    return found


def _afterwards(flight: TrueFlight, start: float) -> dict[str, Any] | None:
    """Describe how PX4 took over, as far as the log goes. The certificate says nothing of it."""
    if not (left := flight.hand_over(start)) < flight.end:
        return None
    # Commands just before the change of mode are PX4's own already.
    ours = flight.commands[flight.commands[:, 0] <= left - 0.02, 0]
    last = float(ours[-1]) if len(ours) else start
    after = np.arange(last, min(last + AFTERMATH, flight.end), 0.02)
    path, upright = flight.position(after), flight.attitude(after).as_matrix()[:, 2, 2]
    return {
        "modes": sorted({int(mode) for mode in flight.modes[flight.modes[:, 0] >= left, 1]}),
        "uncommanded": left - last,
        "watched": float(after[-1]) - last,
        "drift": float(np.linalg.norm(path - path[0], axis=1).max()),
        "tilt": float(np.arccos(min(upright.min(), 1.0))),
    }
