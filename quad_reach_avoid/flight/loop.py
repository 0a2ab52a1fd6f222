"""Fitting a scenario to the control loop that will fly it."""

from dataclasses import replace

from quad_reach_avoid.model.certificate import PUBLISHED
from quad_reach_avoid.model.scenario import Scenario

DEFAULT_PERIOD = 0.004  # s
LONGEST_CONTINUOUS_PERIOD = 0.0125  # s: the slowest loop that may fly a plan which states none
_RATE_TOLERANCE = 1.05  # jitter about the period is reported in flight, and stops no start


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


def rate_objection(scenario: Scenario, period: float | None) -> str:
    """Return why odometry with this usual period cannot fly the scenario, or an empty string."""
    if period is None:
        return "the odometry's rate is not known yet"
    allowed = scenario.uncertainty.period or LONGEST_CONTINUOUS_PERIOD
    if period <= allowed * _RATE_TOLERANCE:
        return ""
    return (
        f"the odometry comes at {1 / period:.0f} Hz, and the plan needs {1 / allowed:.0f} Hz: "
        "raise its rate, or plan with a longer uncertainty.period"
    )
