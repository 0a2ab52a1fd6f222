"""The processes of a simulated PX4 flight, from the arguments of sitl.launch.py."""

import os
import secrets
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from quad_reach_avoid.errors import BadInput, QuadReachAvoidError
from quad_reach_avoid.flight.loop import command_objection
from quad_reach_avoid.formats import gazebo_world
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State
from quad_reach_avoid.px4.approach import approach_problem
from quad_reach_avoid.px4.setpoints import allocation_for
from quad_reach_avoid.sitl import airframe, installation
from quad_reach_avoid.sitl import arguments as read
from quad_reach_avoid.sitl.arguments import Arguments
from quad_reach_avoid.sitl.gazebo_model import GazeboModel, read_gazebo_model
from quad_reach_avoid.sitl.installation import find_build
from quad_reach_avoid.sitl.parameter_files import read_parameters

_AGENT_PORT = 8888  # plus the instance, so that each launch has an agent of its own
_ZERO = (0.0, 0.0, 0.0)
_Result = TypeVar("_Result")


class Process(NamedTuple):
    command: list[str]
    environment: dict[str, str]  # to add to the caller's


class Sitl(NamedTuple):
    processes: dict[str, Process]
    origin: tuple[float, ...]  # of PX4's local frame, in the scenario's
    namespace: str  # of PX4's topics
    referee: dict[str, str]  # that node's parameters
    notes: list[str]  # for the user


class _Problems(list[str]):
    """Gathers all that is wrong, so that the user hears it at once."""

    def attempt(self, step: Callable[..., _Result], *arguments: Any) -> _Result | None:
        try:
            return step(*arguments)
        except QuadReachAvoidError as error:
            self.append(str(error))
            return None


def prepare_sitl(config: Path, arguments: Arguments, *checks: Callable[[], object]) -> Sitl:
    """Check all that the flight needs, and write the world. BadInput names all that is wrong.

    `config` is this package's folder of that name.
    """
    problems = _Problems()
    build = problems.attempt(find_build, arguments["px4"])
    scenario = problems.attempt(read.scenario, arguments)
    instance = problems.attempt(read.instance, arguments)
    model = airframe.choose_model(arguments["model"], scenario)
    staging = problems.attempt(_staging, arguments, model)
    more = arguments.get("px4_parameters")
    given = problems.attempt(read_parameters, [Path(more).expanduser()] if more else [])
    headless = problems.attempt(read.flag, arguments, "headless")
    ending = problems.attempt(_ending, arguments)
    command = problems.attempt(read.command, arguments)
    if scenario and command:
        problems.attempt(_require_flyable, scenario, command)
    if scenario:
        problems.attempt(_require_way_up, scenario, model)
        problems.attempt(read.require_plan, arguments, scenario)
    body = _check_computer(problems, build, model, instance)
    for check in checks:
        problems.attempt(check)
    folder = None if problems else problems.attempt(_fresh_folder, arguments.get("folder", ""))
    if problems:
        raise BadInput("\n- ".join(["the simulation cannot start:", *dict.fromkeys(problems)]))
    assert build and scenario and staging and ending and folder
    assert instance is not None and given is not None

    parameters, notes = airframe.px4_parameters(config, build, model, body, given)
    notes += airframe.estimate_notes(scenario, model, body, parameters)
    broken = airframe.broken_budgets(scenario, model, body, parameters, staging)
    notes += [f"The certificate will not cover this flight: {cause}." for cause in broken]
    port = str(_AGENT_PORT + instance)
    px4 = Process(
        [
            *(str(build / "bin" / "px4"), "-d", "-i", str(instance), "-w", str(folder)),
            *("-s", str(config.resolve() / "px4_startup.sh"), str(build / "etc")),
        ],
        {f"PX4_PARAM_{name}": value for name, value in parameters.items()}
        | {"PX4_SIM_MODEL": model, "PX4_UXRCE_DDS_PORT": port},
    )
    agent = Process(["MicroXRCEAgent", "udp4", "-p", port, "-v", "3"], {})  # warnings and errors
    processes = {"agent": agent, "px4": px4}
    # An estimate from GPS begins at zero where the vehicle stands, and so does SIH's truth.
    # Gazebo's truth, and the pose that its vision model gives PX4, are in the world's frame.
    stand = airframe.standing_place(scenario, model)
    origin = _ZERO if body and body.vision and airframe.uses_vision(parameters) else stand
    referee = ending | {"folder": str(folder), "truth_origin": str(list(_ZERO if body else stand))}
    if broken:
        referee["broken_budgets"] = "; ".join(broken)
    if body:
        referee["body_height"] = str(body.body_height)
        name = model.removeprefix("gz_")
        parked = gazebo_world.Parked(name, f"{name}_{instance}", body.body_height)
        processes |= _gazebo(scenario, staging._replace(vehicle=parked), build, folder, px4)
        shared = processes["gazebo"].environment
        notes.append(f"To reach this Gazebo, export GZ_PARTITION={shared['GZ_PARTITION']}")
        if not headless and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
            processes["gazebo_window"] = Process(["gz", "sim", "-g"], shared)
        elif not headless:
            notes.append("There is no display, so Gazebo runs without its window.")
    notes.append(f"Flying {model}. PX4's log and the result go to {folder}")
    return Sitl(processes, origin, f"px4_{instance}" if instance else "", referee, notes)


def _require_flyable(scenario: Scenario, command: str) -> None:
    if objection := command_objection(scenario, command):
        raise BadInput(f"command: {objection}.")
    allocation_for(scenario, command)


def _require_way_up(scenario: Scenario, model: str) -> None:
    if problem := approach_problem(scenario, State(airframe.standing_place(scenario, model))):
        raise BadInput(f"the vehicle would stand beneath the start, but {problem}")


def _staging(arguments: Arguments, model: str) -> gazebo_world.Staging:
    staging = gazebo_world.Staging(read.wind(arguments), read.positive(arguments, "speed", 1.0))
    if staging != gazebo_world.Staging() and not airframe.in_gazebo(model):
        raise BadInput(f"wind and speed need Gazebo, and {model} does not fly in it.")
    return staging


def _ending(arguments: Arguments) -> dict[str, str]:
    """Return the referee's parameters that say how the launch ends."""
    flags = {name: read.flag(arguments, name) for name in ("exit_when_done", "require_covered")}
    if flags["require_covered"] and not flags["exit_when_done"]:
        raise BadInput("require_covered sets the exit code, so it needs exit_when_done:=true.")
    if flags["exit_when_done"] and arguments.get("after") == "hover":
        raise BadInput("exit_when_done: a flight with after:=hover is never done.")
    limit = read.positive(arguments, "time_limit", 180.0)
    return {name: str(value) for name, value in (flags | {"time_limit": limit}).items()}


def _models(build: Path) -> Path:
    return build.parent.parent / "Tools" / "simulation" / "gz" / "models"


def _check_computer(
    problems: _Problems, build: Path | None, model: str, instance: int | None
) -> GazeboModel | None:
    problems.attempt(installation.require_agent)
    if instance is not None:
        problems.attempt(installation.require_free_port, _AGENT_PORT + instance)
        problems.attempt(installation.require_free_instance, instance)
    if airframe.in_gazebo(model):
        problems.attempt(installation.require_gazebo)
    if build is None:
        return None
    stock = "Use the default board: `make px4_sitl`."
    problems.attempt(installation.require_module, build, "uxrce_dds_client", stock)
    if not airframe.in_gazebo(model):
        problems.attempt(installation.require_module, build, "simulator_sih", stock)
        problems.attempt(installation.require_airframe, build, model)
        return None
    rebuild = "Install Gazebo first, then run `make distclean && make px4_sitl` in PX4's folder."
    problems.attempt(installation.require_module, build, "gz_bridge", rebuild)
    problems.attempt(installation.require_airframe, build, model)
    return problems.attempt(read_gazebo_model, _models(build), model.removeprefix("gz_"))


def _fresh_folder(given: str) -> Path:
    """Set aside what an earlier flight left there: PX4 would load its parameters."""
    try:
        folder = Path(given or tempfile.mkdtemp(prefix="px4_sitl_")).expanduser().resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for name in "parameters.bson", "parameters_backup.bson", "result.json":
            if (folder / name).exists():
                (folder / name).replace(folder / f"{name}.previous")
    except OSError as error:
        raise BadInput(f"folder: {error.filename} cannot be written: {error.strerror}.") from error
    return folder


def _gazebo(
    scenario: Scenario, staging: gazebo_world.Staging, build: Path, folder: Path, px4: Process
) -> dict[str, Process]:
    """PX4 would look for the world in its own tree, so Gazebo is started apart from it."""
    assert staging.vehicle is not None
    world = folder / "scenario.sdf"
    resources = filter(None, [str(_models(build)), os.environ.get("GZ_SIM_RESOURCE_PATH")])
    shared = {
        "GZ_SIM_RESOURCE_PATH": os.pathsep.join(resources),
        "GZ_IP": "127.0.0.1",
        "GZ_PARTITION": f"quad_reach_avoid_{secrets.token_hex(4)}",  # apart from any other Gazebo
    }
    joining = {
        "PX4_GZ_STANDALONE": "1",
        "PX4_GZ_WORLD": gazebo_world.save_gazebo_world(scenario, world, staging),
        "PX4_GZ_MODEL_NAME": staging.vehicle.name,
    }
    return {
        "px4": px4._replace(environment=px4.environment | shared | joining),
        "gazebo": Process(["gz", "sim", "-r", "-s", str(world)], shared),
    }
