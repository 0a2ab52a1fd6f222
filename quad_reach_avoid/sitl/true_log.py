"""The ground truth in the log of a simulated PX4."""

import contextlib
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.sitl.true_flight import TrueFlight

_POSITION, _ATTITUDE = "vehicle_local_position_groundtruth", "vehicle_attitude_groundtruth"
_FIELDS = {
    _POSITION: ("timestamp_sample", "x", "y", "z"),
    _ATTITUDE: ("timestamp_sample", "q[0]", "q[1]", "q[2]", "q[3]"),
    "actuator_motors": ("timestamp", "timestamp_sample", *(f"control[{n}]" for n in range(4))),
    "vehicle_status": ("timestamp", "nav_state"),
}


def read_true_flight(path: Path, origin: Sequence[float], body_height: float) -> TrueFlight:
    """Read a log that PX4 may still be writing.

    `origin` is the zero of the simulator's truth in the scenario's frame, and not the estimate's.
    That truth is of a point `body_height` below the body, along the body's axis.
    """
    log = _parse(path)
    topics = {data.name: data.data for data in log.data_list if data.multi_id == 0}
    positions, turns, commands, modes = (_rows(path, topics, name) for name in _FIELDS)
    positions = _rising(path, positions)
    turns = _rising(path, turns[np.abs(np.linalg.norm(turns[:, 1:], axis=1) - 1) < 0.01])
    # PX4 1.15 may publish the last command once more, which changes nothing at the motors.
    commands = commands[np.diff(commands[:, 1:], axis=0, prepend=-1).any(axis=1), :2]
    frame = LocalFrame(origin)
    w, x, y, z = frame.quaternion_from_ned(list(turns.T[1:]))
    attitudes = Rotation.from_quat(np.column_stack([x, y, z, w]))
    up = attitudes.as_matrix()[:, :, 2]
    lift = np.column_stack([np.interp(positions[:, 0], turns[:, 0], part) for part in up.T])
    below = np.column_stack(frame.position_from_ned(list(positions.T[1:])))
    dropouts = np.array([dropout.timestamp / 1e6 for dropout in log.dropouts])
    body = below + body_height * lift
    return TrueFlight(positions[:, 0], body, turns[:, 0], attitudes, commands, modes, dropouts)


def _parse(path: Path) -> Any:
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints its warnings
            log = ULog(io.BytesIO(path.read_bytes()), list(_FIELDS))
    except Exception as error:  # pyulog lets whatever a damaged file causes through
        raise BadInput(f"{path} cannot be read ({error!r})") from error
    if log.file_corruption:
        raise BadInput(f"{path} is damaged")
    return log


def _rows(path: Path, topics: dict[str, Any], name: str) -> Array:
    """Return the topic's finite rows, with times in seconds."""
    if any(field not in topics.get(name, ()) for field in _FIELDS[name]):
        raise BadInput(f"{path} lacks {name}")
    columns = [topics[name][f] / (1e6 if "timestamp" in f else 1.0) for f in _FIELDS[name]]
    rows = np.column_stack(columns).astype(np.float64)
    return rows[np.isfinite(rows).all(axis=1)]


def _rising(path: Path, rows: Array) -> Array:
    rising = rows[rows[:, 0] > np.maximum.accumulate(np.append(-1.0, rows[:-1, 0]))]
    if len(rising) < 2:
        raise BadInput(f"{path} holds no ground truth")
    return rising
