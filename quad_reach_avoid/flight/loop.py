"""Fitting a scenario to the control loop that will fly it."""

from dataclasses import replace

from quad_reach_avoid.model.certificate import PUBLISHED
from quad_reach_avoid.model.scenario import Scenario

DEFAULT_PERIOD = 0.004  # s


def sampled(scenario: Scenario, method: str, period: float, latency: float) -> Scenario:
    """Give a scenario that assumes continuous control the timing of a real loop.

    No node runs continuously, so its certificate has to cover the sampling. A scenario that
    states a period keeps its timing, and the published method has no way to cover any.
    """
    budget = scenario.uncertainty
    if method == PUBLISHED or budget.period:
        return scenario
    budget = replace(budget, period=period, latency=max(budget.latency, latency))
    return replace(scenario, uncertainty=budget)
