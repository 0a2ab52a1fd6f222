"""Convex polytopes along a route, each grown round one of its chords."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.separation import separating_normals
from quad_reach_avoid.geometry.solids import Solids, unit
from quad_reach_avoid.planning.allowance import Allowance
from quad_reach_avoid.planning.index import ObstacleIndex
from quad_reach_avoid.planning.refusals import SLACK, GaveUp, describe
from quad_reach_avoid.planning.tube.leg import Leg

_LONGEST_CHORD = 12.0  # m: among many obstacles, a longer one gets a thin region
_SHORTEST_CHORD = 1e-4  # m
_REACH = 8.0  # m: how far a region grows past its chord and its margin
_BENDS = (0.4, 0.2, 0.1, 0.05, 1e-6)  # m that a chord may stray from the route, tried in turn
_LOOKAHEAD = 200  # points of the route
_BATCH = 64  # obstacles whose planes are worked out at once
_SQUARE = 0.7  # of the widest gap: enough to prefer an obstacle's own face, which keeps corners
_ROUNDING = 1e-9  # m


def polytope_tube(
    index: ObstacleIndex, allowance: Allowance, route: Array, times: Array, held: int
) -> list[Leg]:
    """Cover a polyline, each of whose edges is clear by the settled margin.

    `times` estimate when its points are passed. The first `held` of them cannot be later, and
    stay on the route. Later ones may be cut off.
    """
    settled = float(allowance.error_at(np.inf)) + allowance.radius
    route, times = _divided(route, times, held)
    legs: list[Leg] = []
    while len(route) > 1:
        margins = allowance.sloped_errors(times[:_LOOKAHEAD])[0] + allowance.radius
        leg = _grow(index, route[0], route[1], float(margins[0])) if held else None
        if leg is None and held and not legs:
            # The first region must hold the start at once; the route beyond may have to wait.
            leg = _grow(index, route[0], route[0], settled, float(margins[0]))
            if leg and leg.depths(route[1]) < settled:
                legs.append(leg)
                leg = None
        last = 1
        for end in _chord_ends(route, held) if leg is None else ():
            if leg := _grow(index, route[0], route[end], settled, float(margins[0])):
                last = end
                break
        if leg is None:
            if np.linalg.norm(route[1] - route[0]) < _SHORTEST_CHORD:
                raise GaveUp(f"no free region was found round {describe(route[0])}.")
            route, times = (np.insert(a, 1, (a[0] + a[1]) / 2, axis=0) for a in (route, times))
            if held > 1:
                raise GaveUp(f"the vehicle passes too near an obstacle at {describe(route[0])}.")
            continue
        # With nothing to spare, a curve that stops at the point would touch its region's face.
        inside = leg.depths(route[: len(margins)]) >= margins + SLACK / 100
        inside[: last + 1] = True
        reached = int(np.append(inside, False).argmin()) - 1
        kept = [0, *range(1, min(held, last)), *range(last, reached + 1)]
        legs.append(replace(leg, points=route[kept]))
        route, times, held = route[reached:], times[reached:], max(held - reached, 0)
    return legs


def _divided(route: Array, times: Array, held: int) -> tuple[Array, Array]:
    """Cut the long edges, so that a leg can end part of the way along one."""
    counts = np.ceil(np.linalg.norm(np.diff(route, axis=0), axis=1) / (_LONGEST_CHORD / 4))
    counts[: max(held - 1, 0)] = 1
    ends = np.concatenate([[0.0], np.cumsum(counts.clip(1))])
    steps = np.arange(ends[-1] + 1)
    *axes, times = (np.interp(steps, ends, column) for column in (*route.T, times))
    return np.column_stack(axes), times


def _chord_ends(route: Array, held: int) -> Iterator[int]:
    """Yield points to which the route is ever straighter. The last is the next point."""
    spokes = route[1:_LOOKAHEAD] - route[0]
    travelled = np.cumsum(np.linalg.norm(np.diff(route[:_LOOKAHEAD], axis=0), axis=1))
    spokes = spokes[: 1 if held > 1 else max(int(travelled.searchsorted(_LONGEST_CHORD)), 1)]
    aside = np.linalg.norm(np.cross(unit(spokes)[:, None], spokes), axis=2)
    strays = np.tril(aside).max(axis=1)
    yield from sorted({1, *(np.flatnonzero(strays <= bend)[-1] + 1 for bend in _BENDS)})[::-1]


def _grow(
    index: ObstacleIndex, start: Array, end: Array, margin: float, wanted: float = 0.0
) -> Leg | None:
    """Return a region that holds the chord `margin` deep, and `wanted` deep if it can.

    The nearest obstacle gets a tangent plane, and so on among those that no plane has cut off.
    """
    wanted = max(wanted, margin)
    walls = Box.around([start, end]).grown(wanted + _REACH).intersection(index.world.bounds)
    left, heading, planes = index.near(walls, 0.0), unit(end - start), []
    while len(left):
        spokes = (left.min + left.max) / 2 - start
        spokes -= np.outer((spokes @ heading).clip(0.0, (end - start) @ heading), heading)
        roughly = np.linalg.norm(spokes, axis=1) - np.linalg.norm(left.max - left.min, axis=1) / 2
        order = np.argsort(roughly, kind="stable")
        batch, left = Solids.like(left.take(order[:_BATCH])), left.take(order[_BATCH:])
        normals, gaps = separating_normals(start, end, batch)
        widest = gaps.max(axis=0)
        if widest.min() < margin - _ROUNDING:
            return None
        square = gaps[:3].max(axis=0) >= np.maximum(_SQUARE * widest, np.minimum(wanted, widest))
        square &= batch.disc + batch.ball == 0
        chosen = np.where(square, gaps[:3].argmax(axis=0), gaps.argmax(axis=0))
        normals = normals[chosen, np.arange(len(batch))]
        lowest = batch.lowest_along(normals)
        beyond = lowest >= lowest.diagonal()[:, None] - _ROUNDING
        uncut, used = np.ones(len(batch), dtype=bool), []
        for member in np.argsort(widest, kind="stable").tolist():
            if uncut[member]:
                uncut &= ~beyond[member]
                used.append(member)
        planes.append(np.column_stack([normals[used], lowest.diagonal()[used]]))
        cut = left.lowest_along(planes[-1][:, :3]) >= planes[-1][:, 3:] - _ROUNDING
        left = left.take(~cut.any(axis=0))
    return Leg(np.array([start, end]), walls, planes=np.vstack([np.zeros((0, 4)), *planes]))
