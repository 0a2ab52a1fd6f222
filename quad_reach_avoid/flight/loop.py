"""Fitting a scenario to the control loop that will fly it."""

from dataclasses import replace

from quad_reach_avoid.certify.route import Timing
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.model.scenario import Scenario

DEFAULT_PERIOD = 0.004  # s
_RATE_TOLERANCE = 1.05  # jitter about the period is reported in flight, and stops no start


def sampled(scenario: Scenario, method: str, period: float, latency: float) -> Scenario:
    """Give a scenario that assumes continuous control the timing of a real loop.

    No node runs continuously, so its certificate has to cover the sampling. A scenario that
    states a period keeps its timing, as does one whose proof takes no bound on it.
    """
    budget = scenario.uncertainty
    if budget.period or route_for(scenario, method).timing is not Timing.BOUNDED:
        return scenario
    budget = replace(budget, period=period, latency=max(budget.latency, latency))
    return replace(scenario, uncertainty=budget)


def rate_objection(scenario: Scenario, period: float | None) -> str:
    """Return why odometry with this usual period cannot fly the scenario, or an empty string."""
    if period is None:
        return "the odometry's rate is not known yet"
    allowed, advice = route_for(scenario).controller.longest_period(scenario)
    if period <= allowed * _RATE_TOLERANCE:
        return ""
    return (
        f"the odometry comes at {1 / period:.0f} Hz, and the plan needs {1 / allowed:.0f} Hz: "
        f"{advice}"
    )


def command_objection(scenario: Scenario, command: str) -> str:
    """Return why the scenario cannot be flown by this kind of command, or an empty string."""
    return route_for(scenario).controller.command_objection(scenario, command)
