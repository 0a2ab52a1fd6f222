"""Point-to-point tasks for comparing planners: on a folder of maps, or on generated worlds."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.worlds import KINDS
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps.reader import read_map
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_from_dict
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.slicing import sliced
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.search.cells import FREE, Cells

# The starts and goals of UCSD's ECE 276B course, whose map files hold none.
COURSE_TASKS = {
    "single_cube.txt": ([2.3, 2.3, 1.3], [7, 7, 5.5]),
    "maze.txt": ([0, 0, 1], [12, 12, 5]),
    "window.txt": ([0.2, -4.9, 0.2], [6, 18, 3]),
    "flappy_bird.txt": ([0.5, 2.5, 5.5], [19, 2.5, 5.5]),
}
SUFFIXES = (".txt", ".json", ".yaml", ".sdf")
RANDOM_TASKS = 2  # on each map, beside its own
COVER = 0.02  # m: how far the upright boxes that cover a turned one stick out


class Task(NamedTuple):
    name: str
    world: World
    start: np.ndarray
    goal: np.ndarray


def tasks(folder):
    if folder is None:
        paper = load_scenario("paper")
        yield Task("paper", paper.world, paper.start.position, paper.targets[0].box.center)
        for seed in range(12):
            kind = KINDS[seed % len(KINDS)]
            world, start, (target,) = kind(np.random.default_rng(seed))
            yield Task(f"{kind.__name__} {seed}", world, start.position, target.box.center)
        return
    for path in sorted(p for p in Path(folder).rglob("*") if p.suffix in SUFFIXES):
        name, found = f"{path.parent.name}/{path.stem}", read_map(path, MapOptions())
        place = {"start": {"position": [0, 0, 1]}, "target": {"min": [0, 0, 0], "max": [1, 1, 1]}}
        data = {"vehicle": "lee2010", "world": path.name, **place}
        world = scenario_from_dict(data, path.parent).world
        start, goal = COURSE_TASKS.get(path.name, (found.start, found.goal))
        if start is not None:
            yield Task(name, world, np.array(start, float), np.array(goal, float))
        rng = np.random.default_rng(0)
        for number in range(RANDOM_TASKS):
            yield Task(f"{name} #{number + 1}", world, *_far_apart(world, rng))


def _far_apart(world, rng):
    """Draw two clear points, preferring a pair with an obstacle between them."""
    index, bounds = ObstacleIndex(world), world.bounds
    points = rng.uniform(bounds.min, bounds.max, (400, 3))
    points = np.array([point for point in points if index.is_clear(Box(point, point), 0.3)])
    pairs = points[: len(points) // 2 * 2].reshape(-1, 2, 3)
    far = [pair for pair in pairs if np.linalg.norm(pair[0] - pair[1]) > 0.4 * bounds.size.max()]
    hidden = [
        pair
        for pair in far
        if not all(index.is_clear(Box(point, point), 0.1) for point in np.linspace(*pair, 60))
    ]
    return (hidden or far or pairs)[0]


def free_boxes(world, margin):
    """Cover the free space with maximal boxes, for planners that take those and not obstacles."""
    world = World(world.bounds, sliced(world.obstacles, COVER))
    cells = Cells(world.bounds.grown(-margin), world.obstacles.grown(margin))
    leaves, index = cells.leaves(FREE), ObstacleIndex(world)
    boxes = []
    pieces = BoxSet(cells.low[:, leaves].T, cells.high[:, leaves].T)
    for piece in sorted(pieces, key=lambda piece: -piece.size.prod()):
        if any(box.grown(1e-9).contains([piece.min, piece.max]) for box in boxes):
            continue
        for _ in range(4):  # a box grows only so far at a time
            piece = index.grow(piece, margin)[0].grown(-margin)
        boxes.append(piece)
    return BoxSet.of(boxes)
