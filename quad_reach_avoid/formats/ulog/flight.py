"""A ULog of a flight under PX4's own controller, as the legs that describe the vehicle."""

from pathlib import Path

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.ulog import failures as ulog_failures
from quad_reach_avoid.formats.ulog.failures import ATTITUDE, LANDED, LOCAL, QUATERNION, Mask, runs
from quad_reach_avoid.formats.ulog.topics import ULogTopics
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.identify.flight import SETTLING, STEP, Flight, Leg

LEAST_FLIGHT = 15.0  # s that can be judged

_MODE, _THRUST = "vehicle_control_mode", "vehicle_thrust_setpoint"
_XYZ = "xyz[0]", "xyz[1]", "xyz[2]"
# Each signal's topic, fields and clock. A setpoint acts when it is published.
_SIGNALS = {
    "local": (LOCAL, ("x", "y", "z", "vx", "vy", "vz"), "timestamp_sample"),
    "attitude": (ATTITUDE, QUATERNION, "timestamp_sample"),
    "rate": ("vehicle_angular_velocity", _XYZ, "timestamp_sample"),
    "aim": ("vehicle_attitude_setpoint", tuple(f"q_d[{i}]" for i in range(4)), "timestamp"),
    "rate_setpoint": ("vehicle_rates_setpoint", ("roll", "pitch", "yaw"), "timestamp"),
    "thrust": (_THRUST, _XYZ[2:], "timestamp"),
    "torque": ("vehicle_torque_setpoint", _XYZ, "timestamp"),
}
_TOPICS = *(topic for topic, _, _ in _SIGNALS.values()), LANDED, _MODE
_RESETS = (ATTITUDE, "quat"), (LOCAL, "xy"), (LOCAL, "z"), (LOCAL, "vxy"), (LOCAL, "vz")
_MULTICOPTERS = {0, 2, 13, 14, 15, 29, 35}  # MAV_TYPE; 0 is generic
_NEAR_THE_GROUND = 2.0  # s
_CARRYING = 0.9  # of the median thrust: with less, at either end of a flight, the ground helps
_AROUND_A_RESET = 0.2  # s
_LONGEST_GAP = 0.25  # s
_LONGEST_LOG = 4 * 3600.0  # s
_SPARSE_GAP = 0.03  # s
_LARGEST = 1e6  # a larger number is damage
_FLIP = np.array([1.0, -1.0, -1.0])


def read_flight(path: Path) -> Flight:
    """Raises BadInput, with the cause, if the log is too poor or the flight failed."""
    log = ULogTopics(path, (*_TOPICS, *ulog_failures.TOPICS))
    if (kind := log.parameters.get("MAV_TYPE", 0)) not in _MULTICOPTERS:
        raise BadInput(f"{path}: this is not a multicopter: its MAV_TYPE is {kind}.")
    log.require(_TOPICS)
    if log.corrupt:
        raise BadInput(f"{path}: the file is damaged. Copy it from the vehicle again.")
    signals = {name: _sound(log, *source) for name, source in _SIGNALS.items()}
    first, last = signals["attitude"][0][[0, -1]]
    if last - first > _LONGEST_LOG:
        raise BadInput(f"{path}: it spans {(last - first) / 3600:.3g} hours, so it is damaged.")
    times = np.arange(first, last, STEP)
    aloft = (log.held(_MODE, "flag_armed", times) == 1) & (log.held(LANDED, "landed", times) == 0)
    if not aloft.any():
        raise BadInput(f"{path}: the vehicle never flew in this log.")
    flying = _clear_of_the_ground(log, times, aloft)
    ulog_failures.refuse_failed(log, times, aloft, flying)
    if aloft[-1] and log.held(LANDED, "ground_contact", times[-1:])[0] != 1:
        raise BadInput(
            f"{path}: the log ends in the air, at {last:.1f} s. The power failed, or the file is "
            "cut short."
        )

    unfit = {cause: mask & flying for cause, mask in _unfit(log, times, signals).items()}
    kept = runs(flying & ~np.any(list(unfit.values()), axis=0))
    legs = [_leg(times[run], signals) for run in kept if np.ptp(times[run]) > SETTLING + 1]
    losses = [f"{STEP * mask.sum():.1f} s {cause}" for cause, mask in unfit.items() if mask.any()]
    left_out = f"Left out: {'; '.join(losses)}." if losses else ""
    if (seconds := sum(leg.judged_seconds for leg in legs)) < LEAST_FLIGHT:
        raise BadInput(
            f"{path}: too short: {seconds:.1f} s of its {STEP * aloft.sum():.1f} s aloft can be "
            f"used, and {LEAST_FLIGHT:g} s are needed. {left_out or 'Fly for a minute.'}"
        )
    deviations = log.held(LOCAL, "eph", times[flying]) if log.has(LOCAL, "eph") else np.zeros(1)
    gap = max(np.median(np.diff(signals[name][0])) for name in ("local", "attitude"))
    notes = [f"{path.name}: {left_out}"] if left_out else []
    if missing := ", ".join(ulog_failures.unchecked(log, times, flying)):
        notes.append(f"{path.name}: it lacks {missing}, so a failure could have gone unseen.")
    return Flight(
        name=path.name,
        legs=legs,
        sparse=bool(gap > _SPARSE_GAP),
        thrust_model_factor=float(np.clip(log.parameters.get("THR_MDL_FAC", 0.0), 0, 1)),
        position_deviation=float(np.median(np.nan_to_num(deviations))),
        notes=notes,
    )


def _sound(log: ULogTopics, topic: str, fields: tuple[str, ...], clock: str) -> tuple[Array, Array]:
    """Return a series without its rows that make no sense, which so become gaps."""
    times, rows = log.series(topic, fields, clock)
    sound = (np.abs(rows) < _LARGEST).all(axis=1)
    if is_quaternion := len(fields) == 4:
        sound &= np.abs(np.linalg.norm(rows, axis=1) - 1) < 0.01
    times, rows = times[sound], rows[sound]
    if len(times) < 2:
        raise BadInput(f"{log.path}: {topic} is empty or damaged.")
    if is_quaternion:
        rows[1:] *= np.cumprod(np.where((rows[1:] * rows[:-1]).sum(axis=1) < 0, -1, 1))[:, None]
    return times, rows


def _clear_of_the_ground(log: ULogTopics, times: Array, aloft: Mask) -> Mask:
    """The land detector is early at take-off, and can be seconds late at touchdown."""
    flying, thrust = np.zeros_like(aloft), -log.held(_THRUST, "xyz[2]", times)
    skipped = round(_NEAR_THE_GROUND / STEP)
    for run in runs(aloft):
        carrying = np.flatnonzero(thrust[run] >= _CARRYING * np.median(np.nan_to_num(thrust[run])))
        if len(carrying) > 2 * skipped:
            flying[run][carrying[0] + skipped : carrying[-1] - skipped] = True
    return flying


def _unfit(
    log: ULogTopics, times: Array, signals: dict[str, tuple[Array, Array]]
) -> dict[str, Mask]:
    """Return the times that cannot be used, by their cause."""
    ours = log.held(_MODE, "flag_control_attitude_enabled", times) != 1
    holes, resets = np.zeros_like(ours), np.zeros_like(ours)
    for stamps, _ in signals.values():
        gaps = np.diff(stamps, prepend=-np.inf, append=np.inf)
        holes |= gaps[stamps.searchsorted(times)] > _LONGEST_GAP
    for topic, name in _RESETS:
        stamps, counts = log.series(topic, (f"{name}_reset_counter",))
        for index in np.flatnonzero(np.diff(counts[:, 0])):
            span = stamps[index] - _AROUND_A_RESET, stamps[index + 1] + _AROUND_A_RESET
            resets[slice(*times.searchsorted(span))] = True
    blind = log.held(LOCAL, "xy_valid", times) != 1
    return {
        "without PX4's attitude controller (of a flight under our law, give the bag)": ours,
        "without a position estimate": blind,
        "of gaps in the log": holes & ~ours,
        "at estimator resets": resets,
    }


def _leg(times: Array, signals: dict[str, tuple[Array, Array]]) -> Leg:
    def near(name: str) -> tuple[Array, Array]:
        stamps, rows = signals[name]
        first, last = stamps.searchsorted(times[[0, -1]])
        return stamps[max(first - 1, 0) : last + 1], rows[max(first - 1, 0) : last + 1]

    def estimate(name: str) -> Array:
        return np.asarray(CubicSpline(*near(name))(times))

    def mean(name: str) -> Array:
        """Over each step, so that what is faster than a step does not alias."""
        stamps, rows = near(name)
        fine = times[0] - STEP / 2 + np.arange(5 * len(times) + 1) * STEP / 5
        lines = np.column_stack([np.interp(fine, stamps, column) for column in rows.T])
        return np.diff(cumulative_trapezoid(lines, dx=1 / 5, axis=0, initial=0)[::5], axis=0)

    frame, local = LocalFrame(), estimate("local")

    def rotations(quaternions: Array) -> Array:
        w, x, y, z = frame.quaternion_from_ned(list(quaternions.T))
        return np.asarray(Rotation.from_quat(np.column_stack([x, y, z, w])).as_matrix())

    return Leg(
        times,
        position=np.column_stack(frame.vector_from_ned(list(local.T[:3]))),
        velocity=np.column_stack(frame.vector_from_ned(list(local.T[3:]))),
        rotation=rotations(estimate("attitude")),
        rate=_FLIP * mean("rate"),
        aim=rotations(mean("aim"))[:, :, 2],
        rate_setpoint=_FLIP * mean("rate_setpoint"),
        thrust_setpoint=-mean("thrust")[:, 0],
        torque_setpoint=_FLIP * mean("torque"),
    )
