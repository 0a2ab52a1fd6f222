"""quad-reach-avoid simulate"""

import time
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quad_reach_avoid.cli.common import (
    JsonOption,
    PlanArgument,
    SeedOption,
    condition_to_dict,
    console,
    print_conditions,
    print_json,
    print_table,
)

if TYPE_CHECKING:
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
    """Fly a plan many times against its budget, and show the worst errors beside the bounds."""
    from quad_reach_avoid.certify.provisos import provisos
    from quad_reach_avoid.formats.plan.file import load_plan
    from quad_reach_avoid.sim import simulation

    loaded, began = load_plan(plan), time.perf_counter()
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
    else:
        names = "position error, m", "velocity error, m/s", "feedback force, N"
        rows = zip(names, worst, bounds.peak, strict=True)
        print_table(
            ("peak", "worst flight", "bound"), ((n, f"{w:.4g}", f"{b:.4g}") for n, w, b in rows)
        )
        console().print()
        print_conditions(result.conditions)
        lines = [proviso.meaning for proviso in provisos(loaded.scenario)]
        lines.append("The bounds are the plan's own claims. `verify` checks that they are proved.")
        flown = f"{result.flights} flights in {seconds:.1f} s."
        if result.alarms:
            lines += _about_alarms(result, result.alarms, flown)
        elif result.uncovered:
            lines.append(
                f"{flown} {result.uncovered} of them were NOT covered to the end: they passed "
                f"uncertainty.tilt or a rotor's limit. They were judged only until then."
            )
        elif result.held:
            lines.append(f"{flown} Every bound held.")
        print("", *lines, sep="\n")
    if not result.held:
        failures = "; ".join(map(str, result.failures))
        console(stderr=True).print(f"a flight broke the plan's claims: {failures}.", soft_wrap=True)
        raise typer.Exit(1)


def _alarms_to_dict(alarms: "Alarms") -> dict[str, Any]:
    conditions = [condition_to_dict(condition) for condition in alarms.late_conditions]
    return alarms._asdict() | {"late_conditions": conditions}


def _about_alarms(result: "Simulation", alarms: "Alarms", flown: str) -> list[str]:
    lines = [
        f"{flown} Most were attacked beyond the budget. {result.uncovered} raised the alarm, so "
        f"they were NOT covered to the end, and were judged only until then.",
        f"While covered, {alarms.escapes} left the tube, and the worst used {alarms.share:.0%} of "
        f"it. The truth was up to {alarms.position_estimate:.3g} m from the estimate.",
    ]
    if broken := [str(condition) for condition in alarms.late_conditions if not condition.holds]:
        lines.append(
            f"A blow can pass the reserve between two samples, where nothing is proved. In such "
            f"a gap before their alarm, {alarms.late} flights left the tube. At worst, "
            f"{'; '.join(broken)}."
        )
    return lines
