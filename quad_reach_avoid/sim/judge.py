"""Holds a batch of flights against each claim of a certificate."""

from __future__ import annotations

import math
from bisect import bisect_right

import numpy as np

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import Certificate, Condition, Errors
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.sim.batch import Moment
from quad_reach_avoid.sim.response import tracking_errors

# The integrator's own error, in m and m/s. A bound that has decayed below it cannot be tested.
RESOLUTION = 1e-6
_CLAIMS = (
    ("position error", "m"),
    ("velocity error", "m/s"),
    ("feedback force", "N"),
    ("most thrust", "N"),
    ("least thrust", "N"),
    ("most rotor force", "N"),
    ("least rotor force", "N"),
)
_SIGNS = np.array([1, 1, 1, 1, -1, 1, -1])  # turns each claim into an upper bound
_WINDOWS = [0.0, 0.03, 0.1, 0.25, 0.6]  # where each begins, as a share of the loop's memory


class Scores:
    """Each flight's best moments, from which the search breeds.

    Rows 0 to 2 are the three errors' peaks. Then come the shares used of the four claims on the
    command, and of the three error bounds in each window of time.
    """

    def __init__(self, count: int) -> None:
        rows = 7 + 3 * len(_WINDOWS)
        self.claim = np.array([*range(7), *[0, 1, 2] * len(_WINDOWS)])
        self.value = np.full((rows, count), -np.inf)
        self.time = np.zeros((rows, count))
        self.vector = np.zeros((rows, 4, count))  # the error, or the weights on the command

    def raise_to(self, rows: slice, values: Array, vectors: Array, time: float) -> None:
        better = values > self.value[rows]
        np.copyto(self.value[rows], values, where=better)
        np.copyto(self.time[rows], time, where=better)
        np.copyto(self.vector[rows, : vectors.shape[1]], vectors, where=better[:, None])


class Judge:
    """Remembers the worst errors of all batches, and where each claim came closest to failing."""

    def __init__(self, scenario: Scenario, certificate: Certificate, memory: float) -> None:
        self._gains, self._bounds = scenario.given_gains, certificate.errors
        self._bound_times: list[float] = certificate.errors.times.tolist()
        self._windows = [share * memory for share in _WINDOWS]
        vehicle, rotors = scenario.vehicle, scenario.vehicle.rotors
        self._count = len(_CLAIMS) if rotors and route_for(scenario).proves_rotors else 5
        self._mixer = rotors.mixer if rotors else np.eye(4)[:1]
        each = (rotors.max_thrust, rotors.min_thrust) if rotors else (math.inf, -math.inf)
        self._limits = _SIGNS * np.array([0, 0, 0, *certificate.thrust[::-1], *each])
        hover = float(self._mixer[:, 0].mean()) * vehicle.weight
        self._rest = _SIGNS * np.array([0, 0, 0, vehicle.weight, vehicle.weight, hover, hover])
        self._slack = RESOLUTION * np.array([1, 1, self._gains.kp + self._gains.kv, 0, 0, 0, 0])
        self.used = np.full(7, -np.inf)  # of each claim's room above hover; over 1 is a breach
        self._closest = np.zeros((3, 7))  # the value, the limit and the time
        self._history: list[list[float]] = []

    def observe(self, moment: Moment, scores: Scores) -> None:
        time, bounds = moment.time, self._bounds
        vectors = tracking_errors(moment, self._gains)
        thrust, rotors = moment.command[0], self._mixer @ moment.command
        norms = np.sqrt((vectors * vectors).sum(axis=1))
        values = np.vstack([norms, thrust, -thrust, rotors.max(axis=0), -rotors.min(axis=0)])
        values[np.isnan(values)] = np.inf  # a flight that diverged
        values[:, ~moment.covered] = -np.inf
        index = max(bisect_right(self._bound_times, time) - 1, 0)
        self._limits[:3] = bounds.position[index], bounds.velocity[index], bounds.force[index]
        limits = self._limits + self._slack
        room = np.clip(np.abs(limits - self._rest), 1e-12, 1e12)
        used = 1 + (values - limits[:, None]) / room[:, None]

        worst, most = values.max(axis=1), used.max(axis=1)
        closer = most > self.used
        self.used = np.where(closer, most, self.used)
        np.copyto(self._closest, [worst, limits, np.full(7, time)], where=closer)
        self._history.append([time, *worst[:3].tolist()])

        window = 7 + 3 * (bisect_right(self._windows, time) - 1)
        scores.raise_to(slice(0, 3), values[:3], vectors, time)
        scores.raise_to(slice(window, window + 3), used[:3], vectors, time)
        if moment.is_tick:
            weights = np.zeros((4, 4, len(thrust)))
            weights[0, 0], weights[1, 0] = 1.0, -1.0
            weights[2] = self._mixer[rotors.argmax(axis=0)].T
            weights[3] = -self._mixer[rotors.argmin(axis=0)].T
            scores.raise_to(slice(3, 7), used[3:], weights, time)

    def conditions(self) -> list[Condition]:
        """Return each claim at the moment when a flight used the most of it."""
        rows = zip(_CLAIMS, _SIGNS.tolist(), self._closest.T.tolist(), strict=True)
        return [
            Condition(name, sign * value, sign * limit, unit, sign < 0, f"closest at {time:.2f} s")
            for (name, unit), sign, (value, limit, time) in rows
        ][: self._count]

    def history(self) -> Array:
        """Return rows of a time and the three errors that some flight had then."""
        return np.array(self._history)


def worst_between(history: Array, start: float, end: float) -> Errors:
    rows = history[(history[:, 0] >= start) & (history[:, 0] <= end), 1:]
    return Errors(*rows.max(axis=0, initial=0.0).tolist())
