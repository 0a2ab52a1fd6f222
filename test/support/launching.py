"""Running this checkout's launch files under the real `ros2 launch`, where it is installed."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PACKAGE = "quad_reach_avoid"
NODES = ("planner", "controller", "monitor", "simulator", "recorder", "player")

needs_ros2_launch = pytest.mark.skipif(not shutil.which("ros2"), reason="needs ros2 launch")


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
    for node in NODES:
        write_script(
            prefix / "lib" / PACKAGE / node, f"from {PACKAGE}.ros.{node} import main\nmain()"
        )
    first = {"AMENT_PREFIX_PATH": prefix, "PATH": prefix / "bin"}
    paths = {k: os.pathsep.join(filter(None, [str(v), os.getenv(k)])) for k, v in first.items()}
    return os.environ | paths | {"ROS_LOG_DIR": str(prefix / "log")}


def launch_command(file, **arguments):
    return ["ros2", "launch", PACKAGE, file, *(f"{k}:={v}" for k, v in arguments.items())]
