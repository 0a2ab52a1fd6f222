"""Flight and planning times against scsplanning and fastpathplanning, on the same free space.

    python -m benchmarks.planner_peers [--maps FOLDER]

All fly from rest to rest between the same two points, under the same limits on each axis.
"""

import argparse
import contextlib
import io
import itertools
import signal
import time
import warnings
from dataclasses import replace
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from benchmarks.planner_maps import free_boxes, tasks
from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.errors import NoPlan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.certificate import ErrorBounds, Errors, ReferenceLimits
from quad_reach_avoid.model.scenario import Limits, Start, Target
from quad_reach_avoid.planning.planner import plan_within

MARGIN, SPEED, ACCELERATION = 0.08, 2.0, 2.0  # m, m/s, m/s²
PATIENCE = 10.0  # s of CPU, after which a peer has failed


class Region(NamedTuple):
    box: Box
    planes: np.ndarray = np.zeros((0, 4))  # rows (n, b), with n · x ≤ b


def ours(task):
    """Return the plan and its CPU seconds.

    The certificate is derived and timed, and then its bounds are replaced by the common ones.
    """
    paper = load_scenario("paper")
    began = time.process_time()
    scenario = resolve(paper)
    certificate = replace(
        bound_errors(scenario),
        errors=ErrorBounds.constant(Errors(MARGIN, 0.0, 0.0)),
        reference=ReferenceLimits(np.full(3, -ACCELERATION), np.full(3, ACCELERATION)),
    )
    scenario = replace(
        scenario,
        world=task.world,
        start=Start(task.start),
        targets=(Target(Box.around(task.goal).grown(MARGIN + 2e-4)),),
        limits=Limits(np.full(3, SPEED)),
    )
    return plan_within(scenario, certificate), time.process_time() - began


def fastpathplanning(task, boxes):
    """Return its flight time, its CPU seconds with and without preprocessing, and its boxes.

    It minimises acceleration in a given time, so its curve is then scaled to meet the limits.
    """
    import fastpathplanning as fpp
    from fastpathplanning.polygonal import iterative_planner

    rest = {1: np.zeros(3)}
    horizon = 2 + 2 * np.linalg.norm(task.goal - task.start) / SPEED
    began = time.process_time()
    # It looks for paths through intersections, and one box alone has none.
    copies = 3 if len(boxes) < 3 else 1
    low, high = (np.tile(corners, (copies, 1)) for corners in (boxes.min, boxes.max))
    space = fpp.SafeSet(low, high, verbose=False)
    prepared = time.process_time()
    path = fpp.plan(space, task.start, task.goal, horizon, [0, 1], rest, rest, verbose=False)
    ended = time.process_time()
    speed, acceleration = (
        max(
            np.abs(piece(t)).max()
            for piece in rate.beziers
            for t in np.linspace(piece.a, piece.b, 20)
        )
        for rate in (path.derivative(), path.derivative().derivative())
    )
    flight = horizon * max(speed / SPEED, np.sqrt(acceleration / ACCELERATION))
    first = space.G.shortest_path(task.goal)[0](task.start)[0]
    numbers = iterative_planner(space.B, task.start, task.goal, first, False)[0]
    tube = [Region(Box(low[n], high[n])) for n in numbers]
    return flight, ended - began, ended - prepared, tube


def scsplanning(task, tube):
    """Return its flight time through a sequence of regions, which it does not itself search for."""
    from pybezier import BezierCurve
    from pydrake.all import Hyperrectangle
    from scsplanning import biconvex

    if not hasattr(BezierCurve, "domain_split"):  # the name by which scsplanning calls it
        BezierCurve.domain_split = BezierCurve.split_domain
    regions = [convex_set(region) for region in tube]
    limits = (Hyperrectangle([-limit] * 3, [limit] * 3) for limit in (SPEED, ACCELERATION))
    return biconvex(task.start, task.goal, regions, *limits, 5).duration


def convex_set(region):
    from pydrake.all import HPolyhedron, Hyperrectangle

    box = Hyperrectangle(region.box.min - 1e-6, region.box.max + 1e-6)
    if not len(region.planes):
        return box
    cuts = HPolyhedron(region.planes[:, :3], region.planes[:, 3] + 1e-6)
    return cuts.Intersection(box.MakeHPolyhedron())


def attempt(peer, *arguments):
    """Return a peer's answer, or None if it fails or does not end."""

    def interrupt(*_):
        raise TimeoutError

    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, PATIENCE, 1.0)
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return peer(*arguments)
        except Exception:
            return None
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)


def shortened(tube):
    """Drop each region whose neighbours meet, which scsplanning asks of its input."""
    kept = tube[:1]
    for region, after in itertools.pairwise(tube[1:]):
        if not convex_set(kept[-1]).IntersectsWith(convex_set(after)):
            kept.append(region)
    return kept + tube[1:][-1:]


def tube_of(plan):
    regions = (Region(segment.box, segment.planes) for segment in plan.segments)
    return list({(*r.box.min, *r.box.max, *r.planes.flat): r for r in regions}.values())


def quickest_by_scsplanning(task, tubes):
    tubes = tubes + [short for tube in tubes if len(short := shortened(tube)) < len(tube)]
    return min(filter(None, (attempt(scsplanning, task, tube) for tube in tubes)), default=np.nan)


def compare(task, peers):
    plan, seconds = ours(task)
    tubes, fast = [tube_of(plan)], [np.nan] * 3
    if "fastpathplanning" in peers:
        boxes = free_boxes(task.world, MARGIN)
        *fast, tube = attempt(fastpathplanning, task, boxes) or [*fast, None]
        tubes += [tube] if tube else []
    best = quickest_by_scsplanning(task, tubes) if "scsplanning" in peers else np.nan
    # No curve beats the slowest axis flown bang-bang with no obstacles.
    distance = np.abs(task.goal - task.start).max()
    peak = min(SPEED, np.sqrt(distance * ACCELERATION))
    floor = distance / peak + peak / ACCELERATION
    return plan.duration, best, fast[0], floor, seconds, fast[1], fast[2]


def summary(label, ratios):
    ratios = ratios[np.isfinite(ratios)]
    if len(ratios):
        print(
            f"{label}: median {np.median(ratios):.3f}, from {ratios.min():.2f} to "
            f"{ratios.max():.2f}; the other is better in {(ratios > 1).sum()} of {len(ratios)}"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--maps", help="a folder of maps; without it, generated worlds")
    every = list(tasks(parser.parse_args().maps))
    peers = [name for name in ("scsplanning", "fastpathplanning") if find_spec(name)]
    if len(peers) < 2:
        print(
            f"Installed peers: {peers or 'none'}. The obstacle-free floor stands in as a baseline."
        )
    compare(every[0], peers)  # so that no import is timed
    print(f"{'':36}{'flight, s':^32}{'CPU, s':^24}")
    print(f"{'task':36}    ours     scs     fpp   floor    ours     fpp  online")
    rows = []
    for task in every:
        try:
            rows.append(compare(task, peers))
            print(f"{task.name:36}" + "".join(f"{value:8.3f}" for value in rows[-1]), flush=True)
        except NoPlan as refusal:
            print(f"{task.name:36}{refusal}")
    flight, scs, fast, floor, seconds, fast_seconds, online = np.array(rows).T
    print(f"{len(rows)} of {len(every)} solved; scsplanning {np.isfinite(scs).sum()}, ", end="")
    print(f"fastpathplanning {np.isfinite(fast).sum()}")
    summary("flight time over the better peer's", flight / np.fmin(scs, fast))
    summary("flight time over scsplanning's", flight / scs)
    summary("flight time over fastpathplanning's", flight / fast)
    summary("flight time over the obstacle-free floor", flight / floor)
    summary("planning time over fastpathplanning's", seconds / fast_seconds)
    summary("the same, without its preprocessing", seconds / online)


if __name__ == "__main__":
    main()
