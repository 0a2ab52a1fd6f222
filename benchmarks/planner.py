"""The default planner against the published one, on random worlds, and when replanning.

python -m benchmarks.planner [--worlds N]
"""

import argparse
import time
from collections import Counter
from dataclasses import replace
from unittest.mock import patch

import numpy as np

from benchmarks.worlds import KINDS, is_solvable, random_scenario
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.errors import NoPlan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import Target
from quad_reach_avoid.planning import course
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.refusals import NoPath
from quad_reach_avoid.planning.replanner import brake, replan

SEEDS = 30


def timed(function, *arguments):
    """Return the plan, or the refusal, and the CPU seconds."""
    began = time.process_time()
    try:
        outcome = function(*arguments)
    except NoPlan as refusal:
        outcome = refusal
    return outcome, time.process_time() - began


def paper_scenario():
    scenario, rows = load_scenario("paper"), {"robust": [], "published": []}
    for seed in range(-1, SEEDS):  # the first round only warms up
        for method, results in rows.items():
            found, seconds = timed(plan, scenario, method, max(seed, 0))
            if seed >= 0 and not isinstance(found, NoPlan):
                results.append((found.duration, seconds))
    print(f"The paper's scenario, certificate and check included, medians of {SEEDS} seeds:")
    for method, results in rows.items():
        (flight, seconds), flights = np.median(results, axis=0), np.array(results)[:, 0]
        print(
            f"  {method:10} {len(results)} solved, flight {flight:.2f} s ({flights.min():.1f} to "
            f"{flights.max():.1f}), planned in {seconds * 1e3:.0f} ms"
        )
    ours, theirs = (np.median(results, axis=0)[1] for results in rows.values())
    print(f"  planning time over the published method's: {ours / theirs:.2f}")


def room_over_paper():
    scenarios = [load_scenario(name) for name in ("x500_room", "paper")]
    seconds = [[timed(plan, scenario)[1] for scenario in scenarios] for _ in range(SEEDS + 1)]
    room, paper = np.median(seconds[1:], axis=0)
    print(f"x500_room is planned in {room * 1e3:.0f} ms, {room / paper:.2f} of the paper's time")


def random_worlds(count):
    tally, seconds = {kind.__name__: Counter() for kind in KINDS}, []
    for seed in range(count):
        scenario, row = random_scenario(seed), tally[KINDS[seed % len(KINDS)].__name__]
        with patch.object(course, "rest_to_rest", wraps=course.rest_to_rest) as fallback:
            found, spent = timed(plan, scenario)
        errors = bound_errors(resolve(scenario)).errors
        solvable, solved = is_solvable(scenario, errors), not isinstance(found, NoPlan)
        row.update(worlds=1, solvable=solvable, solved=solved, missed=solvable and not solved)
        row.update(verified=solved and verify(found).certified, stopping=fallback.called)
        row["no path" if isinstance(found, NoPath) else "gave up"] += not solved
        seconds += [spent] if solved else []
        if solvable and not solved:
            print(f"  world {seed} was missed: {found}")
    columns = (
        "worlds",
        "solvable",
        "solved",
        "verified",
        "missed",
        "no path",
        "gave up",
        "stopping",
    )
    print(f"{'Random worlds':14}" + "".join(f"{column:>10}" for column in columns))
    for name, row in {**tally, "all": sum(tally.values(), Counter())}.items():
        print(f"  {name:12}" + "".join(f"{row[column]:10}" for column in columns))
    print(f"  planned in {np.median(seconds) * 1e3:.0f} ms (median), {max(seconds):.2f} s at most")


def replans(count, draw=random_scenario):
    """Join each plan at a random time, for a random goal, and then join that replan likewise."""
    seconds, failed = {"first plan": [], "replan": [], "brake": []}, Counter()
    for seed in range(count):
        rng = np.random.default_rng(seed)
        flown, spent = timed(plan, draw(seed))
        if isinstance(flown, NoPlan):
            continue
        seconds["first plan"].append(spent)
        for _ in range(3):
            join = rng.uniform(flown.start_time, flown.end_time)
            changed = replace(flown.scenario, targets=(random_target(flown.scenario, rng),))
            for name, function in (("brake", brake), ("replan", replan)):
                found, spent = timed(function, flown, join, changed)
                if not isinstance(found, NoPath):
                    seconds[name].append(spent)
                    failed[name] += isinstance(found, NoPlan)
            flown = flown if isinstance(found, NoPlan) else found
    print("Replanning in the same worlds:")
    for name, spent in seconds.items():
        ratio = np.median(spent) / np.median(seconds["first plan"])
        print(
            f"  {name:12}{len(spent):5} tried, {failed[name]} gave up, median "
            f"{np.median(spent) * 1e3:.0f} ms ({ratio:.2f} of a first plan), "
            f"99th percentile {np.percentile(spent, 99) * 1e3:.0f} ms"
        )


def random_target(scenario, rng):
    index, bounds = ObstacleIndex(scenario.world), scenario.world.bounds
    while not index.is_clear(goal := Box.around(rng.uniform(bounds.min, bounds.max)), 0.3):
        pass
    return Target(goal.grown(0.3))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=500)
    count = parser.parse_known_args()[0].worlds
    paper_scenario()
    room_over_paper()
    random_worlds(count)
    replans(count // 5)


if __name__ == "__main__":
    main()
