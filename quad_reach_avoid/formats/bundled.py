"""The vehicles and scenarios that come with the package."""

import os
from pathlib import Path
from typing import Literal, TypeAlias
from unicodedata import normalize

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import shortened, suggestion
from quad_reach_avoid.formats.near_misses import refuse_near_miss

Kind: TypeAlias = Literal["vehicle", "scenario"]

DATA = Path(__file__).resolve().parent.parent / "data"


def bundled_names(kind: Kind) -> list[str]:
    return sorted(path.stem for path in (DATA / f"{kind}s").glob("*.yaml"))


def resolve_path(name: str | Path, directory: Path) -> Path:
    """Return the file that a user's path means.

    Windows writes backslashes, and macOS stores an accent apart from its letter. A name on the
    disk may be UTF-8 though the locale is not.
    """
    given = os.path.expanduser(name)
    if os.path.exists(directory / given):
        return directory / given
    for part in Path(given.replace("\\", "/")).parts:
        spellings = [part, normalize("NFC", part), normalize("NFD", part)]
        spellings += [os.fsdecode(each.encode(errors="surrogatepass")) for each in spellings]
        directory /= next((each for each in spellings if os.path.exists(directory / each)), part)
    return directory


def locate(kind: Kind, name: str | Path, directory: Path | None) -> Path:
    """Return the file called `name` in `directory`, or else the bundled one of that name."""
    path = None if directory is None else resolve_path(name, directory)
    if path and os.path.exists(path) and not os.path.isdir(path):
        refuse_near_miss(path, f"a {kind}")
        return path
    names = bundled_names(kind)
    if str(name) in names:
        return DATA / f"{kind}s" / f"{name}.yaml"
    if path and os.path.isdir(path):
        refuse_near_miss(path, f"a {kind}")
        raise BadInput(f"{path} is a folder, not a {kind} file.")
    if path and (path.suffix or len(Path(name).parts) > 1):
        raise BadInput(f"{path}: no such {kind} file.")
    what = "neither a file nor" if path else "not"
    raise BadInput(
        f"{shortened(str(name))} is {what} a bundled {kind}. {suggestion(str(name), names)}"
    )
