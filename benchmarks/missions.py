"""Missions with random new goals and obstacles, flown under the whole disturbance budget."""

import argparse
import gc
import math
import statistics
import time
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import numpy as np

from quad_reach_avoid import Plan, Scenario, load_scenario, plan
from quad_reach_avoid.certify.certificate import resolve
from quad_reach_avoid.certify.routes import controller_for
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import Limits, Start, Target, Tolerances, Uncertainty, World
from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.planning.replanner import sight_distance
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.rehearsal import Rehearsal

ROOM = Box(np.zeros(3), np.array([20.0, 20.0, 6.0]))
LEAD_TIME = 0.3  # s
EVENTS = 4  # in each mission
LONGEST = 120.0  # s to wait for the last target
MEASURED_SHARE = 0.8  # of a measured budget, whose alarm would end the mission
BUDGET = Uncertainty(force=0.7, torque=0.06, period=0.004, latency=0.006, motor_lag=0.01)


@dataclass
class Record:
    """What a mission came to, judged on the true state."""

    outcome: str = ""
    joins: int = 0
    worst_error: float = 0.0  # as a share of its bound, in position or velocity
    least_clearance: float = math.inf  # m beyond the radius
    command_jump: float = 0.0  # N or N·m between the two plans' commands at a join
    first_plan_seconds: float = 0.0
    replan_seconds: list[float] = field(default_factory=list)


@cache
def resolved(x500: bool) -> Scenario:
    """Choosing the limits is done once, so that a first plan's time does not count it."""
    base = load_scenario("x500_room")
    if not x500:
        limits = Limits(velocity=np.full(3, 2.0))
        base = replace(
            load_scenario("paper"), limits=limits, initial_set=Tolerances(), uncertainty=BUDGET
        )
    return resolve(replace(base, targets=(Target(ROOM, yaw=0.0),)))


def random_scenario(random: np.random.Generator, x500: bool) -> Scenario:
    """Pillars in a hall, and two targets, of which the first asks for a yaw and perhaps a stay."""
    base = resolved(x500)
    corners = random.uniform(5, 14, (4, 3)) * (1, 1, 0)
    pillars = BoxSet(corners, corners + np.array([0.6, 0.6, 6.0]))
    first, second = (Box.around([x, y, 3.0]).grown(1.4) for x, y in ((17.5, 2.5), (17.5, 17.5)))
    targets = Target(first, random.choice([0.0, 1.0]), random.uniform(-3, 3)), Target(second)
    start = Start(np.array([2.5, random.uniform(2.5, 17.5), 3.0]))
    return replace(base, world=World(ROOM, pillars), start=start, targets=targets)


class RandomMission:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)
        self.record = Record()
        scenario = random_scenario(self.random, x500=bool(seed % 2))
        began = time.process_time()
        first = plan(scenario)
        self.record.first_plan_seconds = time.process_time() - began
        share = MEASURED_SHARE if first.scenario.measured else 1.0
        disturbances = Disturbances.for_scenario(first.scenario, share, seed)
        self.flight = Rehearsal(first, disturbances, seed=seed, lead_time=LEAD_TIME)
        self._sight = sight_distance(first, LEAD_TIME + self.flight.period)
        self._fixed, self._reported = scenario.world.obstacles, BoxSet.of()
        while first.scenario.measured and self.flight.status.start is None:  # the hold settles
            if self.flight.step().stamp > LONGEST * NANOSECONDS:
                raise SystemExit(f"mission {seed} never started: {self.flight.status.cause}")

    def fly(self) -> Record:
        for _ in range(EVENTS):
            self.run(self.random.uniform(0.2, 3.0))
            self.surprise()
        flight = self.flight
        while flight.status.time < LONGEST and flight.status.phase.on_plan:
            self.run(1.0)
            if flight.status.phase is Phase.ARRIVED and not flight.status.queued:
                break
        stopped = "reached" if flight.verdict.reached else "hovering short of a blocked target"
        self.record.outcome = flight.status.cause or stopped
        return self.record

    def surprise(self) -> None:
        """Set a new goal, or put a pillar on the way ahead, no nearer than is documented."""
        flight, random = self.flight, self.random
        latest = flight.mission.plan
        assert latest is not None
        ahead = latest.trajectory.sample(flight.status.time + random.uniform(2, 15, 12)).position.T
        pillars = BoxSet(ahead * (1, 1, 0) - (0.3, 0.3, 0), ahead * (1, 1, 0) + (0.3, 0.3, 6))
        far = pillars.distances(Box.around(flight.vehicle.state.position)) > self._sight
        if far.any() and random.random() < 0.6:
            kept = list(self._reported)[-3:]
            self._reported = BoxSet.of([*kept, pillars[int(far.argmax())]])
            flight.report_obstacles(self._reported)
        else:
            goal = random.uniform([2.5, 2.5, 2.5], [17.5, 17.5, 3.5])
            flight.mission.set_goal(goal, 0.3, random.uniform(-3, 3))
        began = time.process_time()
        flight.replan()
        if flight.mission.plan is not latest:
            self.record.replan_seconds.append(time.process_time() - began)

    def run(self, seconds: float) -> None:
        flight, record, positions = self.flight, self.record, []
        for _ in range(round(seconds / flight.period)):
            truth, before = flight.vehicle.state, flight.pilot.plan
            status, now = flight.step(), flight.pilot.plan
            assert before is not None and now is not None
            positions.append(truth.position)
            if not status.phase.on_plan:
                continue
            reference, bounds = now.trajectory.at(status.time), now.segment_at(status.time)
            record.worst_error = max(
                record.worst_error,
                math.dist(truth.position, reference.position) / bounds.position_error,
                math.dist(truth.velocity, reference.velocity) / bounds.velocity_error,
            )
            if now is not before:
                self._note_join(before, now)
        path, radius = BoxSet(np.array(positions), np.array(positions)), now.scenario.vehicle.radius
        gaps = [path.nearest(box)[1] for box in self._fixed + self._reported]
        record.least_clearance = min(
            record.least_clearance, min(*gaps, ROOM.depth(path.min)) - radius
        )

    def _note_join(self, old: Plan, new: Plan) -> None:
        state = self.flight.vehicle.state
        references = (p.trajectory.at(new.start_time) for p in (old, new))
        commands = [controller_for(new.scenario).command(0, state, on) for on in references]
        jump = np.abs(np.hstack(commands[0]) - np.hstack(commands[1])).max()
        self.record.command_jump = max(self.record.command_jump, float(jump))
        self.record.joins += 1


def resident_megabytes() -> float:
    gc.collect()
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def report_missions(count: int) -> None:
    records = [RandomMission(seed).fly() for seed in range(count)]
    first = statistics.median(r.first_plan_seconds for r in records)
    again = statistics.median(seconds for r in records for seconds in r.replan_seconds)
    print(f"{count} missions, {sum(r.joins for r in records)} joins")
    for outcome, missions in Counter(r.outcome for r in records).most_common():
        print(f"  {missions}: {outcome}")
    print(f"worst true error: {max(r.worst_error for r in records):.3f} of its bound")
    print(f"least true clearance: {min(r.least_clearance for r in records):.3f} m")
    print(f"largest command jump at a join: {max(r.command_jump for r in records):.1e} N or N m")
    print(
        f"median replan {again * 1e3:.0f} ms, first plan {first * 1e3:.0f} ms: {again / first:.2f}"
    )


def report_memory(minutes: int) -> None:
    mission, sizes = RandomMission(1), []
    for _ in range(minutes):
        for _ in range(15):
            mission.run(4.0)
            mission.surprise()
        mission.record.replan_seconds.clear()
        sizes.append(resident_megabytes())
    status, warm = mission.flight.status, minutes // 6
    print(f"{minutes} simulated minutes, {mission.record.joins} joins, ends {status.phase.value}")
    print(f"resident: {sizes[warm]:.1f} MB after minute {warm + 1}, {sizes[-1]:.1f} MB at the end")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--missions", type=int, default=200)
    parser.add_argument("--minutes", type=int, default=60)
    arguments = parser.parse_args()
    if arguments.missions:
        report_missions(arguments.missions)
    if arguments.minutes:
        report_memory(arguments.minutes)
