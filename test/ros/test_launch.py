import signal
import subprocess
import time

from quad_reach_avoid.ros.embedded_flight import observing
from support.launching import install, launch_command, needs_ros2_launch
from support.nodes import DEADLINE, processes_naming

pytestmark = needs_ros2_launch


def test_the_simulation_flies_under_ros2_launch(tmp_path, ros_domain, cli):
    command = launch_command("sim.launch.py", namespace="uav", bag=tmp_path / "bag")
    with observing("uav") as observer, subprocess.Popen(command, env=install(tmp_path)) as launch:
        deadline = time.monotonic() + DEADLINE
        try:
            while not observer.seen.reached:
                assert time.monotonic() < deadline and launch.poll() is None, observer.seen
                observer.spin()
        finally:
            launch.send_signal(signal.SIGINT)
    assert not observer.seen.violations and processes_naming(tmp_path) == []
    assert cli("replay", tmp_path / "bag").code == 0


def test_the_launch_ends_when_there_is_no_scenario(tmp_path, ros_domain):
    command = launch_command("sim.launch.py", scenario="absent.yaml", record="false")
    done = subprocess.run(command, env=install(tmp_path), capture_output=True, timeout=DEADLINE)
    assert b"absent.yaml" in done.stdout + done.stderr and processes_naming(tmp_path) == []
