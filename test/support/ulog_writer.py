"""Writes a simulated flight as PX4 would log it."""

import struct

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.control.allocation import Allocation

ENU_TO_NED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
FLU_TO_FRD = np.diag([1, -1, -1])
CLOCKS = "uint64_t timestamp;uint64_t timestamp_sample;"
RESETS = "".join(f"uint8_t {name}_reset_counter;" for name in ("xy", "z", "vxy", "vz"))
TOPICS = {
    "vehicle_angular_velocity": ("float[3] xyz;", "3f"),
    "vehicle_attitude": ("float[4] q;uint8_t quat_reset_counter;", "4fB"),
    "vehicle_local_position": (
        "float x;float y;float z;float vx;float vy;float vz;" + RESETS,
        "6f4B",
    ),
    "vehicle_thrust_setpoint": ("float[3] xyz;", "3f"),
    "vehicle_torque_setpoint": ("float[3] xyz;", "3f"),
    "vehicle_land_detected": ("bool landed;bool ground_contact;", "??"),
    "vehicle_control_mode": (
        "bool flag_armed;bool flag_control_offboard_enabled;bool flag_control_rates_enabled;",
        "???",
    ),
}


def write_ulog(path, vehicle, flight, wait, offboard=True, thinned=False, reset_at=np.inf):
    """`flight` has rows of (stamp ns, State, Wrench). Setpoints come `wait` s after a sample.

    At `reset_at` seconds the velocity estimate jumps by 1 m/s for good.
    """
    chunks = [b"ULog\x01\x12\x35\x01" + bytes(8)]

    def message(kind, body):
        chunks.append(struct.pack("<Hc", len(body), kind) + body)

    def publish(topic, time, sampled, *values):
        layout = "<HQQ" + TOPICS[topic][1]
        message(b"D", struct.pack(layout, list(TOPICS).index(topic), time, sampled, *values))

    for name, (fields, _) in TOPICS.items():
        message(b"F", f"{name}:{CLOCKS}{fields}".encode())
    key = b"int32_t SDLOG_PROFILE"
    message(b"P", bytes([len(key)]) + key + struct.pack("<i", 1 if thinned else 17))
    for number, name in enumerate(TOPICS):
        message(b"A", struct.pack("<BH", 0, number) + name.encode())
    publish("vehicle_land_detected", 1, 1, False, False)
    publish("vehicle_control_mode", 1, 1, True, offboard, not offboard)

    allocation = Allocation(vehicle)
    for index, (stamp, state, wrench) in enumerate(flight):
        now, reset = 5_000_000 + stamp // 1000, int(stamp / 1e9 >= reset_at)
        x, y, z, w = Rotation.from_matrix(ENU_TO_NED @ state.rotation @ FLU_TO_FRD).as_quat()
        linear = *(ENU_TO_NED @ state.position), *(ENU_TO_NED @ state.velocity + [reset, 0, 0])
        sign = (-1) ** index
        publish("vehicle_angular_velocity", now, now, *(FLU_TO_FRD @ state.rate))
        publish("vehicle_attitude", now, now, sign * w, sign * x, sign * y, sign * z, 0)
        publish("vehicle_local_position", now, now, *linear, 0, 0, reset, 0)
        if not thinned or index % 2 == 0:
            *torque, thrust = allocation.setpoint(wrench)
            publish("vehicle_thrust_setpoint", now + round(wait * 1e6), now, 0, 0, thrust)
            publish("vehicle_torque_setpoint", now + round(wait * 1e6), now, *torque)
    path.write_bytes(b"".join(chunks))
    return path


def write_topics(path, topics, parameters):
    """`topics` maps each name to its columns. `timestamp` is in seconds; the rest are floats.

    A name such as `topic/1` is a further instance.
    """
    chunks, rows = [b"ULog\x01\x12\x35\x01" + bytes(8)], []

    def message(kind, body):
        return struct.pack("<Hc", len(body), kind) + body

    for name, columns in topics.items():
        widths = {key: np.shape(value)[1:] for key, value in columns.items() if key != "timestamp"}
        fields = "".join(f"float{list(width) or ''} {key};" for key, width in widths.items())
        chunks.append(message(b"F", f"{name.partition('/')[0]}:{CLOCKS}{fields}".encode()))
    for name, value in parameters.items():
        kind, code = ("int32_t", "<i") if isinstance(value, int) else ("float", "<f")
        key = f"{kind} {name}".encode()
        chunks.append(message(b"P", bytes([len(key)]) + key + struct.pack(code, value)))
    for number, (name, columns) in enumerate(topics.items()):
        topic, _, instance = name.partition("/")
        chunks.append(
            message(b"A", struct.pack("<BH", int(instance or 0), number) + topic.encode())
        )
        stamps = np.round(columns["timestamp"] * 1e6).astype(int).tolist()
        table = np.column_stack([value for key, value in columns.items() if key != "timestamp"])
        for stamp, row in zip(stamps, table.astype("<f4"), strict=True):
            head = struct.pack("<HQQ", number, stamp, stamp)
            rows.append((stamp, message(b"D", head + row.tobytes())))
    path.write_bytes(b"".join(chunks + [row for _, row in sorted(rows, key=lambda row: row[0])]))
    return path
