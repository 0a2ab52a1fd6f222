"""Fitting a scenario to the control loop that will fly it."""

from dataclasses import replace

from quad_reach_avoid.model.certificate import PUBLISHED
from quad_reach_avoid.model.measured import TORQUE
from quad_reach_avoid.model.scenario import Scenario

DEFAULT_PERIOD = 0.004  # s
LONGEST_CONTINUOUS_PERIOD = 0.0125  # s: the slowest loop that may fly a plan which states none
_RATE_TOLERANCE = 1.05  # jitter about the period is reported in flight, and stops no start


def sampled(scenario: Scenario, method: str, period: float, latency: float) -> Scenario:
    """Give a scenario that assumes continuous control the timing of a real loop.

    No node runs continuously, so its certificate has to cover the sampling. A scenario that
    states a period keeps its timing, and the published method has no way to cover any. On the
    measured route the timing is in the residuals.
    """
    budget = scenario.uncertainty
    if method == PUBLISHED or budget.period or scenario.measured:
        return scenario
    budget = replace(budget, period=period, latency=max(budget.latency, latency))
    return replace(scenario, uncertainty=budget)


def rate_objection(scenario: Scenario, period: float | None) -> str:
    """Return why odometry with this usual period cannot fly the scenario, or an empty string."""
    if period is None:
        return "the odometry's rate is not known yet"
    allowed = scenario.uncertainty.period or LONGEST_CONTINUOUS_PERIOD
    advice = "raise its rate, or plan with a longer uncertainty.period"
    if scenario.measured:  # the proof needs no rate, but the law would ring
        allowed, advice = scenario.measured.lag / 2, "raise its rate, or measured.lag"
    if period <= allowed * _RATE_TOLERANCE:
        return ""
    return (
        f"the odometry comes at {1 / period:.0f} Hz, and the plan needs {1 / allowed:.0f} Hz: "
        f"{advice}"
    )


def command_objection(scenario: Scenario, command: str) -> str:
    """Return why the scenario cannot be flown by this kind of command, or an empty string."""
    if scenario.measured is None:
        return "" if command == TORQUE else f"only the measured route can command {command}"
    if command in scenario.measured.commands:
        return ""
    return f"the budget was measured for {scenario.measured.commands[0]}, and not for {command}"
