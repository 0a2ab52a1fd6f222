"""Reading a command's file, and naming the right command if it is of another kind."""

from pathlib import Path

from quad_reach_avoid.cli.common import expanded
from quad_reach_avoid.cli.failures import suggesting
from quad_reach_avoid.cli.shell import Words, to_plan
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import bundled_names
from quad_reach_avoid.formats.plan.file import is_plan_file, load_plan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario


def read_plan(path: Path) -> Plan:
    try:
        return load_plan(path)
    except BadInput:
        _refuse_a_bag(path, "plan")
        if _is_scenario(path):
            _refuse(path, "scenario", "plan", to_plan(path))
        raise


def read_scenario(source: str) -> Scenario:
    try:
        return load_scenario(source)
    except BadInput:
        _refuse_a_bag(Path(source), "scenario")
        if is_plan_file(source):
            _refuse(source, "plan", "scenario", ["verify", source])
        raise


def _is_scenario(path: Path) -> bool:
    # A pipe has been read already, and opening it again would wait for ever.
    if not (expanded(path).is_file() or str(path) in bundled_names("scenario")):
        return False
    try:
        load_scenario(path)
    except BadInput:
        return False
    return True


def _refuse_a_bag(path: Path, needed: str) -> None:
    folder = expanded(path)
    if any((place / "metadata.yaml").is_file() for place in (folder, folder / "bag")):
        _refuse(path, "recorded flight", needed, ["replay", path])


def _refuse(path: str | Path, kind: str, needed: str, instead: Words) -> None:
    with suggesting(instead, after=BadInput):
        raise BadInput(f"{path}: this is a {kind}, and a {needed} is needed here.") from None
