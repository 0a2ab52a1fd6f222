"""A bag's metadata.yaml."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from quad_reach_avoid.formats.bags.records import Damaged, Topic
from quad_reach_avoid.formats.yaml_reader import read_yaml

FILE_NAME = "metadata.yaml"
_ROOT = "rosbag2_bagfile_information"
_VERSION = 5  # Humble's, which every later release reads
_UNLIMITED = {"sec": 9223372036, "nsec": 854775807}


class Metadata(NamedTuple):
    files: list[str]  # names within the bag's folder, in order
    message_count: int


def read_metadata(folder: Path) -> Metadata:
    """Raise Damaged if it is missing or cannot be understood."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise Damaged("is missing")
    try:
        fields = read_yaml(path).data[_ROOT]
        # Old releases put the folder's name in front of each file's.
        files = [Path(name).name for name in fields["relative_file_paths"]]
        return Metadata(files, int(fields["message_count"]))
    except Exception as error:  # whatever is wrong with it, the data files may still be good
        raise Damaged("cannot be read") from error


def qos_text(reliable: bool, latched: bool) -> str:
    """Return `offered_qos_profiles`, with the policies as rmw's numbers."""
    profile = {
        "history": 1,
        "depth": 10,
        "reliability": 1 if reliable else 2,
        "durability": 1 if latched else 2,
        "deadline": dict(_UNLIMITED),
        "lifespan": dict(_UNLIMITED),
        "liveliness": 1,
        "liveliness_lease_duration": dict(_UNLIMITED),
        "avoid_ros_namespace_conventions": False,
    }
    return yaml.safe_dump([profile], sort_keys=False)


def metadata_text(
    file_name: str, start: int, end: int, topics: Mapping[Topic, tuple[str, int]]
) -> str:
    """Describe a bag of one MCAP file. `topics` gives each one's QoS text and message count."""

    def span() -> dict[str, Any]:
        return {
            "duration": {"nanoseconds": end - start},
            "starting_time": {"nanoseconds_since_epoch": start},
            "message_count": sum(count for _, count in topics.values()),
        }

    fields = {
        "version": _VERSION,
        "storage_identifier": "mcap",
        **span(),
        "topics_with_message_count": [
            {
                "topic_metadata": {
                    "name": topic.name,
                    "type": topic.type,
                    "serialization_format": "cdr",
                    "offered_qos_profiles": qos,
                },
                "message_count": count,
            }
            for topic, (qos, count) in topics.items()
        ],
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": [file_name],
        "files": [{"path": file_name, **span()}],
    }
    return yaml.safe_dump({_ROOT: fields}, sort_keys=False)
