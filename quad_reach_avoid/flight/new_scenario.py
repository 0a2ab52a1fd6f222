"""The one rule by which the planner and the monitor take a scenario that comes in flight."""

from dataclasses import fields, replace

from quad_reach_avoid.certify.certificate import same_certificate, with_gains_of
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.scenario import Scenario


def require_same_certificate(new: Scenario, planned: Scenario) -> None:
    """Raise BadInput unless `new` keeps the certificate of a plan's scenario.

    Gains, limits and timing that `new` leaves out were filled in by planning, and are kept.
    """
    given = {f.name: getattr(new.limits, f.name) for f in fields(new.limits)}
    budget, timing = new.uncertainty, planned.uncertainty
    if not budget.period:
        budget = replace(budget, period=timing.period, latency=timing.latency)
    filled = replace(
        with_gains_of(planned, new),
        limits=replace(planned.limits, **{k: v for k, v in given.items() if v is not None}),
        uncertainty=budget,
    )
    if not same_certificate(filled, planned):
        raise BadInput("a new scenario may change only the world and the targets.")
