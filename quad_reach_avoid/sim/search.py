"""The search for a flight that breaks a certificate. It can refute one, and never proves one."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import Certificate, Condition, Errors
from quad_reach_avoid.model.scenario import Scenario, Uncertainty
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.attacks import Attacker, Attacks, in_yaw_frame, log_uniform
from quad_reach_avoid.sim.batch import Moment, fly_batch
from quad_reach_avoid.sim.judge import Judge, Scores, worst_between
from quad_reach_avoid.sim.response import COMMAND, Response, measure_response
from quad_reach_avoid.sim.starts import unit

LARGEST_BATCH = 2000


class Alarms(NamedTuple):
    """How well the alarm guarded the tube.

    A hard blow can take a residual past the reserve between two samples. The proof then ends at
    the first of them, and the alarm comes at the second. `late` is about that gap.
    """

    escapes: int  # flights that left the tube while the proof held: each breaks a claim
    share: float  # the most of the tube that was used while it held
    late: int  # other flights, that left the tube in such a gap
    late_share: float
    late_conditions: tuple[Condition, ...]  # the task in those gaps. The plan does not claim these
    # The truth's greatest distance from the interpolated estimate. No flight is excused for it.
    position_estimate: float  # m
    velocity_estimate: float  # m/s


@dataclass(frozen=True, eq=False)
class Simulation:
    flights: int
    uncovered: (
        int  # flights that raised the alarm or broke the assumed tilt, and count only until then
    )
    conditions: tuple[Condition, ...]  # each claim, where some flight came closest to breaking it
    history: Array  # rows of a time and the worst position, velocity and force errors of a batch
    alarms: Alarms | None = None  # on the measured route

    @property
    def failures(self) -> list[Condition]:
        return [condition for condition in self.conditions if not condition.holds]

    @property
    def held(self) -> bool:
        return not self.failures

    def worst(self, start: float = 0.0, end: float = math.inf) -> Errors:
        """Return the largest errors of any flight between two times."""
        return worst_between(self.history, start, end)


@dataclass(frozen=True)
class Effort:
    starts: int = 1000  # flights from random starts, under random disturbances
    rounds: int = 3  # of aimed flights, each bred from the worst of the round before
    attacks: int = 200  # flights in a round


def search(
    scenario: Scenario,
    certificate: Certificate,
    curve: Trajectory,
    end: float,
    effort: Effort,
    seed: int = 0,
    stops: Sequence[float] = (),
    observe: Callable[[Moment], None] = lambda moment: None,
) -> Simulation:
    """Fly the curve, which ends at time `end`, and then hover until the loop has settled."""
    random, starts = np.random.default_rng(seed), certificate.initial_set
    with np.errstate(all="ignore"):  # a flight that diverges ends as inf, and fails its claims
        response = measure_response(scenario, starts)
        judge = Judge(scenario, certificate, response.memory)
        whole = end + response.memory / 2
        # With no disturbance only the start is left to attack, and the loop soon forgets it.
        span = min(whole, response.memory) if scenario.uncertainty == Uncertainty() else whole

        uncovered = []

        def fly(attacks: Attacks, seconds: float, erratic: bool = False) -> Scores:
            attacker = Attacker(scenario, starts, curve, response, attacks, random)
            scores = Scores(len(attacks))
            ticks = _ticks(response.tick, seconds, random if erratic else None)
            for moment in fly_batch(scenario, curve, attacker, ticks, stops):
                judge.observe(moment, scores)
                if not moment.covered.any():
                    break
                observe(moment.of(moment.covered))
            uncovered.append(int(np.sum(~moment.covered)))
            return scores

        for done in range(0, effort.starts, LARGEST_BATCH):
            count = min(LARGEST_BATCH, effort.starts - done)
            fly(Attacks.at_random(starts, count, random), whole, scenario.uncertainty.period > 0)
        attacks = _aim(scenario, Attacks.at_random(starts, effort.attacks, random), span, random)
        for _ in range(effort.rounds):
            scores = fly(attacks, span)
            fresh = Attacks.at_random(starts, effort.attacks, random)
            attacks = _breed(attacks, scores, fresh, curve, response, random)
    flights = effort.starts + effort.rounds * effort.attacks
    conditions = judge.conditions()
    if scenario.uncertainty.tilt:
        name, advice = (
            "number of flights covered to the end",
            "within uncertainty.tilt and the rotors",
        )
        conditions.append(
            Condition(name, flights - sum(uncovered), 1, at_least=True, detail=advice)
        )
    return Simulation(flights, sum(uncovered), tuple(conditions), judge.history())


def _ticks(longest: float, seconds: float, random: np.random.Generator | None) -> Array:
    """Return the sample times. With `random`, a third of the gaps are cut short."""
    gaps = np.full(math.ceil(2 * seconds / longest) + 1, longest)
    if random is not None:
        gaps *= np.minimum(random.uniform(0.2, 2.6, len(gaps)), 1.0)
    ticks = np.concatenate([[0.0], np.cumsum(gaps)])
    return ticks[: ticks.searchsorted(seconds) + 1]


def _aim(scenario: Scenario, attacks: Attacks, span: float, random: np.random.Generator) -> Attacks:
    """Aim at every output, in all directions, both early in the flight and all through it."""
    count, rotors = len(attacks), scenario.vehicle.rotors
    output = random.choice(4, count, p=[0.4, 0.2, 0.15, 0.25])
    direction = np.vstack([random.normal(size=(3, count)), np.zeros(count)])
    # The sideways and vertical loops differ, so the worst direction is often purely one of them.
    direction[:3] *= np.array([[1, 1, 0], [1, 1, 0], [0, 1, 1]])[:, random.choice(3, count)]
    weights = np.vstack([np.eye(4)[:1], *([rotors.mixer] if rotors else [])])
    commands = weights[random.choice(len(weights), count)].T * random.choice([-1, 1], count)
    early = log_uniform(0.02, min(span, 4.0), count, random)
    time = np.where(random.random(count) < 0.6, early, random.uniform(0, span, count))
    return attacks.aimed_at(output, np.where(output == COMMAND, commands, direction), time)


def _breed(
    attacks: Attacks,
    scores: Scores,
    fresh: Attacks,
    curve: Trajectory,
    response: Response,
    random: np.random.Generator,
) -> Attacks:
    """Aim the best flight of each score at the time and direction of its own worst moment."""
    count = len(fresh)
    rows = np.flatnonzero(np.isfinite(scores.value).any(axis=1))
    if not len(rows):
        return attacks
    # Position is what keeps the vehicle clear, so its scores get thrice the offspring.
    rows = np.resize(np.concatenate([rows, *[rows[scores.claim[rows] == 0]] * 2]), count)
    parents = scores.value.argmax(axis=1)[rows]
    # The first child of each score is an exact copy, and the others stray by random amounts.
    stray = random.random(count) ** 2
    stray[np.unique(rows, return_index=True)[1]] = 0.0

    output = np.minimum(scores.claim[rows], COMMAND)
    time = scores.time[rows, parents]
    time = np.abs(
        time + stray * random.normal(size=count) * np.minimum(time + response.tick, 2) / 3
    )
    vector = np.nan_to_num(scores.vector[rows, :, parents].T, posinf=1.0, neginf=-1.0)
    error = unit(vector[:3]) + 0.5 * stray * random.normal(size=(3, count))
    direction = np.where(output == COMMAND, vector, in_yaw_frame(error, curve.sample(time).yaw))

    children = attacks.take(parents).aimed_at(output, direction, time)
    mutated = random.random((7, count)) < 0.25 * (stray > 0)
    return replace(
        children,
        start=0.3 * stray * random.normal(size=(12, count)),
        traits=np.where(mutated[:6], fresh.traits, children.traits),
        restraint=np.where(mutated[:6], fresh.restraint, children.restraint),
        delay=np.where(mutated[6], fresh.delay, children.delay),
        waves=np.where(stray > 0, fresh.waves, children.waves),
    )
