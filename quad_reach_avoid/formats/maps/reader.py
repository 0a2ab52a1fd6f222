"""Telling which format a map is in."""

from pathlib import Path

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps import box_lists
from quad_reach_avoid.formats.maps.mesh_files import SCAN_SUFFIXES, read_scan
from quad_reach_avoid.formats.maps.occupancy import read_occupancy
from quad_reach_avoid.formats.maps.octomap import OCTOMAP_SUFFIXES, read_octomap
from quad_reach_avoid.formats.maps.sdf import read_sdf
from quad_reach_avoid.formats.maps.shapes import Map
from quad_reach_avoid.formats.near_misses import refuse_near_miss
from quad_reach_avoid.formats.yaml_reader import read_yaml

_SDF_SUFFIXES = (".sdf", ".world")
_KEYED_SUFFIXES = (".yaml", ".yml", ".json")


def read_map(path: Path, options: MapOptions) -> Map:
    """Read a map. Raises BadInput for any geometry that cannot be found or read."""
    found = _read(path, options)
    return found if options.origin is None else found.seen_from(np.array(options.origin))


def _read(path: Path, options: MapOptions) -> Map:
    def allow(kind: str, *keys: str) -> None:
        for key in MapOptions.model_fields:
            if key in options.model_fields_set and key not in ("resolution", "origin", *keys):
                raise BadInput(f"{path}: world.{key} has no meaning for {kind}. Remove it.")

    refuse_near_miss(path, "a map")
    suffix = path.suffix.lower()
    if suffix in _SDF_SUFFIXES:
        allow("an SDF world", "ignore", "hollow")
        return read_sdf(path, options)
    if suffix in SCAN_SUFFIXES:
        allow("a mesh or a point cloud", "scale", "up", "hollow")
        return read_scan(path, options)
    if suffix in OCTOMAP_SUFFIXES:
        allow("an OctoMap", "unknown")
        return read_octomap(path, options)
    if suffix == ".txt":
        allow("a list of boxes")
        return box_lists.read_blocks(path)
    if suffix in _KEYED_SUFFIXES:
        document = box_lists.read_json(path) if suffix == ".json" else read_yaml(path)
        if isinstance(document.data, dict) and {"image", "origin"} & document.data.keys():
            allow("an occupancy map", "height", "unknown")
            return read_occupancy(document, path.parent, options)
        allow("a list of boxes")
        return box_lists.read_keyed(document)
    if suffix in (".pgm", ".png", ".bmp"):
        raise BadInput(f"{path}: name the occupancy map's YAML file, not its image.")
    known = ", ".join([*_SDF_SUFFIXES, *SCAN_SUFFIXES, *OCTOMAP_SUFFIXES, *_KEYED_SUFFIXES, ".txt"])
    raise BadInput(f"{path}: not a kind of map that can be read. The kinds are {known}.")
