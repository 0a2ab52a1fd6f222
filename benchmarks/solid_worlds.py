"""Seeded worlds that are not square to the axes, and a flood fill to judge them by."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from benchmarks.worlds import HEIGHT, KINDS, random_scenario
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.geometry.solids import Solids, joined
from quad_reach_avoid.model.scenario import Start, Target, World


def small_x500(seed):
    """The x500's certificate, whose limits do not depend on the heading, in a smaller body."""
    x500 = load_scenario("x500_room")
    world, start, targets = KINDS[seed % len(KINDS)](np.random.default_rng(seed))
    vehicle = replace(x500.vehicle, radius=0.05)
    return replace(x500, vehicle=vehicle, world=world, start=start, targets=targets)


def turned(scenario, yaw):
    """Bounds and targets cannot turn. So walls stand for the bounds, and targets only move."""
    bounds, turn = scenario.world.bounds, from_yaw(yaw)
    low, high = np.tile(bounds.min - 0.2, (4, 1)), np.tile(bounds.max + 0.2, (4, 1))
    low[[0, 1], [0, 1]], high[[2, 3], [0, 1]] = bounds.max[:2], bounds.min[:2]
    obstacles = Solids.like(scenario.world.obstacles + BoxSet(low, high)).turned(yaw)
    return replace(
        scenario,
        world=World(Solids.like(BoxSet.of([bounds])).turned(yaw)[0], obstacles),
        start=Start(turn @ scenario.start.position),
        targets=tuple(
            Target(Box.around(turn @ target.box.center).grown(target.box.size / 2))
            for target in scenario.targets
        ),
    )


def clutter(seed):
    """Every kind of solid, at every angle. One world in three has a slanted wall with a slit."""
    rng, scenario = np.random.default_rng(seed), random_scenario(seed)
    size = np.array([*rng.uniform(6, 11, 2), HEIGHT])
    count = int(size[:2].prod() * rng.uniform(0.03, 0.12))

    def places():
        return rng.uniform(0, size, (count, 3))

    def turns():
        return rng.normal(size=(count, 4)) * np.where(rng.random((count, 1)) < 0.5, 1, [1, 0, 0, 1])

    def between(low, high):
        return rng.uniform(low, high, count)

    parts = [
        Solids.boxes(places(), rng.uniform([0.5, 0, 1], [4, 0.4, 6], (count, 3)), turns()),
        Solids.cylinders(places(), between(0.1, 0.7), between(0.1, 6), turns()),
        Solids.capsules(places(), between(0.1, 0.4), between(0.5, 4), turns()),
        Solids.spheres(places(), between(0.2, 1.1)),
    ]
    if seed % 3 == 0:
        half, slit = rng.uniform(0.2, 0.6), rng.uniform(0.2, 0.7)
        along = (10 + slit / 2) * np.array([-np.sin(2 * half), np.cos(2 * half), 0])
        centers = size / 2 + np.outer([1, -1], along)
        parts.append(Solids.boxes(centers, [0.1, 20, 4], [np.cos(half), 0, 0, np.sin(half)]))
    solids, ends = joined(parts), np.array([[0.6, 0.6, 1.0], size - [0.6, 0.6, 1.0]])
    world = World(
        Box(np.zeros(3), size), solids.take(solids.point_distances(ends).min(axis=0) > 0.5)
    )
    target = Target(Box.around(ends[1]).grown(0.4))
    return replace(scenario, world=world, start=Start(ends[0]), targets=(target,))


def is_solvable(scenario, errors, step=0.1):
    """On a lattice through the start. Half a step more keeps the way between points clear."""
    world, start, radius = scenario.world, scenario.start.position, scenario.vehicle.radius
    margin = errors.settled.position + radius + 1e-3
    room = world.bounds.grown(-margin)
    axes = [
        at + step * np.arange(np.ceil((least - at) / step), np.floor((most - at) / step) + 1)
        for least, at, most in zip(room.min, start, room.max, strict=True)
    ]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    free = np.ones(points.shape[:3], dtype=bool)
    for index, box in enumerate(world.obstacles.grown(margin + step)):
        near = tuple(
            slice(*a.searchsorted(ends)) for a, *ends in zip(axes, box.min, box.max, strict=True)
        )
        distances = world.obstacles.take([index]).point_distances(points[near])[..., 0]
        free[near] &= distances > margin + step / 2
    labels, goal = ndimage.label(free)[0], scenario.targets[0].box.grown(radius - margin)
    own = labels[tuple(a.searchsorted(at - step / 4) for a, at in zip(axes, start, strict=True))]
    clearance = min(world.bounds.depth(start), world.obstacles.point_distances(start).min())
    arrives = (labels[((points >= goal.min) & (points <= goal.max)).all(axis=-1)] == own).any()
    return bool(own and arrives and clearance > errors.peak.position + radius)
