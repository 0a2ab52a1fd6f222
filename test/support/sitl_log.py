"""A made-up flight in Gazebo: the log that PX4 would write, and what the controller would read."""

import struct

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.model.state import State
from support.ulog_writer import CLOCKS, ENU_TO_NED, FLU_TO_FRD

START = 20.0  # s on PX4's clock, at which the plan's begins
BODY_HEIGHT = 0.24  # m above the point whose pose Gazebo gives
RATE = 0.3  # rad/s: the vehicle leans and turns, so that frames and offsets show
TOPICS = {
    "vehicle_local_position_groundtruth": ("float x;float y;float z;", "3f"),
    "vehicle_attitude_groundtruth": ("float[4] q;", "4f"),
    "actuator_motors": ("float[4] control;", "4f"),
    "vehicle_status": ("uint8_t nav_state;", "B"),
}


def state_at(plans, time):
    """The state of a vehicle that is exactly on its plans, `time` seconds into the flight."""
    in_force = [plans[0], *(plan for plan in plans if plan.start_time <= time)][-1]
    reference = in_force.trajectory.at(time)
    rotation = Rotation.from_euler("XZ", [0.4, RATE * time]).as_matrix()
    return State(np.array(reference.position), np.array(reference.velocity), rotation, (0, 0, RATE))


def estimates(plans, end):
    return [(START + time, state_at(plans, time)) for time in np.arange(0, end, 0.01)]


def write_sitl_log(path, plans, end, astray=None, delay=None, keep=None, dropout=None, again=0):
    """Log from 1 s before the start to 5 s after `end`. The functions take the flight's time.

    `astray` gives the true position's offset from the plan, `delay` a command's latency or None
    if it is lost, and `keep` whether the logger kept the poses. With `again`, one sample's command
    of 0.7 is followed, late, by one of that value.
    """
    chunks = [b"ULog\x01\x12\x35\x01" + bytes(8)]

    def message(kind, body):
        chunks.append(struct.pack("<Hc", len(body), kind) + body)

    def publish(topic, time, *values, late=0.0):
        stamps = (round((START + time + wait) * 1e6) for wait in (late, 0))
        layout = "<HQQ" + TOPICS[topic][1]
        message(b"D", struct.pack(layout, list(TOPICS).index(topic), *stamps, *values))

    for name, (fields, _) in TOPICS.items():
        message(b"F", f"{name}:{CLOCKS}{fields}".encode())
    for number, name in enumerate(TOPICS):
        message(b"A", struct.pack("<BH", 0, number) + name.encode())
    for step in range(-100, round((end + 5) * 100)):
        time = step / 100
        if step % 2 == 0 and (keep is None or keep(time)):
            state = state_at(plans, time)
            body = state.position + (astray(time) if astray else 0)
            model = body - BODY_HEIGHT * state.rotation[:, 2]
            x, y, z, w = Rotation.from_matrix(ENU_TO_NED @ state.rotation @ FLU_TO_FRD).as_quat()
            publish("vehicle_local_position_groundtruth", time, *(ENU_TO_NED @ model))
            publish("vehicle_attitude_groundtruth", time, w, x, y, z)
            publish("vehicle_status", time, 14 if time < end + 0.05 else 4)
        if (late := delay(time) if delay else 0.008) is not None:
            publish("actuator_motors", time, *[0.7] * 4, late=late)
        if again and time == 1:
            publish("actuator_motors", time, *[again] * 4, late=0.04)
        if time == dropout:
            message(b"O", struct.pack("<H", 30))
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(b"".join(chunks))
    return path
