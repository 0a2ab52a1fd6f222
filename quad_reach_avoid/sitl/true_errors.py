"""How far a true flight, its estimate and its timing were from what the plans count on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario, Uncertainty
from quad_reach_avoid.model.state import State
from quad_reach_avoid.sitl.true_flight import TrueFlight

POSITION_ERROR = "true position error"
_SPAN = 0.1  # s: the poses are too coarse for a second derivative at a point


class Leg(NamedTuple):
    """The part of a flight for which one plan was in force."""

    plan: Plan
    times: Array  # s on the flight's clock
    positions: Array
    velocities: Array

    def position_errors(self) -> Array:
        return _norms(self.positions - self.plan.trajectory.sample(self.times).position.T)


def legs(flight: TrueFlight, plans: Sequence[Plan], start: float, end: float) -> Iterator[Leg]:
    """`start` and `end` are on PX4's clock."""
    edges = np.minimum([*(start + plan.start_time for plan in plans), end], end)
    for plan, first, last in zip(plans, edges[:-1], edges[1:], strict=True):
        times = np.hstack(
            [first, flight.times[(flight.times > first) & (flight.times < last)], last]
        )
        yield Leg(plan, times - start, flight.position(times), flight.velocity(times))


def tracking(flown: Sequence[Leg]) -> list[Condition]:
    """Return each true error where it took the greatest share of its segment's bound."""
    times = np.hstack([leg.times for leg in flown])
    segments = [leg.plan.segment_at(time) for leg in flown for time in leg.times]
    position = np.hstack([leg.position_errors() for leg in flown])
    wanted = np.vstack([leg.plan.trajectory.sample(leg.times).velocity.T for leg in flown])
    velocity = _norms(np.vstack([leg.velocities for leg in flown]) - wanted)
    return [
        _worst(POSITION_ERROR, times, position, [s.position_error for s in segments], "m"),
        _worst("true velocity error", times, velocity, [s.velocity_error for s in segments], "m/s"),
    ]


def motion(flown: Sequence[Leg]) -> dict[str, float]:
    """Return the top true speed, and the top true acceleration as a mean over `_SPAN`."""
    times = np.hstack([leg.times for leg in flown])
    velocities = np.vstack([leg.velocities for leg in flown])
    later = np.column_stack([np.interp(times + _SPAN, times, axis) for axis in velocities.T])
    return {
        "top_speed": float(_norms(velocities).max()),
        "top_acceleration": float(_norms(later - velocities).max() / _SPAN),
    }


def estimated_error(flown: Sequence[Leg], times: Array, states: Sequence[State]) -> float:
    """Return how far the estimate came from the reference. `times` are on the flight's clock."""
    positions, worst = np.array([state.position for state in states]), 0.0
    for leg in flown:
        if (within := (times >= leg.times[0]) & (times <= leg.times[-1])).any():
            wanted = leg.plan.trajectory.sample(times[within]).position.T
            worst = max(worst, float(_norms(positions[within] - wanted).max()))
    return worst


def estimation(
    flight: TrueFlight, times: Array, states: Sequence[State], start: float, scenario: Scenario
) -> list[Condition]:
    """`states` are what the control law read, so a wrong `origin` counts in them."""
    position, velocity, rotation, rate = (np.array(part) for part in zip(*states, strict=True))
    turned = flight.attitude(times).inv() * Rotation.from_matrix(rotation)
    errors = {
        "position": (_norms(position - flight.position(times)), "m"),
        "velocity": (_norms(velocity - flight.velocity(times)), "m/s"),
        "attitude": (turned.magnitude(), "rad"),
        "rate": (_norms(rate - flight.rate(times)), "rad/s"),
    }
    budget = scenario.uncertainty
    return [
        _worst(f"{name} estimate's error", times - start, error, getattr(budget, name), unit)
        for name, (error, unit) in errors.items()
        if name in route_for(scenario).estimates
    ]


def timing(flight: TrueFlight, start: float, end: float, budget: Uncertainty) -> list[Condition]:
    """A sample whose command never reached the motors lengthens the period."""
    arrivals, samples = flight.commands[(flight.commands[:, 1] >= start)].T
    arrivals, samples = arrivals[samples <= end], samples[samples <= end]
    before = flight.commands[flight.commands[:, 1] < start, 1][-1:]
    edges = np.hstack([before if len(before) else start, samples, end])
    # PX4 counts in microseconds, and rounding must not put 24 ms over a budget of 24 ms.
    periods, delays = np.diff(edges).round(6), (arrivals - samples).round(6)
    conditions = [_worst("period at the motors", edges[1:] - start, periods, budget.period, "s")]
    if len(samples):
        conditions.append(
            _worst("latency to the motors", samples - start, delays, budget.latency, "s")
        )
    overtaken = _worst("overtaking of commands", edges[1:] - start, -periods, 0.0, "s")
    return conditions if overtaken.holds else [*conditions, overtaken]


def _worst(
    name: str, times: Array, values: Array, limits: float | Sequence[float], unit: str
) -> Condition:
    bounds = np.broadcast_to(limits, values.shape)
    index = int(np.argmax(values / np.maximum(bounds, 1e-12)))  # NaN counts as the greatest
    value, limit = float(values[index]), float(bounds[index])
    return Condition(name, value, limit, unit, detail=f"at {times[index]:.2f} s")


def _norms(rows: Array) -> Array:
    return np.asarray(np.linalg.norm(rows, axis=1))
