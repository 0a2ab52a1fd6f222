"""One flight of real PX4 SITL under the real `ros2 launch`, with a fault if one is asked for.

PX4 and the agent listen on every interface, so the flight runs in a network namespace that has
only loopback. This module runs itself in there.
"""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from quad_reach_avoid.sitl.installation import find_build
from support.launching import install, launch_command

LOOPBACK_ONLY = {"PX4_PARAM_UXRCE_DDS_PTCFG": "1"}  # for the agent's side of DDS
OWN_CONTROLLER = "own_controller"  # in place of a fault: PX4 flies the plan, and our nodes wait
FAULT_AT = 3.0  # s into the plan
PAUSE = 2.0  # s
PATIENCE = 400.0  # s
# Gazebo finds its peers by multicast. DDS would cross namespaces by shared memory.
_ISOLATE = (
    "ip link set lo up multicast on; ip route add 224.0.0.0/4 dev lo; "
    'mount -t tmpfs tmpfs /dev/shm; exec "$@"'
)


def isolated(command):
    """Return the command, to be run with no network but loopback."""
    unshare = ["unshare", "--net", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    return [*unshare, "sh", "-ec", _ISOLATE, "sh", *map(str, command)]


def fly(folder, file, fault="", **arguments):
    """Return the referee's record, with the launch's `code` and `output` and the wall time."""
    folder.mkdir(parents=True, exist_ok=True)
    given = {"folder": folder, "bag": folder / "bag", "headless": "true", "rviz": "false"}
    given = {k: str(v) for k, v in (given | {"exit_when_done": "true"} | arguments).items()}
    environment = install(folder / "install") | LOOPBACK_ONLY
    environment["PYTHONPATH"] += os.pathsep + str(Path(__file__).parents[1])
    command = [sys.executable, "-m", "support.px4_sitl", file, fault, json.dumps(given)]
    begun = time.monotonic()
    code = subprocess.run(isolated(command), env=environment).returncode
    output, result = (folder / "output").read_text(), folder / "result.json"
    assert result.is_file(), output[-5000:]
    seconds = time.monotonic() - begun
    return json.loads(result.read_text()) | {"code": code, "output": output, "seconds": seconds}


def _cause(fault, given, output):
    if fault in ("controller", "monitor"):
        process = re.search(rf"\[{fault}-\d+\]: process started with pid \[(\d+)\]", output)
        os.kill(int(process[1]), signal.SIGKILL)
    elif fault == "pause":
        partition = {"GZ_PARTITION": re.search(r"GZ_PARTITION=(\w+)", output)[1]}
        service = ["gz", "service", "-s", "/world/scenario/control", "--timeout", "5000"]
        service += ["--reqtype", "gz.msgs.WorldControl", "--reptype", "gz.msgs.Boolean", "--req"]
        environment = os.environ | partition | {"GZ_IP": "127.0.0.1"}
        subprocess.run([*service, "pause: true"], env=environment, check=True)
        time.sleep(PAUSE)
        subprocess.run([*service, "pause: false"], env=environment, check=True)
    else:
        commander = find_build(given["px4"]) / "bin" / "px4-commander"
        subprocess.run(
            [commander, "--instance", given["instance"], "mode", "auto:land"], check=True
        )


def _run(file, fault, given):
    output, helpers = Path(given["folder"], "output"), []
    with output.open("w") as log:
        launch = subprocess.Popen(launch_command(file, **given), stdout=log, stderr=log)
    if "vision" in given.get("px4_parameters", ""):
        vision = [sys.executable, "-m", "support.px4_vision", given["instance"]]
        helpers.append(subprocess.Popen(vision))
    try:
        deadline = time.monotonic() + PATIENCE
        if fault == OWN_CONTROLLER:
            own = ["support.px4_own_controller", given["instance"], given["plan"], given["folder"]]
            return subprocess.run([sys.executable, "-m", *own], timeout=PATIENCE).returncode
        while fault and launch.poll() is None and time.monotonic() < deadline:
            if "The plan has started" in (said := output.read_text()):
                time.sleep(FAULT_AT)
                _cause(fault, given, said)
                break
            time.sleep(0.2)
        return launch.wait(PATIENCE)
    finally:
        for process in launch, *helpers:
            process.send_signal(signal.SIGINT if process is launch else signal.SIGTERM)
            process.wait(60)


if __name__ == "__main__":
    sys.exit(_run(sys.argv[1], sys.argv[2], json.loads(sys.argv[3])))
