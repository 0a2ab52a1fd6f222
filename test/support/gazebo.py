"""Gazebo Harmonic or later, headless, and heard by nobody else."""

import json
import os
import re
import shutil
import subprocess
import time
import uuid
from contextlib import contextmanager

import pytest

DEADLINE = 120  # s


class Gazebo:
    """Skips the test where Gazebo is absent, or fails it if REQUIRE_GAZEBO is set."""

    def __init__(self, folder):
        self._log = folder / "gazebo.log"
        # With this address, discovery's multicast too leaves only by the loopback interface.
        private = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": uuid.uuid4().hex, "HOME": str(folder)}
        self._environment = os.environ | private
        self._environment.pop("GZ_RELAY", None)
        version = shutil.which("gz") and re.match(r"\d+", self.run("sim", "--versions"))
        if not version or int(version[0]) < 8:
            give_up = pytest.fail if os.environ.get("REQUIRE_GAZEBO") else pytest.skip
            give_up("needs `gz sim` of Gazebo Harmonic or later")

    def run(self, *arguments):
        """Return all that a gz command prints."""
        done = subprocess.run(
            ["gz", *arguments],
            env=self._environment,
            capture_output=True,
            text=True,
            timeout=DEADLINE,
        )
        return done.stdout + done.stderr

    @contextmanager
    def simulating(self, world_file):
        command = ["gz", "sim", "-s", "-r", "-v", "4", world_file]
        with self._log.open("w") as log:
            server = subprocess.Popen(command, env=self._environment, stdout=log, stderr=log)
        try:
            yield
        finally:
            server.kill()
            server.wait()
            print(self.log)

    @property
    def log(self):
        return re.sub(r"\x1b\[[\d;]*m", "", self._log.read_text(errors="replace"))

    def positions_after(self, world, seconds):
        """Return where each model is, by its name, once that much time has been simulated."""
        topic, deadline = f"/world/{world}/dynamic_pose/info", time.monotonic() + DEADLINE
        while time.monotonic() < deadline:
            printed = self.run("topic", "--echo", "-n", "1", "--json-output", "--topic", topic)
            message, _ = json.JSONDecoder().raw_decode(printed)
            # Protocol buffers leave out whatever is zero.
            if int(message["header"]["stamp"].get("sec", 0)) >= seconds:
                return {
                    pose["name"]: [pose["position"].get(axis, 0.0) for axis in "xyz"]
                    for pose in message["pose"]
                }
        raise AssertionError(f"Gazebo did not simulate {seconds} s")
