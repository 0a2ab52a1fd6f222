"""When a plan is done with each of its targets."""

from dataclasses import replace

from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.model.plan import Plan


def departures(plan: Plan) -> list[float]:
    """Return a time on the flight's clock for each target. The last is never before the end.

    What the plan spends in the last target before its end counts towards that target's dwell.
    """
    targets = plan.scenario.targets
    twice = replace(plan, scenario=replace(plan.scenario, targets=(*targets, targets[-1])))
    *times, last = (visit.departure for visit in find_visits(twice)[:-1])
    return [*times, max(last, plan.end_time)]
