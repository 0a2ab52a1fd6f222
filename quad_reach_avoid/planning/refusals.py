"""Why there is no plan, and the quick checks that find out before any search."""

import numpy as np

from quad_reach_avoid.errors import BadInput, NoPlan
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import LARGEST, MAX_EXTENT, Scenario, World
from quad_reach_avoid.planning.allowance import Allowance

MAX_OBSTACLES = 200_000
MAX_TARGETS = 1_000
MAX_YAW = 1e4  # rad, at the start: with more, rounding would break the yaw's continuity

# Routes keep this much more than the margin, so that a solver's tolerance cannot use it up.
SLACK = 1e-4  # m


class NoPath(NoPlan):
    """No route has the clearance that the certificate needs. This is proved, not suspected."""

    def __init__(
        self,
        message: str,
        margin: float = 0.0,
        passable_margin: float | None = None,
        blocked_at: Array | None = None,
        obstacles: tuple[int, ...] = (),
    ) -> None:
        super().__init__(message)
        self.margin = margin  # m: the tracking error plus the vehicle's radius
        self.passable_margin = (
            passable_margin  # m: one that gets past; None if none does, or in flight
        )
        self.blocked_at = blocked_at  # where the way is blocked
        self.obstacles = obstacles  # those that block it, from 0; messages count from 1


class GaveUp(NoPlan):
    """The planner stopped trying. A plan may exist all the same."""

    def __str__(self) -> str:
        return f"gave up: {self.args[0]}"


def check_size(scenario: Scenario) -> None:
    """Refuse a task that is past the stated limits."""
    world = scenario.world
    if len(world.obstacles) > MAX_OBSTACLES:
        raise BadInput(
            f"world: {len(world.obstacles):,} obstacles, but the planner takes at most "
            f"{MAX_OBSTACLES:,}. Crop the map, or use larger voxels."
        )
    if not (width := world.bounds.size.max()) <= MAX_EXTENT:
        raise BadInput(
            f"world.bounds: they are {width:g} m across, but the planner takes at most "
            f"{MAX_EXTENT:g} m. Give smaller ones."
        )
    if not np.abs([world.bounds.min, world.bounds.max]).max() <= MAX_EXTENT:
        origin = np.floor(world.bounds.min) + 0.0
        listed = ", ".join(f"{value:.0f}" for value in origin)
        raise BadInput(
            f"world.bounds: they reach over {MAX_EXTENT:g} m from the origin, where PX4's numbers "
            f"are too coarse. Subtract [{listed}] from each position in the scenario, which puts "
            f"the start at {describe(scenario.start.position - origin)}. If it names a map, give "
            f"world.origin: [{listed}] too."
        )
    if not 1 <= len(scenario.targets) <= MAX_TARGETS:
        raise BadInput(
            f"targets: there are {len(scenario.targets)}, but a plan takes 1 to {MAX_TARGETS:,}."
        )
    start = scenario.start
    _check_numbers("start", [*start.position, *start.velocity], LARGEST)
    _check_numbers("start.yaw", [start.yaw], MAX_YAW)
    for index, target in enumerate(scenario.targets):
        numbers = [*target.box.min, *target.box.max, target.dwell, target.yaw or 0.0]
        _check_numbers(target_name(scenario, index), numbers, LARGEST)


def _check_numbers(name: str, numbers: list[float], most: float) -> None:
    for number in numbers:
        if not abs(number) <= most:
            raise BadInput(
                f"{name}: it holds {number:g}, but the planner takes at most {most:g} in size."
            )


def describe(point: Array) -> str:
    return "(" + ", ".join(f"{value + 0.0:g}" for value in np.round(point, 3)) + ")"


def needs(error: float, radius: float) -> str:
    return (
        f"{error + radius:.3f} m ({error:.3f} m of tracking error and a radius of {radius:.3g} m)"
    )


def target_name(scenario: Scenario, index: int) -> str:
    return "the target" if len(scenario.targets) == 1 else f"target {index + 1}"


def check_clear(
    world: World, point: Array, name: str, error: float, radius: float, advice: str
) -> None:
    """Refuse a point that is nearer than the margin to an obstacle or the bounds."""
    index, distance = world.obstacles.nearest(Box(point, point))
    depth = world.bounds.depth(point)
    clearance = min(distance, depth)
    if clearance >= error + radius:
        return
    if depth <= distance:
        where = f"{abs(depth):.3f} m {'inside' if depth >= 0 else 'outside'} the world's bounds"
    else:
        where = (f"{distance:.3f} m from" if distance else "in") + f" obstacle {index + 1}"
    raise NoPath(
        f"{name} {describe(point)} is {where}, but needs a clearance of "
        f"{needs(error, radius)}. {advice}",
        margin=error + radius,
        passable_margin=clearance if clearance > 0 else None,
        blocked_at=point,
        obstacles=() if depth <= distance else (index,),
    )


def check_start(scenario: Scenario, error: float) -> None:
    position, radius = scenario.start.position, scenario.vehicle.radius
    advice = "Move start.position into the open air."
    nearest = scenario.world.obstacles.nearest(Box(position, position))[1]
    if min(nearest, scenario.world.bounds.depth(position)) > radius:
        advice = "Move start.position. A tighter initial_set may also do."
    check_clear(scenario.world, position, "the start", error, radius, advice)


def check_start_speed(scenario: Scenario, allowance: Allowance, error: float) -> None:
    """Refuse a velocity limit that the tracking error, or the start itself, uses up."""
    velocity = scenario.start.velocity
    speeds = np.append([-velocity, velocity], [np.hypot(*velocity[:2]), np.linalg.norm(velocity)])
    tops = np.append(allowance.top_speeds(error), allowance.top_norms(1, error))
    worst = int((tops - speeds.clip(0.0)).argmin())
    if max(speeds[worst], 0.0) < tops[worst]:
        return
    way = [*(f"along {axis}" for axis in "xyzxyz"), "horizontally", "in all"][worst]
    if tops[worst] <= 0:
        raise NoPlan(
            f"limits.velocity {way} is {tops[worst] + error:.3g} m/s, and the tracking error alone "
            f"may be {error:.3f} m/s. Raise it well above that."
        )
    raise NoPlan(
        f"start.velocity {way} is {speeds[worst]:g} m/s, and the curve may reach only "
        f"{tops[worst]:.3f} m/s, given limits.velocity {way} and {error:.3f} m/s of tracking "
        "error. Lower start.velocity."
    )


def check_targets(scenario: Scenario, error: float) -> None:
    """Refuse a target that cannot hold the error ball, or lies too near the bounds or a box."""
    world, radius = scenario.world, scenario.vehicle.radius
    room = world.bounds.grown(-error - radius)
    for index, target in enumerate(scenario.targets):
        name, core = target_name(scenario, index), target.box.grown(-error)
        if core.is_empty:
            width = float(target.box.size.min())
            raise NoPath(
                f"{name} at {describe(target.box.center)} is {width:.3f} m across, but must hold "
                f"a ball of tracking error {2 * error:.3f} m across. Enlarge it.",
                margin=error + radius,
                passable_margin=width / 2 + radius,
                blocked_at=target.box.center,
            )
        name, advice = f"the best point of {name}", "Move the target, or enlarge it."
        usable = core.intersection(room)
        if usable.is_empty:
            inmost = np.clip(world.bounds.center, core.min, core.max)
            check_clear(World(world.bounds), inmost, name, error, radius, advice)
        # Distance from a convex shape is convex, so it is greatest at a corner.
        below, above = world.obstacles.min - usable.min, usable.max - world.obstacles.max
        farthest = np.linalg.norm(np.maximum(np.maximum(below, above), 0.0), axis=1)
        corners = usable.corners
        distances = world.obstacles.take(farthest < error + radius).point_distances(corners)
        if distances.size and distances.max(axis=0).min() < error + radius:
            corner = corners[distances[:, distances.max(axis=0).argmin()].argmax()]
            check_clear(world, corner, name, error, radius, advice)
