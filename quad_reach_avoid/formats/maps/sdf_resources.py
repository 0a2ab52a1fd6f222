"""Finding the files that an SDF world names. Nothing is ever downloaded."""

import os
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from quad_reach_avoid.formats.bundled import resolve_path
from quad_reach_avoid.formats.maps.xml_tree import Element, read_xml
from quad_reach_avoid.formats.text import MEBIBYTE

MAX_SDF_BYTES = 64 * MEBIBYTE

_SEARCH_PATHS = (
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "GAZEBO_MODEL_PATH",
    "SDF_PATH",
)


def find_resource(uri: Element, world: Path) -> Path | None:
    """Return the file or folder that a <uri> names, if it is on this machine."""
    text = (uri.text or "").strip()
    for spelling in (text, unquote(text)) if text else ():
        for path in _candidates(spelling, uri.file.absolute().parent, world.absolute().parent):
            if os.path.exists(path):
                return path
    return None


def not_found(uri: Element) -> str:
    text = (uri.text or "").strip()
    if text.startswith("http"):
        return f"{text} is not in Gazebo's Fuel cache. Fetch it with `gz fuel download -u URL`."
    return f"{text or 'the empty name'} was not found. Add its folder to GZ_SIM_RESOURCE_PATH."


def model_file(path: Path) -> Path:
    """Return the SDF file of a model's folder: the newest version that its model.config lists."""
    if not path.is_dir():
        return path
    if (path / "model.config").is_file():
        listed = read_xml(path / "model.config", MEBIBYTE).children("sdf")
        if listed:
            newest = max(listed, key=lambda entry: _version(entry.get("version", "")))
            return path / (newest.text or "").strip()
    return path / "model.sdf"


def _version(text: str) -> list[int]:
    return [int(part) for part in text.split(".") if part.isdecimal() and len(part) < 9]


def _candidates(text: str, beside: Path, world: Path) -> Iterator[Path]:
    scheme, _, rest = text.rpartition("://")
    if scheme in ("http", "https"):
        yield from _fuel_cache(rest)
        return
    folders = [] if scheme in ("model", "package") else [beside]
    folders += [folder for name in _SEARCH_PATHS for folder in _listed(name)]
    if scheme == "package":
        folders += [prefix / "share" for prefix in _listed("AMENT_PREFIX_PATH")]
    folders += [beside.parent, world, world / "models", world.parent / "models"]
    folders += [Path(os.path.expanduser("~/.gazebo/models"))]
    yield from (resolve_path(rest, folder) for folder in folders)


def _listed(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


def _fuel_cache(address: str) -> Iterator[Path]:
    """An address is host/1.0/owner/models/name, and then perhaps /version/files/path."""
    parts = address.strip("/").split("/")
    if len(parts) < 5:
        return
    host, _, owner, kind, name, *rest = parts
    defaults = [Path(os.path.expanduser(f"~/.{tool}/fuel")) for tool in ("gz", "ignition")]
    for cache in _listed("GZ_FUEL_CACHE_PATH") + defaults:
        folder = cache / host / owner.lower() / kind / name.lower()
        if rest and rest[0] != "tip":
            yield folder.joinpath(rest[0], *rest[2:])
        elif os.path.isdir(folder) and (versions := os.listdir(folder)):
            yield folder.joinpath(max(versions, key=_version), *rest[2:])
