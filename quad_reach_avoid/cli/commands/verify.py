"""The verify command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.common import (
    JsonOption,
    PlanArgument,
    condition_to_dict,
    print_conditions,
    print_json,
)


def verify(
    plan: PlanArgument,
    after: Annotated[
        list[Path] | None,
        typer.Option(help="For a replan: each earlier plan of its flight, from the first on."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Derive a plan's bounds again, and print every condition with its margin."""
    from quad_reach_avoid.certify import verify as checks
    from quad_reach_avoid.cli.plan_summary import describe_plan, plan_to_result
    from quad_reach_avoid.formats.plan.file import load_plan

    parent = None
    for earlier in after or []:
        parent = checks.verified(load_plan(earlier), parent)
    loaded = load_plan(plan)
    result = checks.verify(loaded, parent)
    if result.certificate is not None:
        loaded = replace(loaded, certificate=result.certificate)
    if as_json:
        conditions = [condition_to_dict(condition) for condition in result.conditions]
        figures = plan_to_result(loaded) if result.certified else {}
        print_json({"certified": result.certified, "conditions": conditions} | figures)
    else:
        print_conditions(result.conditions)
        failures = "".join(f"\n  {failure}" for failure in result.failures)
        print(f"\n{describe_plan(loaded)}" if result.certified else f"\nNOT certified:{failures}")
    raise typer.Exit(0 if result.certified else 1)
