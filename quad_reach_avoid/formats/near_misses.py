"""Naming a file that was given in place of another, by what is in it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shlex import quote

from quad_reach_avoid.errors import BadInput

_LOOKED_AT = 1 << 16  # bytes

MISSION = "a QGroundControl mission"

_FROM_A_LOG = "`quad-reach-avoid identify` makes a vehicle file from a flight's log"
_BAG = "`quad-reach-avoid replay` checks a recorded flight, and `identify` measures its vehicle."
_AS_MAP = "For a scenario in it: quad-reach-avoid init --map {file}"

_XML_ROOT = rb"\A(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!->))*-->)*<"

# What is near the start of the file, what it is, and what to do.
_KINDS = (
    (
        rb'"fileType"\s*:\s*"Plan"|"groundStation"\s*:\s*"QGroundControl"',
        MISSION,
        "For a scenario from it: quad-reach-avoid init --mission {file}",
    ),
    (
        rb"\AQGC WPL \d",
        "a list of MAVLink waypoints",
        "Open it in QGroundControl, save it as a .plan, and give that to `init --mission`.",
    ),
    (
        rb"\A# Onboard parameters|\A(?:#[^\n]*\n|\s)*\d+\s+\d+\s+[A-Z][A-Z0-9_]+\s+\S+\s+\d+\s*$",
        "a list of an autopilot's parameters",
        f"They hold no map, and not the vehicle's mass or size. {_FROM_A_LOG}.",
    ),
    (rb"\AULog\x01\x12\x35", "a PX4 flight log", f"{_FROM_A_LOG}."),
    (rb"\A\x89MCAP|\ASQLite format 3\0|^rosbag2_bagfile_information:", "a ROS 2 bag", _BAG),
    (rb"\A#ROSBAG V", "a ROS 1 bag", f"Convert it with `rosbags-convert`. Then {_BAG}"),
    (
        _XML_ROOT + rb"robot[\s>]",
        "a robot's URDF",
        f"As a map, give the SDF that `gz sdf -p` prints of it. As a vehicle, {_FROM_A_LOG}.",
    ),
    (rb"\A# Octomap OcTree", "an OctoMap", _AS_MAP),
    (_XML_ROOT + rb"sdf[\s>]", "a Gazebo world or model", _AS_MAP),
)
_MAPS = ("an OctoMap", "a Gazebo world or model")


@contextmanager
def naming_near_misses(path: Path, wanted: str) -> Iterator[None]:
    """If reading fails and the file is of another known kind, say that in place of the fault."""
    try:
        yield
    except BadInput as error:
        head = _head(path)
        for pattern, kind, advice in _KINDS:
            if re.search(pattern, head, re.MULTILINE):
                if kind == wanted or (wanted == "a map" and kind in _MAPS):
                    raise
                advice = advice.format(file=quote(str(path)))
                raise BadInput(f"{path}: this is {kind}, not {wanted}. {advice}") from error
        raise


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
