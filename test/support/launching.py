"""Running this checkout's launch files: under the real `ros2 launch`, or under stand-ins."""

import json
import os
import runpy
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = "quad_reach_avoid"

needs_ros2_launch = pytest.mark.skipif(not shutil.which("ros2"), reason="needs ros2 launch")


@cache
def entry_points():
    """Return the module of each program that setup.py installs."""
    with mock.patch("setuptools.setup") as setup, mock.patch.object(Path, "read_text"):
        runpy.run_path(str(ROOT / "setup.py"))
    scripts = setup.call_args.kwargs["entry_points"]["console_scripts"]
    return dict(script.removesuffix(":main").split(" = ") for script in scripts)


def write_script(path, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!{sys.executable}\n{body}\n")
    path.chmod(0o755)


def register(prefix, package):
    index = prefix / "share" / "ament_index" / "resource_index" / "packages"
    index.mkdir(parents=True, exist_ok=True)
    (index / package).touch()


def install(prefix):
    """Lay the package out as colcon does. Return the environment that finds it, and prefix/bin."""
    register(prefix, PACKAGE)
    for folder in "launch", "config":
        shutil.copytree(ROOT / folder, prefix / "share" / PACKAGE / folder)
    for name, module in entry_points().items():
        write_script(prefix / "lib" / PACKAGE / name, f"from {module} import main\nmain()")
    first = {"AMENT_PREFIX_PATH": prefix, "PATH": prefix / "bin"}
    paths = {k: os.pathsep.join(filter(None, [str(v), os.getenv(k)])) for k, v in first.items()}
    return os.environ | paths | {"ROS_LOG_DIR": str(prefix / "log")}


def launch_command(file, **arguments):
    return ["ros2", "launch", PACKAGE, file, *(f"{k}:={v}" for k, v in arguments.items())]


def describe(prefix, environment, file, /, **arguments):
    """Return what an installed launch file would start. It needs no `launch`."""
    command = [sys.executable, "-I", "-S", Path(__file__).with_name("launch_stand_ins.py")]
    command += [
        prefix / "share" / PACKAGE / "launch" / file,
        *launch_command(file, **arguments)[4:],
    ]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr)
    return SimpleNamespace(**json.loads(done.stdout))
