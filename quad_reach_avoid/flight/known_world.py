"""All that the monitor knows to be in the way, and when the plans run into it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from quad_reach_avoid.certify.blockage import blocked_time
from quad_reach_avoid.errors import QuadReachAvoidError
from quad_reach_avoid.flight.odometry import Silence
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.nearby import within
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario, World
from quad_reach_avoid.model.state import State

# Called as submit(done, function, *arguments). `done` gets the result, or the error, in time.
Submit: TypeAlias = Callable[..., None]

_RECENT = 0.5  # s
_COASTING = 0.5  # s of its velocity by which a move onto the start may swing wide


def at_once(done: Callable[[Any], None], function: Callable[..., Any], *arguments: Any) -> None:
    done(function(*arguments))


class Backlog:
    """Work that another process does, one job after another."""

    def __init__(self) -> None:
        self.busy = False
        self.age = 0.0  # s: of the job under way
        self._since_result = math.inf
        self._running, self._resting = Silence(), Silence()

    @property
    def is_behind(self) -> bool:
        """Under a stream of changes it is always busy, so a recent result will do."""
        return self.busy and self._since_result > _RECENT

    def note(self, busy: bool) -> None:
        """Call this when a job begins, and when it ends."""
        if not busy:
            self._running.heard = self._resting.heard = True
            self.age = self._since_result = 0.0
        self.busy = busy

    def tick(self, now: int) -> None:
        self._running.heard |= not self.busy
        self.age = self._running.tick(now)
        self._since_result = max(self._since_result, self._resting.tick(now))


class KnownWorld:
    """Checking a plan takes long among many boxes, so `submit` may do it in another process."""

    def __init__(self, failed: Callable[[str], None], submit: Submit = at_once) -> None:
        self.blocked_at = math.inf  # s on the flight's clock, by the last check to finish
        self.reads, self._checks = Backlog(), Backlog()  # of messages; of the plans against them
        self._failed, self._submit = failed, submit
        self._reported = BoxSet.of()
        self._world: World | None = None  # a new scenario's
        self._plans: Sequence[Plan] = ()
        self._time, self._outdated = 0.0, False
        self._scenario: Scenario | None = None
        self._round_start = -1.0, BoxSet.of()  # a distance, and the obstacles within it

    @property
    def is_behind(self) -> bool:
        """Whether something was reported that `blocked_at` may not yet show."""
        return self.reads.is_behind or self._checks.is_behind

    def tick(self, now: int) -> float:
        """Return the seconds for which the oldest job has been under way."""
        self.reads.tick(now)
        self._checks.tick(now)
        return max(self.reads.age, self._checks.age)

    def report(self, obstacles: BoxSet, time: float) -> None:
        self._reported = obstacles
        self.follow(self._plans, time)

    def replace_world(self, world: World, time: float) -> None:
        self._world = world
        self.follow(self._plans, time)

    def follow(self, plans: Sequence[Plan], time: float) -> None:
        """`plans` are the one in force, and those that will take over from it."""
        self._plans, self._time, self._outdated = plans, time, True
        self._scenario, self._round_start = None, (-1.0, BoxSet.of())
        self._check()

    @property
    def scenario(self) -> Scenario:
        """That of the plan in force, with all that is known in its world."""
        if self._scenario is None:
            planned, news = self._plans[0].scenario, self._news()
            bounds = planned.world.bounds.intersection(news.bounds)
            world = World(bounds, planned.world.obstacles + news.obstacles)
            self._scenario = replace(planned, world=world)
        return self._scenario

    def obstruction(self, state: State) -> str:
        """Return what a straight move from here onto the start would come too near, if anything."""
        scenario = self.scenario
        start, world = scenario.start.position, scenario.world
        swing = np.add(state.position, np.multiply(state.velocity, _COASTING))
        way = Box.around([state.position, swing, start])
        needed = scenario.vehicle.radius + scenario.uncertainty.position
        if (reach := math.hypot(*way.size) + needed) > self._round_start[0]:
            near = within(world.obstacles, Box(start, start), 2 * reach)
            self._round_start = 2 * reach, world.obstacles.take(near)
        if len(within(self._round_start[1], way, needed)):
            return f"the way onto the start passes within {needed:.2f} m of an obstacle"
        # The vehicle may be outside already, as on the ground. It must not go further out.
        least = min(needed, world.bounds.depth(state.position))
        if world.bounds.depth([swing, start]) < least:
            return "the way onto the start leaves the bounds"
        return ""

    def _news(self) -> World:
        """Each plan is verified against its own world, so only the rest is checked here."""
        if self._world is None:
            return World(Box(np.full(3, -np.inf), np.full(3, np.inf)), self._reported)
        return World(self._world.bounds, self._world.obstacles + self._reported)

    def _check(self) -> None:
        if self._checks.busy or not (self._outdated and self._plans):
            return
        self._outdated = False
        if self._world is None and not len(self._reported):
            self.blocked_at = math.inf
        else:
            self._checks.note(True)
            self._submit(self._checked, blocked_time, self._plans, self._news(), self._time)

    def _checked(self, answer: float | QuadReachAvoidError) -> None:
        self._checks.note(False)
        if isinstance(answer, QuadReachAvoidError):
            self._failed(f"the plan could not be checked against what was reported: {answer}")
        else:
            self.blocked_at = answer
        self._check()
