"""Small tasks for the planner, and a check of a plan that does not use `verify`."""

from dataclasses import replace
from functools import cache

import numpy as np

from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.scenario import Limits, Norms, Start, Target, World


@cache
def paper():
    return load_scenario("paper")


def box(low, high):
    return Box(np.array(low, dtype=float), np.array(high, dtype=float))


def around(point, half=0.5, **more):
    return Target(Box.around(point).grown(half), **more)


def task(obstacles=(), start=(1, 1, 1.5), targets=None, radius=0.1, velocity=(0, 0, 0), **limits):
    """The paper's vehicle, with a body, in a room of 8 by 4 by 3 m."""
    return replace(
        paper(),
        vehicle=replace(paper().vehicle, radius=radius),
        world=World(box([0, 0, 0], [8, 4, 3]), BoxSet.of(box(*pair) for pair in obstacles)),
        start=Start(np.array(start, dtype=float), np.array(velocity, dtype=float)),
        targets=tuple(targets or [around([7, 1, 1.5])]),
        limits=Limits(**{"velocity": np.full(3, 2.5), "acceleration": np.ones(3), **limits}),
    )


def wall_with_gap(x, width, thickness=0.1):
    """A wall across the room, with a gap from floor to ceiling centred on y = 2."""
    return [
        ([x, 0, 0], [x + thickness, 2 - width / 2, 3]),
        ([x, 2 + width / 2, 0], [x + thickness, 4, 3]),
    ]


def assert_safe_when_sampled(plan, step=0.004):
    """Sample the curve densely, and hold it against the world, the limits and the targets."""
    scenario, bounds = plan.scenario, plan.certificate.errors
    times = np.union1d(np.arange(plan.start_time, plan.end_time + 0.1, step), plan.times)
    reference = plan.trajectory.sample(times)
    points, steps = reference.position.T, bounds.times.searchsorted(times, side="right") - 1
    errors, world = bounds.position[steps], scenario.world
    clearance = np.minimum(points - world.bounds.min, world.bounds.max - points).min(axis=1)
    for index, obstacle in enumerate(world.obstacles):
        distances = np.linalg.norm(points - points.clip(obstacle.min, obstacle.max), axis=1)
        if isinstance(world.obstacles, Solids):
            distances = world.obstacles.take([index]).point_distances(points)[:, 0]
        clearance = np.minimum(clearance, distances)
    assert np.all(clearance >= errors + scenario.vehicle.radius)
    assert np.all(
        np.abs(reference.velocity.T) + bounds.velocity[steps, None] <= scenario.limits.velocity
    )
    limits = plan.certificate.reference
    assert np.all(limits.acceleration_max >= reference.acceleration.T)
    assert np.all(limits.acceleration_min <= reference.acceleration.T)
    assert np.all(np.abs(reference.jerk.T) <= limits.jerk)
    assert np.all(np.abs(reference.snap.T) <= limits.snap)
    for order, most in enumerate(limits.horizontal[:4], start=1):
        assert np.hypot(*reference[order][:2]).max() <= most
    for (x, y, z), error, norms in (
        (reference.velocity, bounds.velocity[steps], scenario.limits.velocity_norms or Norms()),
        (reference.acceleration, 0.0, scenario.limits.acceleration_norms or Norms()),
    ):
        sizes = np.array([np.sqrt(x * x + y * y + z * z), np.hypot(x, y), z, -z]) + error
        assert np.all(sizes.max(axis=1) <= [norms.norm, norms.horizontal, norms.up, norms.down])
    visited = 0
    for target in scenario.targets:
        depths = np.minimum(points - target.box.min, target.box.max - points).min(axis=1)
        later = np.flatnonzero(depths[visited:] >= errors[visited:])
        assert len(later)
        visited += later[0]
    assert depths[-1] >= errors[-1]
    assert np.abs(np.array(plan.trajectory.at(plan.end_time - 1e-9)[1:4])).max() < 1e-4
