"""Stand-ins for a PX4 build, Gazebo, the agent and RViz. Each notes how it was started."""

import json
import os
import socket

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.sitl.installation import require_free_instance
from support.launching import register, write_script

MODELS = {
    "x500_base": '<pose>0 0 .24 0 0 0</pose><link name="base_link"><inertial><mass>2.06</mass>'
    "</inertial></link>",
    "x500": '<include merge="true"><uri>model://x500_base</uri></include>',
    "x500_vision": '<include merge="true"><uri>x500</uri></include>'
    '<plugin name="gz::sim::systems::OdometryPublisher"/>',
}
_STAND_IN = """
import json, os, signal, sys
if "--versions" in sys.argv:
    sys.exit(print("8.10.0"))
signal.signal(signal.SIGINT, lambda *_: sys.exit())
command = [os.path.basename(sys.argv[0]), *sys.argv[1:]]
given = {{name: value for name, value in os.environ.items() if name.startswith(("PX4_", "GZ_"))}}
with open({notes!r}, "a") as notes:
    notes.write(json.dumps([command, given]) + "\\n")
signal.pause()
"""


def install_stand_ins(folder):
    """Make folder/PX4, and put the other programs in folder/install. Return PX4's build folder."""
    prefix, build = folder / "install", folder / "PX4/build/px4_sitl_default"
    register(prefix, "rviz2")
    (folder / "started").touch()
    programs = [prefix / name for name in ("bin/gz", "bin/MicroXRCEAgent", "lib/rviz2/rviz2")]
    for program in [*programs, build / "bin/px4"]:
        write_script(program, _STAND_IN.format(notes=str(folder / "started")))
    for module in "gz_bridge", "simulator_sih", "uxrce_dds_client":
        (build / f"bin/px4-{module}").symlink_to("px4")
    (airframes := build / "etc/init.d-posix/airframes").mkdir(parents=True)
    for airframe in "4001_gz_x500", "4005_gz_x500_vision", "10040_sihsim_quadx":
        (airframes / airframe).touch()
    for name, content in MODELS.items():
        (model := folder / "PX4/Tools/simulation/gz/models" / name).mkdir(parents=True)
        (model / "model.sdf").write_text(f'<sdf><model name="{name}">{content}</model></sdf>')
    return build


def started(folder):
    """Return the environment of each stand-in, by its command line."""
    *whole_lines, _ = (folder / "started").read_text().split("\n")
    return {" ".join(command): given for command, given in map(json.loads, whole_lines)}


def free_instance():
    """Return a PX4 instance, and so a port, that nothing else on this machine is using.

    It follows the test's ROS domain, so that tests which run at once do not meet.
    """
    for instance in range(int(os.environ["ROS_DOMAIN_ID"]) + 40, 255, 50):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", 8888 + instance))
                require_free_instance(instance)
            except (OSError, BadInput):
                continue
        return instance
    raise AssertionError("no PX4 instance is free")
