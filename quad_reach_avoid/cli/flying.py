"""The work of the fly command: the plan, the progress and the result."""

import os
import re
import signal
import time
import uuid
from collections.abc import Mapping
from contextlib import suppress
from importlib.util import find_spec
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import Method, condition_to_dict, print_json
from quad_reach_avoid.cli.failures import suggesting
from quad_reach_avoid.cli.inputs import read_scenario
from quad_reach_avoid.cli.margins import condition_table, tightest
from quad_reach_avoid.cli.plan_summary import describe_plan
from quad_reach_avoid.cli.shell import to_report
from quad_reach_avoid.errors import BadInput, FlightFailed, NotCertified
from quad_reach_avoid.flight.loop import DEFAULT_PERIOD, command_objection, sampled
from quad_reach_avoid.formats.plan.file import is_plan_file, load_plan, save_plan
from quad_reach_avoid.model.measured import TORQUE
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.planning.planner import plan as find_plan
from quad_reach_avoid.planning.refusals import NoPath

if TYPE_CHECKING:
    from quad_reach_avoid.ros.embedded_flight import Watched

LOCKSTEP_LOOP = (DEFAULT_PERIOD, 0.0)  # s: period and latency
REALTIME_LOOP = (0.006, 0.004)
PRIVATE_DOMAIN = 57


class FlightOptions(NamedTuple):
    method: str
    seed: int
    realtime: bool
    simulator: Mapping[str, object]  # its parameters
    namespace: str | None
    command: str = TORQUE


def plan_and_fly(source: str, output: Path | None, options: FlightOptions, as_json: bool) -> bool:
    """Return whether the target was reached with every bound held."""
    namespace = _namespace(options.namespace)
    plan = _plan(source, options)
    if objection := command_objection(plan.scenario, options.command):
        raise BadInput(f"--command: {objection}.")
    _prepare_ros()
    from quad_reach_avoid.ros.embedded_flight import fly, node_parameters

    _require_ros_path((output or Path("flights")).resolve())
    name = Path(source).stem.encode(errors="replace").decode().replace("?", "_")
    try:
        folder = _new_folder(output, name).resolve()
    except OSError as error:
        raise BadInput(
            f"--output: the folder {error.filename} cannot be made: {error.strerror}."
        ) from error
    plan_file, bag = folder / "plan.json", folder / "bag"
    save_plan(plan, plan_file)
    terminal = Console(stderr=True)

    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    nodes = node_parameters(plan_file, bag, options.realtime, options.simulator)
    nodes["controller"]["command"] = options.command
    columns = TextColumn("{task.description}"), BarColumn(), TextColumn("{task.completed:.1f} s")
    with Progress(
        *columns, console=terminal, transient=True, disable=not terminal.is_interactive
    ) as bar:
        task = bar.add_task("starting the nodes", total=plan.duration)

        def show(seen: "Watched") -> None:
            if seen.status.plan:
                bar.update(task, description=seen.status.phase.value, completed=seen.status.time)

        seen = fly(nodes, folder / "logs", namespace, show)
    _print_result(seen, plan, plan_file, bag, as_json)
    return seen.reached and not seen.violations


def _plan(source: str, options: FlightOptions) -> Plan:
    if is_plan_file(source):
        plan = load_plan(source)
        with suggesting(["verify", source, "--verbose"], after=NotCertified):
            verify(plan).require()
        return plan
    loop = REALTIME_LOOP if options.realtime else LOCKSTEP_LOOP
    scenario = sampled(read_scenario(source), options.method, *loop)
    with suggesting(to_report(source, "blocked", *Method(options.method).as_option), after=NoPath):
        return find_plan(scenario, options.method, options.seed)


def _namespace(given: str | None) -> str:
    """By default a new one, so that a simulated flight can never command a real vehicle."""
    if given is None:
        return f"fly_{uuid.uuid4().hex[:8]}"
    if not re.fullmatch(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*)?", given, re.ASCII):
        raise BadInput(f"--namespace: {given!r} is not a ROS name. Use letters, digits and _.")
    return given


def _prepare_ros() -> None:
    if find_spec("rclpy") is None:
        raise FlightFailed(
            "fly needs ROS 2, and rclpy is not found. Source your ROS installation, "
            "or install this package with its extra [ros]."
        )
    os.environ.setdefault("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ.setdefault("ROS_LOCALHOST_ONLY", "1")
    # The simulator's /clock would disturb other nodes in the default domain.
    os.environ.setdefault("ROS_DOMAIN_ID", str(PRIVATE_DOMAIN))


def _require_ros_path(folder: Path) -> None:
    try:
        str(folder).encode()
    except UnicodeEncodeError:
        raise BadInput(
            f"--output: the nodes cannot be given {folder}, which is not text in this locale. "
            "Name a folder whose whole path is ASCII."
        ) from None


def _new_folder(output: Path | None, name: str) -> Path:
    """An earlier flight is never written over: a new one goes in a folder beneath."""
    if output is not None and not any((output / part).exists() for part in ("plan.json", "bag")):
        output.mkdir(parents=True, exist_ok=True)
        return output
    stem = (output or Path("flights")) / f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"
    names = (Path(f"{stem}-{number}") if number > 1 else stem for number in count(1))
    folder = next(name for name in names if not name.exists())
    folder.mkdir(parents=True)
    return folder


def _print_result(seen: "Watched", plan: Plan, plan_file: Path, bag: Path, as_json: bool) -> None:
    summary, result = seen.summary, seen.result
    if as_json:
        print_json(
            {
                "reached": seen.reached,
                "covered": result.covered,
                "verdict": str(result),
                "violations": seen.violations,
                "bag": str(bag),
                "plan": str(plan_file),
                "started": bool(seen.status.flight),
                "duration": plan.duration,
                "targets_visited": summary.visited,
                "conditions": [condition_to_dict(c) for c in summary.tightest],
                "budgets_exceeded": [condition_to_dict(c) for c in summary.exceeded],
                "unjudged": list(summary.unjudged),
            }
        )
        return
    planned = describe_plan(plan)
    near = bag
    with suppress(OSError, ValueError):
        near = bag.relative_to(Path.cwd())
    Answer(
        result,
        # What "covered" rests on is part of that word.
        said=planned.said if result.covered else [],
        asides=tightest(summary.tightest),
        details=[
            *([] if result.covered else planned.said),
            *planned.reasons,
            *planned.details,
            f"Its plan and logs are in {near.parent}.",
        ],
        table=condition_table(summary.tightest),
        next=to_report(near, "flight"),
    ).show()
