"""The processes of a simulated PX4 flight, from the arguments of sitl.launch.py.

It needs neither ROS nor `launch`.
"""

import os
import re
import shutil
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from quad_reach_avoid.control.allocation import Allocation
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.gazebo_world import ground_height, save_gazebo_world, spawn_pose
from quad_reach_avoid.formats.plan_file import load_plan
from quad_reach_avoid.formats.scenario_file import load_scenario
from quad_reach_avoid.formats.text import MEBIBYTE, read_text
from quad_reach_avoid.model.scenario import Scenario

_DEFAULT_BUILD = "build/px4_sitl_default"
_AGENT_PORT = 8888  # plus the instance, so that each launch has an agent of its own
_PARAMETER = re.compile(
    r"\S+\s+\S+\s+(?P<name>\w{1,16})\s+(?P<value>[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?)\s+\S+",
    re.ASCII,
)
_PROGRAMS = {"MicroXRCEAgent": "Micro XRCE-DDS Agent 2.4", "gz": "Gazebo Harmonic"}


class Process(NamedTuple):
    command: list[str]
    environment: dict[str, str]  # to add to the caller's


class Sitl(NamedTuple):
    processes: dict[str, Process]
    origin: tuple[float, ...]  # where the vehicle stands, which becomes PX4's local origin
    namespace: str  # of PX4's topics


def prepare_sitl(config: Path, arguments: Mapping[str, str]) -> Sitl:
    """Check the arguments and write the world. `config` is this package's folder of that name."""
    build, model, instance = find_build(arguments["px4"]), arguments["model"], arguments["instance"]
    if not (instance.isdecimal() and int(instance) < 255):
        raise BadInput(f"instance: must be a whole number from 0 to 254, not {instance!r}.")
    plan, more = arguments["plan"], arguments["px4_parameters"]
    scenario = load_plan(plan).scenario if plan else load_scenario(arguments["scenario"])
    Allocation(scenario.vehicle)  # refuses a vehicle that cannot fly on PX4
    files = [config / "px4.params", config / "px4_sitl.params"]
    files += [config / "px4_sih.params"] if model.startswith("sihsim") else []
    parameters = read_parameters([*files, Path(more).expanduser()] if more else files)
    folder = Path(arguments["folder"] or tempfile.mkdtemp(prefix="px4_sitl_")).expanduser()
    folder.mkdir(parents=True, exist_ok=True)

    port = str(_AGENT_PORT + int(instance))
    px4 = Process(
        [
            *(str(build / "bin" / "px4"), "-d", "-i", instance, "-w", str(folder.resolve())),
            *("-s", str(config.resolve() / "px4_startup.sh"), str(build / "etc")),
        ],
        {f"PX4_PARAM_{name}": value for name, value in parameters.items()}
        | {"PX4_SIM_MODEL": model, "PX4_UXRCE_DDS_PORT": port},
    )
    processes = {"agent": Process(["MicroXRCEAgent", "udp4", "-p", port], {}), "px4": px4}
    origin: tuple[float, ...] = (*scenario.start.position[:2].tolist(), ground_height(scenario))
    if model.startswith("gz_"):
        headless = arguments["headless"].lower() in ("true", "1")
        processes |= _gazebo(scenario, build, folder.resolve(), px4, headless)
        origin = tuple(map(float, spawn_pose(scenario).split(",")[:3]))
    for program in sorted({process.command[0] for process in processes.values()} & set(_PROGRAMS)):
        if not shutil.which(program):
            raise BadInput(f"{program} is not on the PATH. Install {_PROGRAMS[program]}.")
    return Sitl(processes, origin, f"px4_{int(instance)}" if int(instance) else "")


def _gazebo(
    scenario: Scenario, build: Path, folder: Path, px4: Process, headless: bool
) -> dict[str, Process]:
    """PX4 would look for the world in its own tree, so Gazebo is started apart from it."""
    models = build.parent.parent / "Tools" / "simulation" / "gz" / "models"
    if not models.is_dir():
        raise BadInput(f"{models} is missing. Run `git submodule update --init` in PX4's folder.")
    world = folder / "scenario.sdf"
    resources = filter(None, [str(models), os.environ.get("GZ_SIM_RESOURCE_PATH")])
    shared = {"GZ_SIM_RESOURCE_PATH": os.pathsep.join(resources), "GZ_IP": "127.0.0.1"}
    joining = {
        "PX4_GZ_STANDALONE": "1",
        "PX4_GZ_WORLD": save_gazebo_world(scenario, world),
        "PX4_GZ_MODELS": str(models),
        "PX4_GZ_MODEL_POSE": spawn_pose(scenario),
    }
    processes = {
        "px4": px4._replace(environment=px4.environment | shared | joining),
        "gazebo": Process(["gz", "sim", "-r", "-s", str(world)], shared),
    }
    window = {} if headless else {"gazebo_window": Process(["gz", "sim", "-g"], shared)}
    return processes | window


def find_build(path: str | Path) -> Path:
    """Take PX4's source folder or a build folder, and return the build folder."""
    folder = Path(path).expanduser().resolve()
    for build in folder, folder / _DEFAULT_BUILD:
        if (build / "bin" / "px4").is_file():
            return build
    raise BadInput(
        f"{folder} holds no bin/px4 and no {_DEFAULT_BUILD}/bin/px4. "
        "Give the path of PX4-Autopilot, after `make px4_sitl` there."
    )


def read_parameters(files: Iterable[Path]) -> dict[str, str]:
    """Read parameter files as QGroundControl saves them. A later file wins."""
    parameters = {}
    for file in files:
        rows = [line.partition("#")[0].strip() for line in read_text(file, MEBIBYTE).splitlines()]
        if not any(rows):
            raise BadInput(f"{file}: holds no parameter.")
        for number, row in enumerate(rows, start=1):
            if not row:
                continue
            if not (match := _PARAMETER.fullmatch(row)):
                raise BadInput(
                    f"{file}, line {number}: expected vehicle id, component id, name, value and "
                    "type, as in `1 1 COM_OF_LOSS_T 0.2 9`."
                )
            # PX4 would read an integer written as 1.7e1 as 1.
            parameters[match["name"]] = f"{float(match['value']):.12g}"
    return parameters
