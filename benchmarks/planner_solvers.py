"""Whole plans by each method's own solver, and by OSQP.

python -m benchmarks.planner_solvers
"""

import numpy as np

from benchmarks.planner import timed
from benchmarks.worlds import random_scenario
from quad_reach_avoid import NoPlan, load_scenario, plan

WORLDS, SEEDS = 24, 5


def compare(name, tasks):
    ratios, lost = [], 0
    for task in tasks:
        own, own_seconds = timed(plan, *task)
        if not isinstance(own, NoPlan):
            found, seconds = timed(plan, *task, None, "osqp")
            if isinstance(found, NoPlan):
                lost += 1
            else:
                ratios.append((found.duration / own.duration, seconds / own_seconds))
    (flight, seconds), (longest, _) = np.median(ratios, axis=0), np.max(ratios, axis=0)
    print(
        f"{name}: OSQP solved {len(ratios)} of {len(ratios) + lost}. Flight time over the own "
        f"solver's: median {flight:.2f}, at most {longest:.2f}. Planning time: {seconds:.1f}"
    )


def main():
    paper = load_scenario("paper")
    plan(paper, solver="osqp")  # so that no import is timed
    compare("default, random worlds", [(random_scenario(n), "robust", 0) for n in range(WORLDS)])
    compare("published, the paper's scenario", [(paper, "published", n) for n in range(SEEDS)])


if __name__ == "__main__":
    main()
