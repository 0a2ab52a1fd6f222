"""A recorded flight, as pieces of bounded length with no hole in them."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.replay.recording import Command, Event, Sample, Text, recorded_status

LONGEST_GAP = 0.2  # s: a longer one is a hole
SHORTEST = 2.5  # s
_LONGEST = 20.0  # s
_OVERLAP = 2.0  # s: more than the analysis loses at a piece's two ends
_DIVERGED = 1e9
_MOST_WAITING = 50_000  # rows of one topic, while the other topic is silent


class Stretch(NamedTuple):
    """The vehicle is in the air, and these commands drive its motors. Times are in seconds."""

    times: Array  # (n,)
    position: Array  # (n, 3), and so on as in State
    velocity: Array
    rotation: Array
    rate: Array
    command_times: Array  # (m,)
    commands: Array  # (m, 4): thrust and torque

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])


def cut_stretches(samples: Array, commands: Array) -> Iterator[Stretch]:
    """Take rows of a time and 18 numbers of state, and rows of a time and a wrench, in order.

    A row that holds NaN, or a number that has diverged, is a hole.
    """
    for first, last in _runs(commands):
        answered = samples[samples[:, 0].searchsorted(first) : _after(samples, last)]
        for start, end in _runs(answered):
            pieces = max(int(np.ceil((end - start - _OVERLAP) / _LONGEST)), 1)
            edges = np.linspace(start, end - _OVERLAP, pieces + 1)
            for low, high in zip(edges[:-1], edges[1:] + _OVERLAP + 1e-9, strict=True):
                rows = answered[answered[:, 0].searchsorted(low) : _after(answered, high)]
                given = commands[_after(commands, rows[0, 0]) - 1 : _after(commands, rows[-1, 0])]
                state = rows[:, 1:4], rows[:, 4:7], rows[:, 7:16].reshape(-1, 3, 3), rows[:, 16:]
                yield Stretch(rows[:, 0], *state, given[:, 0], given[:, 1:])


def _after(rows: Array, time: float) -> int:
    return int(rows[:, 0].searchsorted(time, side="right"))


def _runs(rows: Array) -> Iterator[tuple[float, float]]:
    """Yield the first and last times of each run that has no hole, and is long enough."""
    finite = (np.abs(rows[:, 1:]) <= _DIVERGED).all(axis=1) & np.isfinite(rows[:, 0])
    joined = (np.diff(rows[:, 0]) <= LONGEST_GAP) & finite[:-1] & finite[1:]
    for times in np.split(rows[:, 0], np.flatnonzero(~joined) + 1):
        if len(times) and times[-1] - times[0] >= SHORTEST:
            yield float(times[0]), float(times[-1])


class EventCutter:
    """Cuts a stream of events into stretches, holding only a few seconds of it at a time."""

    def __init__(self) -> None:
        self._origin: int | None = None
        self._samples: list[list[float]] = []
        self._commands: list[list[float]] = []
        self._idle: list[float] = []  # times of commands that did not drive the motors

    def stretches(self, events: Iterable[Event]) -> Iterator[Stretch]:
        for event in events:
            if isinstance(event, Sample):
                position, velocity, (a, b, c), rate = event.state
                numbers = *position, *velocity, *a, *b, *c, *rate
                yield from self._add(self._samples, event.stamp, numbers)
            elif isinstance(event, Command):
                numbers = event.wrench.thrust, *event.wrench.torque
                yield from self._add(self._commands, event.stamp, numbers)
            elif isinstance(event, Text) and event.topic == "status":
                self._note(recorded_status(event.text))
        yield from self._flush(np.inf, np.inf)

    def _seconds(self, stamp: int) -> float:
        if self._origin is None:
            self._origin = stamp
        return (stamp - self._origin) / NANOSECONDS

    def _note(self, status: Status | None) -> None:
        if status and status.wrench is not None and not status.engaged:
            self._idle.append(self._seconds(status.stamp))
            del self._idle[:-_MOST_WAITING]

    def _add(
        self, rows: list[list[float]], stamp: int, numbers: tuple[float, ...]
    ) -> Iterator[Stretch]:
        time = self._seconds(stamp)
        if rows and time < rows[-1][0] - LONGEST_GAP:  # the clock was set back
            yield from self._flush(np.inf, np.inf)
        if not rows or time > rows[-1][0]:
            rows.append([time, *numbers])
        if len(rows) > _MOST_WAITING:
            del rows[: _MOST_WAITING // 10]
        if self._samples and self._commands:
            # The last second waits, as its status messages may be yet to come.
            end = min(self._samples[-1][0], self._commands[-1][0]) - 1.0
            if end - max(self._samples[0][0], self._commands[0][0]) > _LONGEST:
                yield from self._flush(end, end - SHORTEST)

    def _flush(self, end: float, keep_from: float) -> Iterator[Stretch]:
        samples = np.reshape(self._samples, (-1, 19))
        commands = np.reshape(self._commands, (-1, 5))
        commands[np.isin(commands[:, 0], self._idle), 1:] = np.nan
        yield from cut_stretches(samples[: _after(samples, end)], commands)
        del self._samples[: _after(samples, keep_from)]
        del self._commands[: _after(commands, keep_from)]
        self._idle = [time for time in self._idle if time > keep_from]
