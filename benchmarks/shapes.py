"""The planner among turned and round shapes, against the same worlds as upright boxes.

python -m benchmarks.shapes [--worlds N]
"""

import argparse
import resource
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import yaml

from benchmarks.planner import replans, timed
from benchmarks.solid_worlds import clutter, is_solvable, small_x500, turned
from quad_reach_avoid import NoPlan, load_scenario, plan, verify
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.planning.refusals import NoPath

TREES = 500
SIDE = 100.0  # m
RETIMED = 1.5  # above this ratio, both plans are timed thrice: one timing may be mostly noise


def turned_worlds(count):
    ratios, lost = [], 0
    for seed in range(count):
        scenario, yaw = small_x500(seed), np.random.default_rng(seed).uniform(0, 2 * np.pi)
        square, square_seconds = timed(plan, scenario)
        if not isinstance(square, NoPlan):
            found, seconds = timed(plan, turned(scenario, yaw))
            if isinstance(found, NoPlan):
                lost += 1
                print(f"  world {seed} was lost: {found}")
                continue
            if seconds > RETIMED * square_seconds:
                for _ in range(2):
                    square_seconds = min(square_seconds, timed(plan, scenario)[1])
                    seconds = min(seconds, timed(plan, turned(scenario, yaw))[1])
            ratios.append((found.duration / square.duration, seconds / square_seconds))
    print(f"{len(ratios)} worlds turned by a random yaw, over unturned; {lost} more were lost:")
    for name, values in zip(("flight", "planning"), np.transpose(ratios), strict=True):
        least, median, most = np.percentile(values, [0, 50, 100])
        print(f"  {name} time: median {median:.2f}, from {least:.2f} to {most:.2f}")


def load_and_plan(rounded):
    """Return the CPU seconds, the flight's seconds, and the process's peak MB."""
    shapes = [("<box><size>0.5 0.5 4</size></box>", 2), ("<box><size>3 3 3</size></box>", 5)]
    if rounded:
        trunk = "<cylinder><radius>0.25</radius><length>4</length></cylinder>"
        shapes = [(trunk, 2), ("<sphere><radius>1.5</radius></sphere>", 5)]
    links = "".join(
        f'<collision name="c{z}"><pose>0 0 {z} 0 0 0</pose><geometry>{shape}</geometry></collision>'
        for shape, z in shapes
    )
    models = "".join(
        f'<model name="t{n}"><pose>{x} {y} 0 0 0 0</pose><link name="l">{links}</link></model>'
        for n, (x, y) in enumerate(np.random.default_rng(0).uniform(4, SIDE - 4, (TREES, 2)))
    )
    scenario = {
        "vehicle": "x500",
        "world": {"map": "forest.sdf", "bounds": {"min": [0, 0, 0], "max": [SIDE, SIDE, 6]}},
        "start": {"position": [1, 1, 3]},
        "target": {"min": [SIDE - 2, SIDE - 2, 2], "max": [SIDE, SIDE, 4]},
    }
    with tempfile.TemporaryDirectory() as folder:
        world = f'<sdf version="1.9"><world name="forest">{models}</world></sdf>'
        Path(folder, "forest.sdf").write_text(world)
        Path(folder, "forest.yaml").write_text(yaml.safe_dump(scenario))
        for _ in range(2):  # the first only warms up
            began = time.process_time()
            flight = plan(load_scenario(Path(folder, "forest.yaml"))).duration
    seconds = time.process_time() - began
    return seconds, flight, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def forests():
    rows = []
    for name, rounded in (f"{2 * TREES} boxes", False), (f"{TREES} trees", True):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            rows.append(pool.submit(load_and_plan, rounded).result())
        print(
            "{}: loaded and planned in {:.2f} s, flight {:.1f} s, {:.0f} MB".format(name, *rows[-1])
        )
    print(f"  trees over boxes: {rows[1][0] / rows[0][0]:.2f}")


def cluttered_worlds(count):
    tally, seconds = Counter(), []
    for seed in range(count):
        found, spent = timed(plan, scenario := clutter(seed))
        solvable = is_solvable(scenario, bound_errors(resolve(scenario)).errors)
        solved = not isinstance(found, NoPlan)
        tally.update(solvable=solvable, solved=solved, missed=solvable and not solved)
        tally.update(verified=solved and verify(found).certified)
        tally["no path" if isinstance(found, NoPath) else "gave up"] += not solved
        seconds.append(spent)
        if not solved and (solvable or not isinstance(found, NoPath)):
            print(f"  world {seed}: {found}")
    print(f"{count} cluttered worlds: " + ", ".join(f"{n} {name}" for name, n in tally.items()))
    print(f"  answered in {np.median(seconds) * 1e3:.0f} ms (median), {max(seconds):.2f} s at most")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", type=int, default=100)
    count = parser.parse_known_args()[0].worlds
    forests()  # first, since a child's peak memory is at least its parent's
    plan(small_x500(0))
    turned_worlds(count)
    cluttered_worlds(count)
    replans(count // 2, clutter)


if __name__ == "__main__":
    main()
