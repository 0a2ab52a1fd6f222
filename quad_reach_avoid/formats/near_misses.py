"""Naming a file that was given in place of another, by what is in it."""

import re
from pathlib import Path
from shlex import quote

from quad_reach_avoid.errors import BadInput

_LOOKED_AT = 1 << 16  # bytes

MISSION = "a QGroundControl mission"

_FROM_A_LOG = "`quad-reach-avoid identify` makes a vehicle file from a flight's log"
_BAG = "`quad-reach-avoid replay` checks a recorded flight, and `identify` measures its vehicle."
_AS_MAP = "For a scenario in it: quad-reach-avoid init --map {file}"

_XML_ROOT = rb"(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!->))*-->)*<"

# How the file begins, what it is, and what to do.
_KINDS = (
    (
        rb'(?s)\s*\{.*?"fileType"\s*:\s*"Plan"',
        MISSION,
        "For a scenario from it: quad-reach-avoid init --mission {file}",
    ),
    (
        rb"QGC WPL \d",
        "a list of MAVLink waypoints",
        "Open it in QGroundControl, save it as a .plan, and give that to `init --mission`.",
    ),
    (
        rb"(?:#.*\n|\s)*\d+\s+\d+\s+[A-Z][A-Z0-9_]+\s+\S+\s+\d+\s",
        "a list of an autopilot's parameters",
        f"It holds no map, and no mass or size of a vehicle. {_FROM_A_LOG}.",
    ),
    (rb"ULog\x01\x12\x35", "a PX4 flight log", f"{_FROM_A_LOG}."),
    (rb"\x89MCAP|SQLite format 3\0|rosbag2_bagfile_information:", "a ROS 2 bag", _BAG),
    (rb"#ROSBAG V", "a ROS 1 bag", f"Convert it with `rosbags-convert`. Then {_BAG}"),
    (
        _XML_ROOT + rb"robot[\s>]",
        "a robot's URDF",
        f"As a map, give the SDF that `gz sdf -p` prints of it. As a vehicle, {_FROM_A_LOG}.",
    ),
    (rb"# Octomap OcTree (binary )?file\r?\n", "an OctoMap", _AS_MAP),
    (_XML_ROOT + rb"sdf[\s>]", "a Gazebo world or model", _AS_MAP),
)
_MAPS = ("an OctoMap", "a Gazebo world or model")


def refuse_near_miss(path: Path, wanted: str) -> None:
    """Raise BadInput if the file is plainly of a kind other than `wanted`, such as "a map"."""
    head = _head(path)
    for pattern, kind, advice in _KINDS:
        if re.match(pattern, head) and wanted not in (kind, kind in _MAPS and "a map"):
            advice = advice.format(file=quote(str(path)))
            raise BadInput(f"{path}: this is {kind}, not {wanted}. {advice}")


def _head(path: Path) -> bytes:
    """A bag may be a folder. A pipe cannot be read again."""
    try:
        file = path / "metadata.yaml" if path.is_dir() else path
        if not file.is_file():
            return b""
        with file.open("rb") as stream:
            head = stream.read(_LOOKED_AT)
    except (OSError, ValueError):
        return b""
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        return head.decode("utf-16", errors="replace").encode()
    return head.removeprefix(b"\xef\xbb\xbf")
