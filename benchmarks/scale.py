"""Planning time and memory on large maps. Each case runs in a process of its own.

python -m benchmarks.scale
"""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from benchmarks.worlds import HEIGHT, forest
from quad_reach_avoid.errors import NoPlan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.voxels import boxes_from_points
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.planning.planner import plan

SEEDS = 3


def open_forest(count, seed):
    """Crossed from corner to corner. The density is fixed, so more trees mean a longer flight."""
    paper = load_scenario("paper")
    world, start, targets = forest(np.random.default_rng(seed), count)
    vehicle = replace(paper.vehicle, radius=0.15)
    return replace(paper, vehicle=vehicle, world=world, start=start, targets=targets)


def fenced_forest(count, seed):
    """With a fence across the middle, whose one gap is too narrow: there is no path."""
    scenario = open_forest(count, seed)
    bounds, side = scenario.world.bounds, scenario.world.bounds.max[0]
    low = [[side / 2, 0, 0], [side / 2, side / 2 + 0.2, 0]]
    high = [[side / 2 + 0.1, side / 2, HEIGHT], [side / 2 + 0.1, side, HEIGHT]]
    return replace(scenario, world=World(bounds, scenario.world.obstacles + BoxSet(low, high)))


def scanned_forest(count, seed):
    """Round, leaning trunks on rough ground, as a point cloud in voxels of 10 cm."""
    rng, scenario = np.random.default_rng(seed), open_forest(count, seed)
    trees, bounds = scenario.world.obstacles, scenario.world.bounds
    angles, heights = rng.uniform(0, [[[2 * np.pi]], [[HEIGHT]]], (2, len(trees), 1500))
    rings = 0.2 * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    leans = rng.normal(0, 0.05, (len(trees), 1, 2)) * (heights[..., None] - 1)
    across = (trees.min + trees.max)[:, None, :2] / 2 + rings + leans
    ground = rng.uniform(0, [*bounds.max[:2], 0.2], (int(60 * bounds.max[:2].prod()), 3))
    points = np.vstack([np.dstack([across, heights]).reshape(-1, 3), ground])
    ends = BoxSet.of([Box.around(scenario.start.position), scenario.targets[0].box]).grown(0.6)
    for end in ends:
        points = points[~np.all((points > end.min) & (points < end.max), axis=1)]
    return replace(scenario, world=World(bounds, boxes_from_points(points, 0.1)))


def measure(build, count, seed):
    """Return the obstacles, the flight's seconds, the CPU seconds and the process's peak MB."""
    scenario = build(count, seed)
    began = time.process_time()
    try:
        flight = plan(scenario).duration
    except NoPlan as refusal:
        flight = np.nan
        if build is not fenced_forest or not str(refusal).startswith("no path"):
            raise
    seconds = time.process_time() - began
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return len(scenario.world.obstacles), flight, seconds, memory


def main():
    print(f"{'world':16}{'obstacles':>10}{'flight, s':>11}{'CPU, s':>9}{'peak, MB':>10}")
    seconds = {}
    for build, count, seeds in (
        (open_forest, 1_000, SEEDS),
        (open_forest, 10_000, SEEDS),
        (open_forest, 100_000, 1),
        (fenced_forest, 10_000, 1),
        (scanned_forest, 400, 1),
    ):
        rows = []
        for seed in range(seeds):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                rows.append(pool.submit(measure, build, count, seed).result())
        obstacles, flight, seconds[build, count], _ = np.median(rows, axis=0)
        print(
            f"{build.__name__:16}{obstacles:10.0f}{flight:11.1f}{seconds[build, count]:9.2f}"
            f"{np.max(rows, axis=0)[3]:10.0f}",
            flush=True,
        )
    ratio = seconds[open_forest, 10_000] / seconds[open_forest, 1_000]
    print(f"ten times the obstacles, from 1,000, costs {ratio:.1f} times the time")


if __name__ == "__main__":
    main()
