from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.answer import UNCHECKED, Answer, beyond
from quad_reach_avoid.cli.bag_options import NamespaceOption, Px4NamespaceOption, bag_options
from quad_reach_avoid.cli.common import (
    JsonOption,
    condition_to_dict,
    expanded,
    print_json,
)
from quad_reach_avoid.cli.margins import condition_table, tightest
from quad_reach_avoid.cli.shell import to_report
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.wording import counted


def replay(
    bag: Annotated[Path, typer.Argument(metavar="BAG", help="A rosbag2 folder, or its data file.")],
    plan: Annotated[
        Path | None, typer.Option(help="Use this plan in place of the bag's first.")
    ] = None,
    gain: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="Change kp, kv, kr or kw; k1, k2 or k3. Repeatable."
        ),
    ] = None,
    tolerance: Annotated[
        float | None, typer.Option(help="N and N·m. Default: 1e-6; 1e-4 on PX4's topics.")
    ] = None,
    namespace: NamespaceOption = None,
    px4_namespace: Px4NamespaceOption = None,
    as_json: JsonOption = False,
) -> None:
    """Judge a recorded flight again, without ROS.

    It runs the controller and the monitor on the bag, and compares the commands.
    Exits 1 on a difference, a violation or a partial bag.
    """
    from quad_reach_avoid.formats.bags.replaying import BagReplay
    from quad_reach_avoid.formats.plan.file import load_plan

    gains, other = dict(map(_parse_gain, gain or ())), load_plan(plan) if plan else None
    outcome = BagReplay(expanded(bag), other, gains, tolerance, namespace, px4_namespace).finish()
    if as_json:
        conditions = {
            name: list(map(condition_to_dict, getattr(outcome, name)))
            for name in ("tightest", "exceeded")
        }
        verdict: dict[str, object] = {"passed": outcome.passed, "partial": bool(outcome.gaps)}
        verdict |= {"verdict": str(outcome.result)}
        print_json(verdict | asdict(outcome) | conditions)
    else:
        compared = (
            f"Replay {'passed' if outcome.passed else 'FAILED'}: "
            f"{counted(outcome.compared, 'command')} compared, over {outcome.duration:.1f} s."
        )
        remarks = [*outcome.failures, *outcome.remarks]
        Answer(
            outcome.result,
            said=[compared, *([UNCHECKED] if outcome.covered else [])],
            reasons=beyond(outcome.result, remarks),
            asides=tightest(outcome.tightest),
            details=[
                f"The largest difference is {outcome.largest_difference:.2g}, and "
                f"{counted(outcome.plans, 'plan')} flew."
            ],
            table=condition_table(outcome.tightest),
            next=to_report(bag, "flight", *bag_options(plan, namespace, px4_namespace)),
        ).show()
    raise typer.Exit(0 if outcome.passed else 1)


def _parse_gain(text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    try:
        return name.strip(), float(value)
    except ValueError:
        raise BadInput(f"--gain {text}: write it as NAME=VALUE, such as kp=12.5.") from None
