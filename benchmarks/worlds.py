"""Seeded random worlds, and a search that shares nothing with the planner, to judge them by."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import Limits, Start, Target, Uncertainty, World

HEIGHT = 3.0  # m


def forest(rng, trees=None):
    """Pillars and floating crates, about one in each two square metres."""
    trees = trees or int(rng.integers(20, 90))
    side = np.sqrt(trees / rng.uniform(0.4, 0.9) if trees < 500 else trees / 0.4)
    centres = rng.uniform(0, [side, side, HEIGHT], (trees, 3))
    halves = rng.uniform(0.05, 0.35, (trees, 3))
    halves[rng.random(trees) < 0.7, 2] = HEIGHT
    return _task([side, side, HEIGHT], centres - halves, centres + halves)


def maze(rng):
    """A maze with one way between any two cells. Some walls have no thickness."""
    count, pitch = int(rng.integers(3, 8)), rng.uniform(1.0, 1.8)
    half = rng.choice([0.0, 0.005, 0.1])
    group = np.arange(count * count).reshape(count, count)
    walls = [(x, y, a) for x in range(count) for y in range(count) for a in (0, 1)]
    low, high = [], []
    for x, y, axis in rng.permutation(walls):
        if (x, y)[axis] == count - 1:
            continue
        beyond = (x + 1 - axis, y + axis)
        if group[x, y] != group[beyond]:
            group[group == group[beyond]] = group[x, y]
        else:
            low.append([beyond[0] * pitch - half, beyond[1] * pitch - half, 0])
            high.append([(x + 1) * pitch + half, (y + 1) * pitch + half, HEIGHT])
    return _task([count * pitch, count * pitch, HEIGHT], low, high, clearing=None)


def gaps(rng):
    """Walls with one small window each; or pairs of walls whose edges nearly meet on a slant."""
    count, low, high = int(rng.integers(1, 5)), [], []
    for x in 1.6 + 1.8 * np.arange(count):
        depth, width = rng.uniform(0, 0.4), rng.uniform(0.25, 0.8)
        y, z = rng.uniform(0.2, 3.0), rng.uniform(0.2, 2.0)
        if rng.random() < 0.3:
            slant = width / np.sqrt(2)
            low += [[x - 0.2, 0, 0], [x + slant, y + slant, 0]]
            high += [[x, y, HEIGHT], [x + slant + 0.2, 4, HEIGHT]]
        else:
            low += [[x, 0, 0], [x, y + width, 0], [x, y, 0], [x, y, z + width]]
            ends = [[y, HEIGHT], [4, HEIGHT], [y + width, z], [y + width, HEIGHT]]
            high += [[x + depth, *end] for end in ends]
    return _task([1.8 * count + 2.6, 4, HEIGHT], low, high, clearing=None)


def corridor(rng):
    """A passage up to 150 m long, with baffles from its sides, floor and ceiling."""
    size = np.array([rng.uniform(30, 150), 1.6, HEIGHT])
    low, high = [], []
    for x in np.sort(rng.uniform(2, size[0] - 2.5, int(rng.integers(3, 30)))):
        least, most, axis = np.array([x, 0, 0]), np.array([x + 0.1, *size[1:]]), rng.integers(1, 3)
        share = rng.uniform(0.2, 0.6)
        if rng.random() < 0.5:
            most[axis] *= share
        else:
            least[axis] = size[axis] * (1 - share)
        low.append(least)
        high.append(most)
    return _task(size, low, high, clearing=None)


KINDS = (forest, maze, gaps, corridor)


def _task(size, low, high, clearing=0.7):
    """Return a world, a start in one corner and the targets: one box, in the opposite corner."""
    size = np.array(size, dtype=float)
    start, goal = np.array([0.5, 0.5, 1.0]), size - [0.5, 0.5, 1.0]
    obstacles = BoxSet(np.array(low), np.array(high))
    if clearing:
        away = np.minimum(*(obstacles.distances(Box(p, p)) for p in (start, goal))) > clearing
        obstacles = BoxSet(obstacles.min[away], obstacles.max[away])
    target = Target(Box(goal - 0.4, goal + 0.4))
    return World(Box(np.zeros(3), size), obstacles), Start(start), (target,)


def is_solvable(scenario, errors, step=0.04):
    """Whether a flood fill finds a way, clear by the settled error, the radius and a millimetre.

    The start itself must be clear by the peak error, since the vehicle waits there.
    """
    world, start, error = scenario.world, scenario.start.position, errors.settled.position
    clearance = min(world.bounds.depth(start), world.obstacles.nearest(Box(start, start))[1])
    if clearance < errors.peak.position + scenario.vehicle.radius + 1e-3:
        return False
    margin = error + scenario.vehicle.radius + 1e-3
    room = world.bounds.grown(-margin)
    goal = scenario.targets[0].box.grown(-error - 1e-3).intersection(room)
    if goal.is_empty:
        return False
    task = room, world.obstacles, start, goal, margin
    return _flood_between_faces(*task) or _flood_by_distance(*task, step)


def _flood_between_faces(room, obstacles, start, goal, margin):
    """Exact, for obstacles grown along each axis: the grid's planes are their faces."""
    grown = obstacles.grown(margin)
    planes = np.vstack([grown.min, grown.max, room.min, room.max, goal.min, goal.max, start])
    axes = [np.unique(values) for values in planes.clip(room.min, room.max).T]
    centres = [(axis[1:] + axis[:-1]) / 2 for axis in axes]
    free = np.ones([len(axis) for axis in centres], dtype=bool)
    for box in grown:
        free[_inside(centres, box)] = False
    return _connects(free, centres, start, goal)


def _flood_by_distance(room, obstacles, start, goal, margin, step):
    """On a lattice through the start. Half a step more keeps the way between points clear."""
    axes = [
        at + step * np.arange(np.ceil((least - at) / step), np.floor((most - at) / step) + 1)
        for least, at, most in zip(room.min, start, room.max, strict=True)
    ]
    free, reach = np.ones([len(axis) for axis in axes], dtype=bool), margin + step / 2
    for box in obstacles:
        near = _inside(axes, box.grown(reach))
        x, y, z = (
            (axis[part] - axis[part].clip(least, most)) ** 2
            for axis, part, least, most in zip(axes, near, box.min, box.max, strict=True)
        )
        free[near] &= x[:, None, None] + y[:, None] + z > reach**2
    return _connects(free, axes, start - step / 4, goal)


def _inside(axes, box):
    return tuple(
        slice(*axis.searchsorted([least, most]))
        for axis, least, most in zip(axes, box.min, box.max, strict=True)
    )


def _connects(free, axes, start, goal):
    labels = ndimage.label(free)[0]
    own = labels[tuple(axis.searchsorted(at) for axis, at in zip(axes, start, strict=True))]
    return bool(own and (labels[_inside(axes, goal)] == own).any())


def random_scenario(seed):
    """The paper's vehicle with a body, in each kind of world, under random limits and wind."""
    rng, paper = np.random.default_rng(seed), load_scenario("paper")
    world, start, targets = KINDS[seed % len(KINDS)](rng)
    speed, acceleration = rng.uniform(1.5, 4.0), rng.uniform(1.0, 3.0)
    limits = Limits(np.full(3, speed), acceleration=acceleration * np.array([1, 1, 0.5]))
    wind, variant = 0.0, seed // len(KINDS) % 3
    if variant:
        jerk, snap = ((8.0, 40.0), (2.0, 5.0))[variant - 1]
        limits, wind = replace(limits, jerk=np.full(3, jerk), snap=np.full(3, snap)), 0.2 * variant
    return replace(
        paper,
        vehicle=replace(paper.vehicle, radius=rng.uniform(0.08, 0.2)),
        world=world,
        start=start,
        targets=targets,
        limits=limits,
        uncertainty=Uncertainty(force=wind),
    )
