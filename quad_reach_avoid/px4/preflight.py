"""The doctor's checks, made by the link on the latest samples until it takes off."""

from collections import deque

from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.link_checks import Listening, judge_for_flight
from quad_reach_avoid.px4.protocol import Autopilot

WINDOW = 150  # samples
_JUDGED_EVERY = 10  # samples
_LISTENING = "listening to PX4's odometry."


class Preflight:
    def __init__(self, autopilot: Autopilot, pinging: bool) -> None:
        self._autopilot, self._pinging = autopilot, pinging
        self._samples: deque[tuple[int, State, int]] = deque(maxlen=WINDOW)
        self._delays: deque[tuple[int, float]] = deque(maxlen=WINDOW)
        self._count = 0
        self._judged: tuple[int, Scenario | None] = 0, None
        self._problem = _LISTENING

    def add_sample(self, stamp: int, state: State, resets: int) -> None:
        last = self._samples[-1] if self._samples else None
        if last and stamp == last[0]:
            return
        if last and resets != last[2]:
            self._judged = 0, None
        self._samples.append((stamp, state, resets))
        self._count += 1

    def add_delay(self, seconds: float) -> None:
        self._delays.append((self._count, seconds))

    def problem(self, scenario: Scenario) -> str:
        """Return the first check that fails, or an empty string."""
        count, judged = self._judged
        if scenario is not judged or self._count >= count + _JUDGED_EVERY:
            self._judged, self._problem = (self._count, scenario), self._judge(scenario)
        return self._problem

    def _judge(self, scenario: Scenario) -> str:
        if len(self._samples) < WINDOW:
            return _LISTENING
        stamps, states, resets = zip(*self._samples, strict=True)
        delays = [delay for count, delay in self._delays if count > self._count - WINDOW]
        heard = Listening(self._autopilot, [], list(stamps), list(states), set(resets))
        heard.delays = delays if self._pinging else None
        failed = (f for f in judge_for_flight(heard, scenario) if not f.ok)
        return next((f"{f.name}: {f.detail}. {f.advice}" for f in failed), "")
