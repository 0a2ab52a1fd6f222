"""The verify command."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import (
    JsonOption,
    PlanArgument,
    condition_to_dict,
    print_json,
)
from quad_reach_avoid.cli.margins import condition_table, tightest
from quad_reach_avoid.cli.shell import Words, to_report, unused
from quad_reach_avoid.formats.wording import counted, sentence


def verify(
    plan: PlanArgument,
    after: Annotated[
        list[Path] | None,
        typer.Option(help="For a replan: each earlier plan of its flight, from the first on."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check a plan's proof again, from nothing but its file."""
    from quad_reach_avoid.certify import verify as checks
    from quad_reach_avoid.cli.inputs import read_plan
    from quad_reach_avoid.cli.plan_summary import describe_plan, plan_to_result

    parent = None
    for earlier in after or []:
        parent = checks.verified(read_plan(earlier), parent)
    loaded = read_plan(plan)
    result = checks.verify(loaded, parent)
    if result.certificate is not None:
        loaded = replace(loaded, certificate=result.certificate)
    if as_json:
        conditions = [condition_to_dict(condition) for condition in result.conditions]
        figures = plan_to_result(loaded) if result.certified else {}
        print_json({"certified": result.certified, "conditions": conditions} | figures)
    elif result.certified:
        answer = describe_plan(loaded)
        reasons = [*answer.reasons, *tightest(result.conditions)]
        table = condition_table(result.conditions)
        replace(answer, reasons=reasons, table=table, next=_next(plan, bool(loaded.join))).show()
    else:
        alone = loaded.join and not after
        Answer(
            said=[
                f"NOT certified: it fails {counted(len(result.failures), 'condition')}."
                + (" Give each earlier plan of its flight with --after." if alone else "")
            ],
            reasons=[sentence(failure) for failure in result.failures],
            table=condition_table(result.conditions),
            next=to_report(plan, "plan"),
        ).show()
    raise typer.Exit(0 if result.certified else 1)


def _next(plan: Path, is_replan: bool) -> Words:
    if is_replan:  # it cannot be flown by itself
        return ["export", plan, "--to", "csv", "-o", unused("plan", ".csv")]
    return ["simulate", plan]
