"""The topics of a PX4 flight log (ULog), as arrays."""

import contextlib
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog
from scipy.ndimage import median_filter

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array

_MAGIC = b"ULog\x01\x12\x35"
_WILD_STAMP = 1.0  # s from its neighbours


def is_ulog(path: Path) -> bool:
    if path.suffix.lower() == ".ulg" or not path.is_file():
        return path.suffix.lower() == ".ulg"
    with path.open("rb") as file:
        return file.read(len(_MAGIC)) == _MAGIC


def instance_of(topic: str, number: int) -> str:
    return f"{topic}/{number}" if number else topic


class ULogTopics:
    """Holds the wanted topics that the log has. A bare name is a topic's first instance."""

    def __init__(self, path: Path, wanted: Iterable[str]) -> None:
        self.path = path
        with path.open("rb") as file:
            if file.read(len(_MAGIC)) != _MAGIC:
                raise BadInput(f"{path}: not a ULog file.")
            file.seek(0)
            try:
                with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints its warnings
                    log = ULog(file, list(wanted))
            except Exception as error:  # pyulog lets whatever a damaged file causes through
                raise BadInput(f"{path}: this ULog cannot be read ({error!r}).") from error
        self._topics = {instance_of(data.name, data.multi_id): data.data for data in log.data_list}
        self.parameters: dict[str, Any] = log.initial_parameters
        self.corrupt = bool(log.file_corruption)
        self.damaged = self.corrupt or bool(log.dropouts)

    def has(self, topic: str, field: str) -> bool:
        return field in self._topics.get(topic, ())

    def require(self, topics: Iterable[str]) -> None:
        if missing := [name for name in topics if name not in self._topics]:
            raise BadInput(
                f"{self.path}: lacks {', '.join(missing)}. It is damaged, or from a PX4 before "
                "1.14, or SDLOG_PROFILE lacks bit 0."
            )

    def series(
        self, topic: str, fields: tuple[str, ...], clock: str = "timestamp_sample"
    ) -> tuple[Array, Array]:
        """Return rising times in seconds, and a row of the fields for each."""
        times = self._column(topic, clock) / 1e6
        # One damaged stamp, far in the future, must not hide all that follows it.
        times[np.abs(times - median_filter(times, size=5, mode="nearest")) > _WILD_STAMP] = -1.0
        rising = times > np.maximum.accumulate(np.append(-1.0, times[:-1]))
        if not rising.any():
            raise BadInput(f"{self.path}: {topic} is empty or damaged.")
        rows = np.column_stack([self._column(topic, field) for field in fields])
        return times[rising], rows[rising]

    def held(self, topic: str, field: str, wanted: Array) -> Array:
        """Return the latest value at each time; NaN before the first."""
        times, rows = self.series(topic, (field,), "timestamp")
        values: Array = np.append(np.nan, rows)[times.searchsorted(wanted, side="right")]
        return values

    def _column(self, topic: str, field: str) -> Array:
        if not self.has(topic, field):
            raise BadInput(f"{self.path}: {topic} has no {field}. It needs PX4 1.15 or later.")
        with np.errstate(invalid="ignore"):  # damage can make a signalling NaN
            return np.asarray(self._topics[topic][field], dtype=np.float64)
