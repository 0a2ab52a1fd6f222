"""The program that sitl.launch.py asks for its processes.

It is a program, since `ros2` may run a Python that lacks this package's libraries.
"""

import json
import sys
from pathlib import Path

from quad_reach_avoid.errors import QuadReachAvoidError
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.sitl import arguments as read
from quad_reach_avoid.sitl.arguments import Arguments
from quad_reach_avoid.sitl.prepare import prepare_sitl
from quad_reach_avoid.sitl.tether import tethered


def _require_px4_msgs(arguments: Arguments) -> None:
    setpoints = topics.SETPOINTS[read.command(arguments)]
    for topic in (*topics.REPORTS, *topics.ORDERS, *setpoints):
        topics.message_type(topic)


def main() -> None:
    """Take the config folder as an argument, and the launch's arguments as JSON. Answer in JSON."""
    arguments = json.load(sys.stdin)
    try:
        sitl = prepare_sitl(Path(sys.argv[1]), arguments, lambda: _require_px4_msgs(arguments))
    except QuadReachAvoidError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    processes = {
        name: {"command": tethered(process.command), "environment": process.environment}
        for name, process in sitl.processes.items()
    }
    json.dump(sitl._asdict() | {"processes": processes}, sys.stdout)
