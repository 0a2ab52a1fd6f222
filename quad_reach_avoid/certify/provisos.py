"""What a certificate rests on that no budget makes true, and so must be said with its name."""

from typing import NamedTuple

from quad_reach_avoid.model.scenario import Scenario, Uncertainty


class Proviso(NamedTuple):
    words: str  # they follow "Certified only"
    meaning: str  # sentences


def provisos(scenario: Scenario) -> list[Proviso]:
    budget, found = scenario.uncertainty, []
    if scenario.measured is not None:
        if exact := [term for term in ("position", "velocity") if not getattr(budget, term)]:
            meaning = f"No real estimate is exact. Give uncertainty.{exact[0]} to cover its error."
            found.append(Proviso("for an exact estimate", meaning))
    elif budget == Uncertainty():
        meaning = (
            "The proof is for continuous control of the exact model, with no disturbance and no "
            "error in the estimate. It covers no real flight."
        )
        found.append(Proviso("for an ideal vehicle", meaning))
    elif not budget.period:
        meaning = "No real controller runs continuously. Give uncertainty.period to cover one."
        found.append(Proviso("for continuous control", meaning))
    if budget.tilt:
        meaning = (
            f"A tilt error within {budget.tilt:g} rad, and rotors within their range, are assumed "
            "and not proved. A flight within the budget can break either; the monitor checks both."
        )
        found.append(Proviso("while the assumed tilt holds", meaning))
    return found


def headline(scenario: Scenario) -> str:
    """Return the verdict on a plan for this scenario that passes every check."""
    words = ", and only ".join(proviso.words for proviso in provisos(scenario))
    return f"Certified only {words}" if words else "Certified"
