"""All that keeps an SDF world from being read, in one message."""

import re
import shlex
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.sdf_resources import Missing, folders_near, fuel_model
from quad_reach_avoid.formats.wording import counted


class TooLarge(BadInput):
    """A limit on the whole world was passed, so that reading on would find nothing more."""


class Faults:
    def __init__(self, world: Path) -> None:
        self._world = world
        self._missing: list[Missing] = []
        self._others: list[str] = []
        self._models: dict[str, list[str]] = {}  # the names at fault, by a URI that they share

    @contextmanager
    def of(self, model: str, uri: str = "") -> Iterator[None]:
        """Note a fault in this model, and go on. `uri` is the one that includes it."""
        try:
            yield
        except TooLarge:
            raise
        except BadInput as error:
            if isinstance(error, Missing):
                self._missing.append(error)
            else:
                self._others.append(str(error))
            if model:
                self._models.setdefault(uri or model, []).append(model)

    def raise_all(self) -> None:
        if not self._missing and not self._others:
            return
        lines, commands = self._what_is_missing()
        lines += dict.fromkeys(self._others)
        if self._models:
            words = [
                names[0] if len(set(names)) == 1 else uri for uri, names in self._models.items()
            ]
            quoted, it = ", ".join(f'"{word}"' for word in words), "them" if words[1:] else "it"
            lines.append(
                f"To leave {it} out, add {quoted} to world.ignore: "
                f"the flight may then go through {it}."
            )
        error = BadInput("\n".join(lines + commands))
        error.to_paste = commands
        raise error

    def _what_is_missing(self) -> tuple[list[str], list[str]]:
        uses = Counter(fuel_model(each.uri) or each.uri for each in self._missing)
        firsts = {fuel_model(each.uri) or each.uri: each for each in reversed(self._missing)}

        def shown(uri: str) -> str:
            file, line = firsts[uri].file, firsts[uri].line
            where = f"line {line}" if file == self._world else f"{file}, line {line}"
            times = f", {counted(uses[uri], 'time')}" if uses[uri] > 1 else ""
            name = uri.rpartition("/")[2] if fuel_model(uri) else uri or "an empty <uri>"
            return f"{name} ({where}{times})"

        remote, local = [u for u in uses if fuel_model(u)], [u for u in uses if not fuel_model(u)]
        lines, commands = [], [f"gz fuel download -u {shlex.quote(uri)}" for uri in remote]
        if remote:
            lines.append(f"not in Gazebo's Fuel cache: {', '.join(map(shown, remote))}.")
        if local:
            advice, searches = _how_to_find(local, self._world)
            lines.append(f"not found: {', '.join(map(shown, local))}. {advice}")
            commands += searches
        return [f"{self._world}: {line}" for line in lines], commands


def _how_to_find(uris: list[str], world: Path) -> tuple[str, list[str]]:
    paths = [uri.rpartition("://")[2].strip("/") for uri in uris]
    folders = folders_near(world, paths)
    commands = []
    if folders:
        listed = shlex.quote(":".join(dict.fromkeys(map(str, folders.values()))))
        commands.append(f'export GZ_SIM_RESOURCE_PATH={listed}:"$GZ_SIM_RESOURCE_PATH"')
    if lost := [path for path in paths if path and path not in folders]:
        patterns = ("*/" + re.sub(r"([][*?\\])", r"\\\1", path) for path in lost)
        commands.append(f"find ~ {' -o '.join(f'-path {shlex.quote(each)}' for each in patterns)}")
    return "Put the folder that holds each on GZ_SIM_RESOURCE_PATH.", commands
