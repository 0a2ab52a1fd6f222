"""Signs in a ULog that the flight failed. A budget from such a flight would describe no vehicle."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.ulog.topics import ULogTopics, instance_of
from quad_reach_avoid.geometry.arrays import Array

Mask = NDArray[np.bool_]

ATTITUDE, LOCAL, LANDED = "vehicle_attitude", "vehicle_local_position", "vehicle_land_detected"
_DETECTOR, _ESTIMATOR = "failure_detector_status", "estimator_status_flags"
_MOTORS, _ARMED = "actuator_motors", "actuator_armed"
_SELECTOR = "estimator_selector_status"  # logged only where several estimators run
TOPICS = _DETECTOR, _ESTIMATOR, _MOTORS, _ARMED, _SELECTOR
QUATERNION = "q[0]", "q[1]", "q[2]", "q[3]"

_FAILURES = {
    (_DETECTOR, "fd_motor"): "PX4's failure detector found a motor failure",
    (_DETECTOR, "fd_roll"): "PX4's failure detector found too much roll",
    (_DETECTOR, "fd_pitch"): "PX4's failure detector found too much pitch",
    (_DETECTOR, "fd_alt"): "PX4's failure detector found a loss of height",
    (_DETECTOR, "fd_ext"): "an external failure detector tripped",
    (_DETECTOR, "fd_battery"): "PX4's failure detector found a battery failure",
    (_DETECTOR, "fd_imbalanced_prop"): "PX4's failure detector found an imbalanced propeller",
    (_ARMED, "force_failsafe"): "the flight was terminated",
    (_ARMED, "termination"): "the flight was terminated",
    (LANDED, "freefall"): "the vehicle fell freely",
}
_ESTIMATOR_FAULTS = {
    "cs_inertial_dead_reckoning": "it lost every source of position",
    "fs_bad_acc_vertical": "it distrusted the vertical acceleration",
    "fs_bad_acc_clipping": "the accelerometer clipped",
    "fs_bad_hdg": "it could not fuse the heading",
    "cs_mag_fault": "it gave up the compass",
}
_OVERTURNED = 1.3  # rad of tilt
_CRASH_SPEED = 3.0  # m/s of descent, lost in _IMPACT
_IMPACT = 0.3  # s
_FULL, _LONGEST_FULL = 0.99, 1.0  # of a motor's range, and s
_MOST_MOTORS = 12
_MOST_ESTIMATORS = 9


def refuse_failed(log: ULogTopics, times: Array, aloft: Mask, flying: Mask) -> None:
    """`aloft` is by PX4's land detector. `flying` leaves out the take-off and the landing too."""
    signs = [*_accidents(log, times, aloft), *_faults(log, times, flying)]
    found = sorted((times[mask.argmax()], cause) for mask, cause in signs if mask.any())
    if found:
        causes = "; ".join(f"at {time:.1f} s {cause}" for time, cause in found)
        raise BadInput(f"{log.path}: this flight failed: {causes}. Mend that, and fly again.")


def unchecked(log: ULogTopics, times: Array, flying: Mask) -> list[str]:
    """Return the topics for want of which a failure could have gone unseen."""
    needed = [_DETECTOR, _MOTORS, _ARMED, *_estimators(log, times, flying)]
    if log.has(instance_of(_ESTIMATOR, 1), "timestamp"):
        needed.append(_SELECTOR)
    return [topic for topic in needed if not log.has(topic, "timestamp")]


def runs(mask: Mask) -> list[slice]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(int(first), int(end)) for first, end in edges.reshape(-1, 2)]


def _accidents(log: ULogTopics, times: Array, aloft: Mask) -> Iterator[tuple[Mask, str]]:
    for (topic, field), cause in _FAILURES.items():
        if log.has(topic, field):
            yield aloft & (log.held(topic, field, times) == 1), cause
    x, y = (log.held(ATTITUDE, field, times) for field in QUATERNION[1:3])
    yield aloft & (1 - 2 * (x * x + y * y) < np.cos(_OVERTURNED)), "the vehicle overturned"
    sinking, later = (log.held(LOCAL, "vz", times + wait) for wait in (0.0, _IMPACT))
    struck = (sinking > _CRASH_SPEED) & (sinking - later > _CRASH_SPEED)
    yield aloft & struck, "the vehicle crashed"


def _estimators(log: ULogTopics, times: Array, flying: Mask) -> dict[str, Mask]:
    """Return the flags' topic of each estimator that PX4 flew by, and when it did."""
    if not log.has(_SELECTOR, "primary_instance"):
        return {_ESTIMATOR: flying}
    primary = np.nan_to_num(log.held(_SELECTOR, "primary_instance", times))
    spans = {instance_of(_ESTIMATOR, n): flying & (primary == n) for n in range(_MOST_ESTIMATORS)}
    return {topic: span for topic, span in spans.items() if span.any()}


def _faults(log: ULogTopics, times: Array, flying: Mask) -> Iterator[tuple[Mask, str]]:
    for topic, in_use in _estimators(log, times, flying).items():
        for field, cause in _ESTIMATOR_FAULTS.items():
            if log.has(topic, field):
                faulty = log.held(topic, field, times) == 1
                yield in_use & faulty, f"the estimator had a fault ({cause})"
    valid = (log.held(LOCAL, "xy_valid", times) == 1) & (log.held(LOCAL, "z_valid", times) == 1)
    lost = ~valid & np.logical_or.accumulate(valid & flying)
    yield flying & lost, "the estimator had a fault (its position became invalid)"
    for motor in range(_MOST_MOTORS):
        if log.has(_MOTORS, f"control[{motor}]"):
            full = flying & (log.held(_MOTORS, f"control[{motor}]", times) >= _FULL)
            for run in runs(full):
                full[run] = np.ptp(times[run]) > _LONGEST_FULL
            yield full, f"motor {motor + 1} stayed saturated (it failed, or the load is too great)"
