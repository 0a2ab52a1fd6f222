"""Runs a command, and ends it with all its children when told to stop, or when its parent dies.

PX4 hangs on SIGINT once Gazebo's clock has stopped, and its start-up script outlives it.
"""

import contextlib
import os
import signal
import subprocess
import sys
import time

GRACE = 1.5  # s between asking the command to stop and killing it
_POLL = 0.1  # s


def tethered(command: list[str]) -> list[str]:
    return [sys.executable, "-I", os.path.abspath(__file__), *command]


def run(command: list[str]) -> int:
    """Return the command's exit code, or 0 if it was told to stop."""
    stop: list[int] = []
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        signal.signal(number, lambda received, _: stop.append(received))
    parent = os.getppid()
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, preexec_fn=os.setpgrp)
    while not stop and os.getppid() == parent and child.poll() is None:
        time.sleep(_POLL)
    code = child.poll() or 0
    with contextlib.suppress(ProcessLookupError):
        os.killpg(child.pid, signal.SIGINT)
        with contextlib.suppress(subprocess.TimeoutExpired):
            child.wait(GRACE)
        os.killpg(child.pid, signal.SIGKILL)
    child.wait()
    return code if code >= 0 else 128 - code


if __name__ == "__main__":
    sys.exit(run(sys.argv[1:]))
