"""What a simulated flight needs of this computer. Each check raises BadInput, with the remedy."""

import fcntl
import json
import re
import shutil
import socket
import subprocess
from pathlib import Path

from quad_reach_avoid.errors import BadInput

_DEFAULT_BUILD = "build/px4_sitl_default"
_HARMONIC = 8  # its version of gz-sim
_INSTANCE_LOCK = "/tmp/px4_lock-{}"  # PX4 has this path built in
_GET_GAZEBO = "Install Gazebo Harmonic: `apt install gz-harmonic`, or conda-forge's gz-sim8."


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


def require_module(build: Path, module: str, remedy: str) -> None:
    if not (build / "bin" / f"px4-{module}").exists():
        raise BadInput(f"the PX4 in {build} was built without {module}. {remedy}")


def require_airframe(build: Path, model: str) -> None:
    folder = build / "etc" / "init.d-posix" / "airframes"
    known = sorted(file.name.partition("_")[2] for file in folder.glob("*_*"))
    if model not in known:
        alike = [name for name in known if "x500" in name or "quadx" in name]
        remedy = f"It has {', '.join(alike)}." if alike else "Run `make px4_sitl` again."
        raise BadInput(f"model: {folder} has no airframe {model!r}. {remedy}")


def known_parameters(build: Path) -> set[str] | None:
    """Return the names of this release's parameters, or None if the build does not list them."""
    try:
        listed = json.loads((build / "parameters.json").read_bytes())["parameters"]
        return {parameter["name"] for parameter in listed}
    except (OSError, ValueError, LookupError, TypeError):
        return None


def require_agent() -> None:
    if not shutil.which("MicroXRCEAgent"):
        raise BadInput(
            "MicroXRCEAgent is not on the PATH. Build and install version 2.4 of "
            "github.com/eProsima/Micro-XRCE-DDS-Agent."
        )


def require_gazebo() -> None:
    if not shutil.which("gz"):
        raise BadInput(f"gz is not on the PATH. {_GET_GAZEBO}")
    try:
        said = subprocess.run(
            ["gz", "sim", "--versions"], capture_output=True, text=True, timeout=60
        ).stdout
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BadInput(f"`gz sim --versions` failed ({error}). {_GET_GAZEBO}") from error
    version = re.match(r"\s*((\d+)\.\S+)", said)
    if version is None:
        raise BadInput(f"gz has no `sim` command, as in Gazebo Classic. {_GET_GAZEBO}")
    if int(version[2]) < _HARMONIC:
        raise BadInput(f"gz sim is version {version[1]}, which is too old. {_GET_GAZEBO}")


def require_free_port(port: int) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError as error:
            raise BadInput(
                f"the agent's UDP port {port} cannot be used: {error.strerror}. "
                "Stop the agent that has it, or give another instance:=N."
            ) from error


def require_free_instance(instance: int) -> None:
    try:
        with open(_INSTANCE_LOCK.format(instance), "rb") as lock:
            fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except FileNotFoundError:
        return
    except OSError as error:
        raise BadInput(
            f"PX4's instance {instance} is already running. Stop it, or give another instance:=N."
        ) from error
