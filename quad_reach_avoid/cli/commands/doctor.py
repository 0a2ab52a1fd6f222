"""quad-reach-avoid doctor"""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Annotated

import typer

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import JsonOption, print_json
from quad_reach_avoid.cli.margins import table
from quad_reach_avoid.cli.shell import to_plan, unused
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.wording import sentence

if TYPE_CHECKING:
    from quad_reach_avoid.px4.checkup import Finding


def doctor(
    scenario: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]", help="Also check the pose and this scenario's budget."
        ),
    ] = None,
    namespace: Annotated[str, typer.Option(help="Of PX4's topics, such as px4_1.")] = "",
    system_id: Annotated[int, typer.Option(min=0, max=255, help="Expected; 0 takes any.")] = 0,
    origin: Annotated[
        tuple[float, float, float],
        typer.Option(metavar="X Y Z", help="PX4's local origin in the scenario's frame, m."),
    ] = (0.0, 0.0, 0.0),
    origin_yaw: Annotated[float, typer.Option(help="From the scenario's x to east, rad.")] = 0.0,
    seconds: Annotated[float, typer.Option(min=0.5, max=600, help="How long to listen.")] = 5.0,
    timeout: Annotated[float, typer.Option(min=0, help="How long to look for PX4, s.")] = 10.0,
    command: Annotated[str, typer.Option(help="To be flown by: torque or rates.")] = "torque",
    json: JsonOption = False,
) -> None:
    """Check a live PX4 link, without arming."""
    from quad_reach_avoid.flight.loop import command_objection
    from quad_reach_avoid.formats.scenario.file import load_scenario
    from quad_reach_avoid.geometry.frames import LocalFrame
    from quad_reach_avoid.model.measured import COMMANDS
    from quad_reach_avoid.px4.setpoints import allocation_for

    if not all(map(math.isfinite, (*origin, origin_yaw, seconds, timeout))):
        raise BadInput("--origin, --origin-yaw, --seconds and --timeout must be finite.")
    if command not in COMMANDS:
        raise BadInput(f"--command: must be {' or '.join(COMMANDS)}, but is {command!r}.")
    loaded = None if scenario is None else load_scenario(scenario)
    if loaded:
        if objection := command_objection(loaded, command):
            raise BadInput(f"--command: {objection}.")
        allocation_for(loaded, command)  # refuses a vehicle that cannot fly on PX4
    if find_spec("rclpy") is None:
        raise BadInput("doctor needs ROS 2. Source it, and a workspace with px4_msgs.")
    from quad_reach_avoid.ros.links.px4.doctor import examine

    frame = LocalFrame(origin, origin_yaw)
    findings = examine(loaded, frame, namespace, system_id, seconds, timeout, command)
    healthy = all(finding.ok for finding in findings)
    if json:
        print_json({"ok": healthy, "checks": [finding._asdict() for finding in findings]})
    else:
        _answer(findings, scenario).show()
    raise typer.Exit(0 if healthy else 1)


def _answer(findings: "Sequence[Finding]", scenario: str | None) -> Answer:
    failed = [finding for finding in findings if not finding.ok]
    remarks = [finding for finding in findings if finding.ok and finding.advice]
    said = f"The link to PX4 passes all {len(findings)} checks."
    if failed:
        said = f"The link to PX4 FAILS on: {', '.join(finding.name for finding in failed)}."
    elif scenario is None:
        said += " Name a scenario to check the pose and its budget too."
    rows = (("ok" if f.ok else "FAILS", f.name, f.detail, f.advice) for f in findings)
    return Answer(
        said=[said],
        reasons=[f"{f.name}: {sentence(f.detail)} {f.advice}" for f in failed + remarks],
        table=table(("", "check", "seen", "what to do"), rows),
        next=to_plan(scenario) if scenario else ["init", "-o", unused("scenario", ".yaml")],
        again=bool(failed),
    )
