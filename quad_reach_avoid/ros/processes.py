"""Starting nodes as processes of their own, and leaving none behind."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping
from pathlib import Path

import yaml

PR_SET_PDEATHSIG = 1
GRACE = 10.0  # s between asking a node to stop and killing it


class NodeProcesses:
    """Each node's output goes to NAME.log in `directory`, and its parameters to NAME.yaml."""

    def __init__(self, directory: Path, namespace: str = "") -> None:
        self._directory, self._namespace = directory, namespace.strip("/")
        self.running: dict[str, subprocess.Popen[bytes]] = {}

    def __enter__(self) -> "NodeProcesses":
        self._directory.mkdir(parents=True, exist_ok=True)
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(*(name for name in self.running if name != "recorder"))
        self.stop(*self.running)

    def start(self, name: str, parameters: Mapping[str, object], module: str = "") -> None:
        """Run quad_reach_avoid.ros.nodes.NAME, or `module`."""
        settings = self._directory / f"{name}.yaml"
        settings.write_text(_parameter_file(parameters), encoding="utf-8")
        command = [
            sys.executable,
            "-m",
            module or f"quad_reach_avoid.ros.nodes.{name}",
            "--ros-args",
        ]
        command += ["--params-file", str(settings), "-r", f"__ns:=/{self._namespace}"]
        quiet = {"ROS_LOG_DIR": str(self._directory / "ros"), "OPENBLAS_NUM_THREADS": "1"}
        with self.log_path(name).open("wb") as log:
            # In a group of its own, a node does not get the terminal's Ctrl-C, and so the
            # recorder can be stopped last.
            self.running[name] = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env={**os.environ, **quiet},
                preexec_fn=_end_with_parent,
            )

    def log_path(self, name: str) -> Path:
        return self._directory / f"{name}.log"

    def ended(self) -> list[str]:
        """Return the nodes that have exited without being stopped."""
        return [name for name, process in self.running.items() if process.poll() is not None]

    def stop(self, *names: str) -> None:
        processes = [self.running.pop(name) for name in names]
        for process in processes:
            process.terminate()
        deadline = time.monotonic() + GRACE
        for process in processes:
            try:
                process.wait(max(deadline - time.monotonic(), 0.0))
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()


def _parameter_file(parameters: Mapping[str, object]) -> str:
    class Dumper(yaml.SafeDumper):
        """Quotes all text, so that ROS reads a path such as 1e3 as text."""

    Dumper.add_representer(str, lambda d, s: d.represent_scalar("tag:yaml.org,2002:str", s, '"'))
    content = {"/**": {"ros__parameters": {"use_sim_time": False, **parameters}}}
    return yaml.dump(content, Dumper=Dumper, allow_unicode=True, width=10**6)


_libc = ctypes.CDLL(None)


def _end_with_parent() -> None:
    os.setpgid(0, 0)
    if sys.platform == "linux":
        _libc.prctl(PR_SET_PDEATHSIG, signal.SIGTERM)
