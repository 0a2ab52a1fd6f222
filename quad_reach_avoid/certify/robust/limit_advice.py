"""Which of the scenario's own limits stops the proof, and a change to it that has been tried."""

from dataclasses import replace
from typing import Any

import numpy as np

from quad_reach_avoid.certify.robust.limits import SLOWEST, at_pace
from quad_reach_avoid.certify.robust.theorem import Prover
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.scenario import Scenario

STEPS = 16  # a limit that is too low is raised this often at most
_OF_THE_CURVE = (
    *("acceleration", "specific_force", "jerk", "snap", "crackle"),
    *("yaw_rate", "yaw_acceleration"),
)
# By the condition that it fails: a limit that the errors must fit within, its unit and its step.
_CEILINGS = {
    "velocity error": ("velocity", "m/s", 1.3),
    "speed that drag leaves the curve": ("velocity", "m/s", 1.3),
    "thrust": ("thrust", "N", 1.1),
}


def limit_advice(scenario: Scenario) -> str:
    """Return a sentence, or an empty string if no limit is to blame."""
    return _failure(scenario) and (_too_high(scenario) or _too_low(scenario))


def _too_high(scenario: Scenario) -> str:
    limits = scenario.limits
    # The limits that a refused scenario left out are at the slowest pace by now.
    slowest = at_pace(_with(scenario, **dict.fromkeys(_OF_THE_CURVE)), SLOWEST)
    given = [
        name
        for name in _OF_THE_CURVE
        if (limit := getattr(limits, name)) is not None
        and not np.array_equal(limit, getattr(slowest, name))
    ]
    groups = [[name] for name in given] + [given] * (len(given) > 1)
    for names in groups:
        if not _failure(_with(scenario, **dict.fromkeys(names))):
            keys = " and ".join(f"limits.{name}" for name in names)
            return f"Lower {keys}, or leave {'them' if names[1:] else 'it'} out to be chosen."
    return ""


def _too_low(scenario: Scenario) -> str:
    name, unit, factor = _CEILINGS.get(_failure(scenario).partition(" is ")[0], ("", "", 1.0))
    if not name:
        return ""
    limit = getattr(scenario.limits, name)
    for step in range(1, STEPS + 1):
        value = float(f"{np.min(limit) * factor**step:.2g}")
        if not _failure(_with(scenario, **{name: np.maximum(limit, value)})):
            return f"Raise limits.{name} to {value:g} {unit}."
    return ""


def _with(scenario: Scenario, **limits: Any) -> Scenario:
    return replace(scenario, limits=replace(scenario.limits, **limits))


def _failure(scenario: Scenario) -> str:
    """Return why the proof does not close for a slow curve, or an empty string."""
    try:
        Prover(scenario).certify(at_pace(scenario, SLOWEST))
    except NotCertified as cause:
        return str(cause)
    return ""
