from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from quad_reach_avoid.cli.answer import UNCHECKED, Answer, beyond
from quad_reach_avoid.cli.bag_options import NamespaceOption, Px4NamespaceOption, bag_options
from quad_reach_avoid.cli.common import (
    JsonOption,
    Method,
    MethodOption,
    SeedOption,
    before_writing,
    expanded,
    is_stdout,
    print_json,
)
from quad_reach_avoid.cli.shell import Words, to_plan
from quad_reach_avoid.errors import BadInput, NoPlan, NotCertified
from quad_reach_avoid.formats.wording import sentence

if TYPE_CHECKING:
    from quad_reach_avoid.flight.result import Result
    from quad_reach_avoid.report.content import Report


def report(
    source: Annotated[
        str,
        typer.Argument(metavar="PLAN|BAG|SCENARIO", help="A scenario is planned first."),
    ],
    output: Annotated[Path, typer.Option("-o", "--output", help="The HTML file to write.")],
    starts: Annotated[
        int, typer.Option(min=0, max=200, help="Simulated flights to draw with a plan.")
    ] = 20,
    method: MethodOption = Method.robust,
    seed: SeedOption = 0,
    plan: Annotated[Path | None, typer.Option(help="The plan, for a bag that lacks it.")] = None,
    namespace: NamespaceOption = None,
    px4_namespace: Px4NamespaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Draw a plan, a flight or a blocked way, in one HTML file."""
    from quad_reach_avoid.cli.plan_summary import to_fly
    from quad_reach_avoid.formats.atomic import write_atomically
    from quad_reach_avoid.formats.bags.reader import is_bag
    from quad_reach_avoid.formats.plan.file import is_plan_file, load_plan
    from quad_reach_avoid.report.page import render

    path, flight = expanded(source), None
    following: Words
    with before_writing(output):
        if is_bag(path):
            from quad_reach_avoid.formats.bags.replaying import BagReplay
            from quad_reach_avoid.report.bag_report import bag_report

            if is_bag(expanded(output)):
                raise BadInput(f"{output}: that names a bag or a folder. Name an .html file.")
            flown = load_plan(plan) if plan else None
            replay = BagReplay(path, flown, namespace=namespace, px4_namespace=px4_namespace)
            content = bag_report(replay, source)
            flight = replay.outcome.result
            options = bag_options(plan, namespace, px4_namespace)
            following = ["replay", source, *options, "--verbose"]
        elif plan or namespace is not None or px4_namespace is not None:
            raise BadInput(f"{source}: --plan, --namespace and --px4-namespace are only for a bag.")
        elif is_plan_file(path):
            from quad_reach_avoid.report.plan_report import plan_report

            loaded = load_plan(path)
            content = plan_report(loaded, source, starts, seed)
            following = ["verify", source, "--verbose"]
            following = to_fly(source, loaded.scenario) if content.good else following
        else:
            content = _plan_and_report(source, method.value, starts, seed)
            following = to_plan(source, *method.as_option) if content.good else ()
    write_atomically(output, render(content))
    if as_json:
        verdict = {"verdict": content.verdict, "good": content.good, "reasons": content.reasons}
        print_json({"report": str(output), **verdict, "caveat": content.tone == "caveat"})
    else:
        _answer(content, flight, output, following).show(stderr=is_stdout(output))
    raise typer.Exit(0 if content.good else 1)


def _answer(content: "Report", flight: "Result | None", output: Path, following: Words) -> Answer:
    wrote = f"Wrote {output}: open it in a browser."
    if flight is None:
        said, reasons = [f"{content.verdict}. {wrote}"], content.reasons
    else:
        own = "" if content.verdict == flight.headline else f"{content.verdict}. "
        said, reasons = [own + wrote], beyond(flight, content.reasons)
    if flight.covered if flight else content.good:
        said.append(UNCHECKED)
    assumed = [f"Assumed: {assumption}" for assumption in content.assumptions]
    reasons = [*map(sentence, reasons)]
    return Answer(flight, said, reasons, details=assumed, next=following, again=not following)


def _plan_and_report(source: str, method: str, starts: int, seed: int) -> "Report":
    from quad_reach_avoid.formats.scenario.file import load_scenario
    from quad_reach_avoid.planning.planner import plan
    from quad_reach_avoid.report.plan_report import plan_report, refusal_report

    scenario = load_scenario(source)
    try:
        found = plan(scenario, method, seed)
    except (NoPlan, NotCertified) as refusal:
        return refusal_report(scenario, source, refusal)
    return plan_report(found, source, starts, seed)
