"""Reading the arguments of sitl.launch.py, which come as text. Each reader raises BadInput."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.loop import DEFAULT_PERIOD, sampled
from quad_reach_avoid.formats.plan.file import load_plan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.formats.text import MEBIBYTE, parse_numbers, read_text
from quad_reach_avoid.model.certificate import ROBUST
from quad_reach_avoid.model.measured import COMMANDS, TORQUE
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.planning.planner import plan

Arguments = Mapping[str, str]


def flag(arguments: Arguments, name: str) -> bool:
    text = arguments.get(name, "false").lower()
    spelt = {"1": True, "0": False, **yaml.constructor.SafeConstructor.bool_values}.get(text)
    if spelt is None:
        raise BadInput(f"{name}: must be true or false, not {arguments[name]!r}.")
    return spelt


def positive(arguments: Arguments, name: str, default: float) -> float:
    (value,) = parse_numbers([arguments.get(name, str(default))], name)
    if value <= 0:
        raise BadInput(f"{name}: must be above 0, not {arguments[name]}.")
    return value


def command(arguments: Arguments) -> str:
    """Return what the controller will send: by the argument, or else by the parameter file."""
    text = arguments.get("command") or str(
        _node_parameters(arguments, "controller").get("command", TORQUE)
    )
    if text not in COMMANDS:
        raise BadInput(f"command: must be {' or '.join(COMMANDS)}, not {text!r}.")
    return text


def instance(arguments: Arguments) -> int:
    text = arguments.get("instance", "0")
    if not (text.isdecimal() and int(text) < 255):
        raise BadInput(f"instance: must be a whole number from 0 to 254, not {text!r}.")
    return int(text)


def wind(arguments: Arguments) -> tuple[float, ...]:
    text = arguments.get("wind", "0, 0, 0")
    parts = text.strip("[] ").split(",")
    if len(parts) != 3:
        raise BadInput(f"wind: must be three numbers in m/s, as in [3, 0, 0], not {text!r}.")
    return tuple(parse_numbers([part.strip() for part in parts], "wind"))


def scenario(arguments: Arguments) -> Scenario:
    if file := arguments.get("plan"):
        return load_plan(file).scenario
    return load_scenario(arguments["scenario"])


def require_plan(arguments: Arguments, task: Scenario) -> None:
    """Do what the planner node will, so that its refusal comes before anything is started."""
    if file := arguments.get("plan"):
        verify(load_plan(file)).require()
        return
    given = _node_parameters(arguments, "planner")
    defaults = {"period": DEFAULT_PERIOD, "latency": 0, "seed": 0, "time_budget": 0}
    numbers = [str(given.get(name, default)) for name, default in defaults.items()]
    period, latency, seed, time_budget = parse_numbers(numbers, "parameters")
    method = str(given.get("method", ROBUST))
    plan(sampled(task, method, period, latency), method, int(seed), time_budget or None)


def _node_parameters(arguments: Arguments, name: str) -> dict[str, Any]:
    if not (file := arguments.get("parameters")):
        return {}
    given: dict[str, Any] = {}
    try:
        for node, block in yaml.safe_load(read_text(Path(file), MEBIBYTE)).items():
            if node.rpartition("/")[2] in ("**", "*", name):
                given |= block.get("ros__parameters", {})
    except (yaml.YAMLError, AttributeError, TypeError, ValueError) as error:
        raise BadInput(f"parameters: {file} is not a ROS parameter file.") from error
    return given
