"""quad-reach-avoid simulate"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import (
    JsonOption,
    PlanArgument,
    SeedOption,
    condition_to_dict,
    print_json,
)
from quad_reach_avoid.cli.margins import condition_table, table, tightest
from quad_reach_avoid.cli.shell import to_report
from quad_reach_avoid.formats.wording import counted, rounded_up, sentence

if TYPE_CHECKING:
    from quad_reach_avoid.model.plan import Plan
    from quad_reach_avoid.sim.search import Alarms, Simulation


def simulate(
    plan: PlanArgument,
    starts: Annotated[
        int, typer.Option(help="Flights from random starts, half on the initial set's edge.")
    ] = 1000,
    rounds: Annotated[
        int, typer.Option(help="Rounds of 200 flights that search for the worst case.")
    ] = 3,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
) -> None:
    """Fly a plan many times, and search for the worst case."""
    from quad_reach_avoid.cli.inputs import read_plan
    from quad_reach_avoid.sim import simulation

    loaded, began = read_plan(plan), time.perf_counter()
    result = simulation.simulate(loaded, starts, rounds, seed)
    seconds, worst, bounds = time.perf_counter() - began, result.worst(), loaded.certificate.errors
    if as_json:
        print_json(
            {
                "held": result.held,
                "flights": result.flights,
                "uncovered": result.uncovered,
                "seconds": seconds,
                "worst": worst._asdict(),
                "bounds": bounds.peak._asdict(),
                "conditions": [condition_to_dict(c) for c in result.conditions],
                **({"alarms": _alarms_to_dict(result.alarms)} if result.alarms else {}),
            }
        )
    if not (as_json and result.held):
        _answer(plan, loaded, result, seconds).show(stderr=not result.held)
    raise typer.Exit(0 if result.held else 1)


def _answer(path: Path, plan: "Plan", result: "Simulation", seconds: float) -> Answer:
    from quad_reach_avoid.certify.provisos import provisos
    from quad_reach_avoid.cli.plan_summary import to_fly

    worst, bounds = result.worst(), plan.certificate.errors.peak
    flights, alarms = counted(result.flights, "flight"), result.alarms
    said = [f"Every bound held in {flights}."]
    if result.uncovered:
        cause = "passed uncertainty.tilt or a rotor's limit"
        cause = "raised the alarm (most are attacked beyond the budget)" if alarms else cause
        said = [
            f"No bound broke while covered, but {result.uncovered:,} of {flights} were NOT covered "
            f"to the end: they {cause}, and were judged only until then."
        ]
    if not result.held:
        said = [f"FAILED: a flight broke the plan's claims, in {flights}. Do not fly it."]
    names = "position error, m", "velocity error, m/s", "feedback force, N"
    peaks = ((n, f"{w:.4g}", f"{b:.4g}") for n, w, b in zip(names, worst, bounds, strict=True))
    return Answer(
        said=said,
        reasons=[
            *map(sentence, result.failures),
            *(_late_escapes(alarms) if alarms else []),
            *(proviso.meaning for proviso in provisos(plan.scenario)),
            "The bounds are the plan's own claims. `verify` checks that they are proved.",
        ],
        asides=[
            f"The worst position error was {rounded_up(worst.position, 3)} m, against a bound of "
            f"{rounded_up(bounds.position, 3)} m.",
            *tightest(result.conditions),
        ],
        details=[*([_while_covered(alarms)] if alarms else []), f"It took {seconds:.1f} s."],
        table=[
            *table(("peak", "worst flight", "bound"), peaks),
            "",
            *condition_table(result.conditions),
        ],
        next=to_fly(path, plan.scenario) if result.held else to_report(path, "plan"),
    )


def _alarms_to_dict(alarms: "Alarms") -> dict[str, Any]:
    conditions = [condition_to_dict(condition) for condition in alarms.late_conditions]
    return alarms._asdict() | {"late_conditions": conditions}


def _while_covered(alarms: "Alarms") -> str:
    return (
        f"While covered, {alarms.escapes} left the tube, and the worst used {alarms.share:.0%} of "
        f"it. The truth was up to {alarms.position_estimate:.3g} m from the estimate."
    )


def _late_escapes(alarms: "Alarms") -> list[str]:
    broken = [str(condition) for condition in alarms.late_conditions if not condition.holds]
    if not broken:
        return []
    return [
        f"In the unproved gap just before an alarm, {alarms.late:,} left the position's tube. "
        f"At worst there, {broken[0]}.",
        *(f"In that gap, {condition}." for condition in broken[1:]),
    ]
