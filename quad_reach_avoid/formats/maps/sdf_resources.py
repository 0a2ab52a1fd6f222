"""Finding the files that an SDF world names. Nothing is ever downloaded."""

import itertools
import os
import re
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import resolve_path
from quad_reach_avoid.formats.maps.xml_tree import Element, parse_xml, read_xml
from quad_reach_avoid.formats.text import MEBIBYTE

MAX_SDF_BYTES = 64 * MEBIBYTE

_SEARCH_PATHS = (
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "GAZEBO_MODEL_PATH",
    "GAZEBO_RESOURCE_PATH",
    "SDF_PATH",
)
_FOLDERS_SEARCHED = 5_000  # near a world, for advice
_FUEL_MODEL = re.compile(r"https?://[^/]+/[^/]+/[^/]+/[^/]+/[^/]+(/\d+(?=/|$))?")

# Most worlds include these two, and Gazebo fetches them unasked.
_STOCK = re.compile(
    r"model://(ground_plane|sun)/?"
    r"|https?://fuel\.(?:gazebosim|ignitionrobotics)\.org/1\.0/openrobotics/models/"
    r"(ground plane|sun)(?:/\d+|/tip)?/?"
)
_SUN = b"<sdf><light/></sdf>"
_GROUND = b"""<sdf><model name="ground_plane"><link name="link"><collision name="collision">
<geometry><plane/></geometry></collision></link></model></sdf>"""


class Missing(BadInput):
    """What a <uri> names is not on this machine."""

    def __init__(self, element: Element) -> None:
        self.uri, self.file, self.line = (element.text or "").strip(), element.file, element.line
        super().__init__(f"{element.where}: {self.uri} was not found.")


def find_resource(uri: Element, world: Path) -> Path | None:
    """Return the file or folder that a <uri> names, if it is on this machine."""
    text = (uri.text or "").strip()
    for spelling in (text, unquote(text)) if text else ():
        for path in _candidates(spelling, uri.file.absolute().parent, world.absolute().parent):
            if os.path.exists(path):
                return path
    return None


def stock_model(uri: Element) -> Element | None:
    """Return what stands in for Gazebo's own ground plane or sun, if a <uri> names one."""
    if named := _STOCK.fullmatch(unquote(uri.text or "").strip().lower()):
        return parse_xml(_SUN if "sun" in named.groups() else _GROUND, uri.file)
    return None


def fuel_model(uri: str) -> str:
    """Return the address of the model that a Fuel address lies in; empty for any other."""
    found = _FUEL_MODEL.match(uri)
    return found[0] if found else ""


def folders_near(world: Path, wanted: list[str]) -> dict[str, Path]:
    """Return, for the relative paths that are found round a world, the folder that holds each."""
    found: dict[str, Path] = {}
    for top in world.absolute().parents[:3]:
        for folder, inner, files in itertools.islice(os.walk(top), _FOLDERS_SEARCHED):
            inner[:] = sorted(name for name in inner if not name.startswith("."))
            for path in wanted:
                if path.split("/")[0] in inner + files and os.path.exists(Path(folder, path)):
                    found.setdefault(path, Path(folder))
        if len(found) == len(wanted) or len(top.parts) <= 3:
            break
    return found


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
    rest = rest.lstrip("/") if scheme == "model" else rest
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
