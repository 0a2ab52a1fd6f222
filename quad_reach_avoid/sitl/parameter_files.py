"""PX4 parameter files, as QGroundControl saves them."""

import re
from collections.abc import Iterable
from pathlib import Path

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.text import MEBIBYTE, read_text

_PARAMETER = re.compile(
    r"\S+\s+\S+\s+(?P<name>\w{1,16})\s+(?P<value>[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?)\s+\S+",
    re.ASCII,
)


def read_parameters(files: Iterable[Path]) -> dict[str, str]:
    """Return each value as text, by its name. A later file wins."""
    parameters = {}
    for file in files:
        rows = [line.partition("#")[0].strip() for line in read_text(file, MEBIBYTE).splitlines()]
        if not any(rows):
            raise BadInput(f"{file}: holds no parameter.")
        for number, row in enumerate(rows, start=1):
            if not row:
                continue
            if not (match := _PARAMETER.fullmatch(row)):
                raise BadInput(
                    f"{file}, line {number}: expected vehicle id, component id, name, value and "
                    "type, as in `1 1 COM_OF_LOSS_T 0.2 9`."
                )
            # PX4 would read an integer written as 1.7e1 as 1.
            parameters[match["name"]] = f"{float(match['value']):.12g}"
    return parameters
