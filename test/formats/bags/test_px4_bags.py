"""A bag with PX4's own topics in place of the generic ones."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quad_reach_avoid.control.allocation import Allocation
from quad_reach_avoid.formats.bags.codec import known_topic, known_types
from quad_reach_avoid.formats.bags.writer import BagWriter
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.replay.recording import Command, Sample, Text
from support.recordings import FIRST_STAMP, HOLD, fly, x500_plan

ORIGIN, TRIM = np.array([1.0, -2.0, 0.25]), 1.05
TO_NED, TO_FRD = np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]]), np.diag([1, -1, -1])


def px4_messages(event, allocation):
    """Yield (topic, type, fields), converted here by matrices and not by the package."""
    stamp, single = event.stamp // 1000, np.float32
    if isinstance(event, Sample):
        position, velocity, rotation, rate = map(np.array, event.state)
        attitude = np.roll(Rotation.from_matrix(TO_NED @ rotation @ TO_FRD).as_quat(), 1)
        pose = 1, single(TO_NED @ (position - ORIGIN)), single(attitude)
        twist = 1, single(TO_NED @ velocity), single(TO_FRD @ rate)
        rest = *np.zeros((3, 3), single), 0, 0
        yield "out/vehicle_odometry_v2", "VehicleOdometry", (stamp, stamp, *pose, *twist, *rest)
    else:
        *torque, thrust = allocation.setpoint(event.wrench)
        for name, xyz in (("thrust", (0, 0, thrust)), ("torque", torque)):
            kind = f"Vehicle{name.capitalize()}Setpoint"
            yield f"in/vehicle_{name}_setpoint", kind, (0, stamp, single(xyz))


def write_px4_bag(folder, events, topics, definitions):
    writer, known, plan = BagWriter(folder), set(), x500_plan()

    def write(name, type_name, fields):
        if name not in known:
            known.add(name)
            topic = known_topic(name, type_name)
            writer.add_topic(topic if definitions else topic._replace(definition=""))
        message = known_types().types[type_name](*fields)
        writer.write(name, 0, bytes(known_types().serialize_cdr(message, type_name)))

    trimmed = FIRST_STAMP + (HOLD + 10) * 10_000_000
    for event in events:
        if isinstance(event, Sample | Command):
            allocation = Allocation(plan.scenario.vehicle, TRIM if event.stamp >= trimmed else 1)
            for name, kind, fields in px4_messages(event, allocation):
                write(f"/px4_2/fmu/{name}", f"px4_msgs/msg/{kind}", fields)
        elif isinstance(event, Text) and event.topic in topics:
            write(f"/uav/{event.topic}", "std_msgs/msg/String", [event.text])
    write("/uav/plan", "std_msgs/msg/String", [plan_to_json(plan)])
    for stamp, trim in ((0, 1.0), (trimmed, TRIM)) if "px4_link" in topics else ():
        link = {"origin": ORIGIN.tolist(), "origin_yaw": 0.0, "trim": trim, "stamp": stamp}
        write("/uav/px4_link", "std_msgs/msg/String", [json.dumps(link)])
    writer.close()


@pytest.fixture(scope="module")
def events():
    return list(fly(x500_plan()))


@pytest.mark.parametrize("topics", [("status", "settings", "px4_link"), ("px4_link",)])
def test_px4s_topics_replay(cli, tmp_path, events, topics):
    write_px4_bag(tmp_path, events, topics, definitions="status" in topics)
    result = cli("replay", tmp_path, "--json")
    assert result.code == 0, result.out
    assert result.json()["compared"] > 100 * x500_plan().duration
    changed = f"kp={x500_plan().scenario.gains.kp * 1.1}"
    assert cli("replay", tmp_path, "--gain", changed, "--json").json()["differences"] > 50


def test_without_the_origin_it_fails_and_says_what_it_assumed(cli, tmp_path, events):
    write_px4_bag(tmp_path, events, ("status",), definitions=True)
    result = cli("replay", tmp_path, "--verbose")
    assert result.code == 1 and "no px4_link topic" in result.said
