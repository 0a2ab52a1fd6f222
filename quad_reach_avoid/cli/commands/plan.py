"""The plan command."""

import time
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.common import (
    JsonOption,
    Method,
    MethodOption,
    ScenarioArgument,
    SeedOption,
    before_writing,
    is_stdout,
    print_json,
)
from quad_reach_avoid.cli.failures import suggesting
from quad_reach_avoid.cli.shell import to_report


class Solver(str, Enum):
    banded = "banded"
    osqp = "osqp"


def plan(
    scenario: ScenarioArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The plan file to write.")],
    method: MethodOption = Method.robust,
    seed: SeedOption = 0,
    time_budget: Annotated[
        float | None,
        typer.Option(min=0, help="Seconds, after which the best plan so far is taken."),
    ] = None,
    solver: Annotated[
        Solver | None,
        typer.Option(help="osqp is slower. By default it is tried only if banded gives up."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Find a certified trajectory to the scenario's targets."""
    from quad_reach_avoid.cli.inputs import read_scenario
    from quad_reach_avoid.cli.plan_summary import describe_plan, plan_to_result
    from quad_reach_avoid.formats.plan.file import save_plan
    from quad_reach_avoid.planning.planner import plan as find_plan
    from quad_reach_avoid.planning.refusals import NoPath

    with before_writing(output):
        loaded = read_scenario(scenario)
    began = time.perf_counter()
    with suggesting(to_report(scenario, "blocked", *method.as_option), after=NoPath):
        found = find_plan(loaded, method.value, seed, time_budget, solver and solver.value)
    seconds = time.perf_counter() - began
    save_plan(found, output)
    if as_json:
        print_json({"plan": str(output), "planning_seconds": seconds} | plan_to_result(found))
        return
    answer = describe_plan(found)
    asides = [*answer.asides, f"Wrote {output}."]
    details = [*answer.details, f"Planned in {seconds:.2f} s."]
    answer = replace(answer, asides=asides, details=details, next=to_report(output, "plan"))
    answer.show(stderr=is_stdout(output))
