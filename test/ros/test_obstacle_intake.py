"""No obstacle message is dropped, or read as free space by accident."""

import math
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Quaternion
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import String
from visualization_msgs.msg import Marker

from quad_reach_avoid import BadInput
from quad_reach_avoid.errors import FlightFailed
from quad_reach_avoid.formats.obstacle_list import obstacles_to_list
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import unit
from quad_reach_avoid.ros import any_qos, qos
from quad_reach_avoid.ros.embedded_flight import observing
from quad_reach_avoid.ros.intake import obstacles as obstacle_intake
from quad_reach_avoid.ros.intake import plans as plan_intake
from quad_reach_avoid.ros.intake.markers import LISTS
from quad_reach_avoid.ros.intake.obstacles import ObstacleIntake, read_cloud
from quad_reach_avoid.ros.processes import NodeProcesses
from quad_reach_avoid.ros.worker import Worker
from support.intake import FakeNode, HeldWorker, cloud, fields, marker, markers
from support.nodes import Graph
from support.recordings import x500_plan

WALL = [(5.2, y + 0.2, 1.2) for y in range(6)]
A, B, C = (2.2, 0.2, 0.2), (4.2, 0.2, 0.2), (6.2, 0.2, 0.2)


class Listener:
    def __init__(self, worker=None, node=None):
        self.node, self.worker = node or FakeNode(), worker or HeldWorker()
        self.changes, self.complaints = [], []
        ObstacleIntake(self.node, self.worker, self.changes.append, self.complaints.append)

    def hear(self, *messages):
        """They all come before the worker has read the first."""
        for message in messages:
            topic = "obstacle_points" if isinstance(message, PointCloud2) else "obstacles"
            self.node.hear(topic, message)
        self.worker.poll(block=True)
        return self

    def blocked(self, *points):
        known = self.changes[-1] if self.changes else BoxSet.of()
        return [point for point in points if known.nearest(Box.around(point))[1] == 0]


def test_deleteall_clears_its_own_namespace_or_with_none_all():
    heard = Listener().hear(markers(marker(A, ns="walls"), marker(B, ns="people"), marker(C)))
    heard.hear(markers(Marker(ns="people", action=Marker.DELETEALL)))
    assert heard.blocked(A, B, C) == [A, C]
    heard.hear(markers(Marker(action=Marker.DELETE)))
    assert heard.blocked(A, B, C) == [A]
    heard.hear(cloud([C]), markers(Marker(action=Marker.DELETEALL), marker(B)))
    assert heard.blocked(A, B, C) == [B, C] and not heard.complaints


def test_a_marker_replaces_one_of_an_earlier_message_but_not_of_its_own():
    heard = Listener().hear(markers(marker(A), marker(B)))
    assert heard.blocked(A, B, C) == [A, B]
    assert heard.hear(markers(marker(C))).blocked(A, B, C) == [C]


@pytest.mark.parametrize(
    "odd",
    [
        {"scale": (-1, 1, -1)},
        {"action": 1},
        {"lifetime": Duration(nanosec=1), "frame_locked": True},
        {"frame": "/map"},
        {"type": Marker.SPHERE_LIST, "scale": (1, 0, 0), "points": [(0, 0, 0)]},
    ],
    ids=str,
)
def test_an_unusual_marker_keeps_its_whole_size(odd):
    [boxes] = Listener().hear(markers(marker(**odd))).hear(markers()).changes
    assert (boxes.min.tolist(), boxes.max.tolist()) == ([[-0.5] * 3], [[0.5] * 3])


def turned(rotation, *arguments, **others):
    made = marker(*arguments, **others)
    made.pose.orientation = Quaternion(**dict(zip("xyzw", rotation.as_quat(), strict=True)))
    return made


@pytest.mark.parametrize(
    ("kind", "scale", "shape"),
    [
        (Marker.CUBE, (2, 0.2, 1), "box"),
        (Marker.CUBE_LIST, (2, 0.2, 1), "box"),
        (Marker.CYLINDER, (1, 1, 3), "cylinder"),
        (Marker.CYLINDER, (0.9, 1, 3), "cylinder"),
        (Marker.CYLINDER, (2, 0.2, 3), "box"),
        (Marker.SPHERE, (2, 2, 2), "sphere"),
        (Marker.SPHERE_LIST, (2, 2, 2), "sphere"),
        (Marker.SPHERE, (3, 0.9, 1), "capsule"),
        (Marker.SPHERE, (1, 3, 1), "capsule"),
        (Marker.SPHERE, (0.3, 2, 2), "cylinder"),
        (Marker.SPHERE, (2, 0.3, 1.9), "cylinder"),
        (Marker.SPHERE, (4, 0.2, 1), "box"),
    ],
)
def test_a_turned_marker_is_its_own_shape_or_one_that_hugs_it(kind, scale, shape):
    rotation, is_list = Rotation.from_rotvec([0.2, -0.4, 1.0]), kind in LISTS
    sent = turned(rotation, (5, 0, 0), scale, type=kind, points=[(0, 7, 0)] * is_list)
    [solid] = Listener().hear(markers(sent)).changes
    surface = np.random.default_rng(0).normal(size=(3000, 3))
    if kind == Marker.CYLINDER:
        surface = unit(surface * [1, 1, 0]) + np.sign(surface) * [0, 0, 1]
    else:
        surface = np.sign(surface) if kind in (Marker.CUBE, Marker.CUBE_LIST) else unit(surface)
    center = rotation.apply([0, 7 * is_list, 0]) + np.array([5, 0, 0])
    assert solid.point_distances(center + rotation.apply(surface * scale / 2)).max() < 1e-9
    reach = -solid.lowest_along(-rotation.as_matrix().T)[:, 0] - rotation.inv().apply(center)
    assert reach == pytest.approx(np.divide(scale, 2), abs=0.0501)
    assert obstacles_to_list(solid)[0]["shape"] == shape


def test_a_cube_that_is_square_to_the_axes_stays_a_plain_box():
    quarter = Rotation.from_euler("z", 90, degrees=True)
    [boxes] = Listener().hear(markers(turned(quarter, scale=(4, 2, 2)), marker(id=1))).changes
    assert type(boxes) is BoxSet and boxes.max[0] == pytest.approx([1, 2, 1])


def test_a_wall_that_turns_within_its_bounding_box_is_a_change():
    heard = Listener()
    for degrees in 45, 45, -45:
        rotation = Rotation.from_euler("z", degrees, degrees=True)
        heard.hear(markers(turned(rotation, scale=(4, 0.2, 2))))
    assert [wall.point_distances(np.array([1, 1, 0]))[0] > 1 for wall in heard.changes] == [0, 1]


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"type": Marker.MESH_RESOURCE}, "not a cube"),
        ({"frame": "camera"}, "camera"),
        ({"frame": ""}, "frame is empty"),
        ({"action": 4}, "action"),
        ({"scale": (math.nan, 1, 1)}, "not valid"),
        ({"scale": (1, 1, 0)}, "scale of 0"),
        ({"scale": (0, 0, 0), "type": Marker.SPHERE_LIST, "points": [A]}, "scale of 0"),
        ({"at": (1e300, 0, 0)}, "not valid"),
    ],
    ids=str,
)
def test_a_marker_that_cannot_be_placed_is_named_and_removes_nothing(fault, named):
    heard = Listener().hear(markers(marker(A)))
    heard.hear(markers(Marker(action=Marker.DELETEALL), marker(**fault)))
    assert heard.blocked(A) and named in heard.complaints[0]


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        (cloud(WALL, height=0), "height 0"),
        (cloud(WALL, width=0), "width 0"),
        (cloud(WALL, point_step=0), "point_step 0"),
        (cloud(WALL, height=2, width=3, row_step=0), "row_step 0"),
        (cloud(WALL, height=2, width=3, row_step=12), "row_step 12"),
        (cloud(WALL, width=1), "does not account"),
        (cloud(WALL, width=1, row_step=12), "does not account"),
        (cloud(WALL, width=7), "less data"),
        (cloud(WALL, data=b""), "less data"),
        (cloud(WALL, fields=fields((0, 0, 0))), "overlap"),
        (cloud(WALL, fields=fields(datatype=PointField.FLOAT64)), "overlap"),
        (cloud(WALL, fields=fields((4, 8, 12))), "do not fit"),
        (cloud(WALL, fields=fields(count=2)), "more than one x"),
        (cloud(WALL, fields=fields((0, 4, 8, 8), "xyzx")), "more than one x"),
        (cloud(WALL, fields=fields(names="xyi")), "field z"),
        (cloud(WALL, frame=""), "frame is empty"),
        (PointCloud2(), "frame is empty"),
        (cloud([(math.nan, 0, 0), (math.inf, 0, 0)]), "finite"),
        (cloud([(1e30, 0, 0)]), "too far"),
        (cloud([(2e9, 0, 0)]), "too far"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_inconsistent_cloud_is_named_and_the_map_stays(bad, named):
    heard = Listener().hear(cloud([A])).hear(bad)
    assert heard.blocked(A) and named in heard.complaints[0]


@given(*[st.integers(0, 7)] * 2, st.integers(0, 80), st.integers(0, 16))
def test_whatever_sizes_a_cloud_states_it_is_refused_or_whole(height, width, row_step, point_step):
    sizes = {"height": height, "width": width, "row_step": row_step, "point_step": point_step}
    try:
        boxes = read_cloud(serialize_message(cloud(WALL, **sizes)), 0.5)
    except BadInput:
        return
    if point_step == 12:
        assert len(boxes) == len(WALL)
    else:  # longer points, which do add up to the data
        assert len(boxes) and height * (width + 1) * point_step > 72 >= height * width * point_step


@pytest.mark.parametrize("kind", ["<f4", ">f4", "<f8"])
def test_a_padded_cloud_is_read(kind):
    size, rows = np.dtype(kind).itemsize, np.zeros((2, 11), kind)
    rows[0, 1:4], rows[0, 6:9], rows[1, 1:4], rows[1, 6:9] = A, math.nan, B, math.inf
    rows[:, 10] = 7
    datatype = PointField.FLOAT32 if size == 4 else PointField.FLOAT64
    padded = cloud([], height=2, width=2, point_step=5 * size, row_step=11 * size)
    padded.data, padded.is_bigendian = rows.tobytes(), kind[0] == ">"
    padded.fields = fields((size, 2 * size, 3 * size), datatype=datatype)
    assert read_cloud(serialize_message(padded), 0.5).min.tolist() == [[2, 0, 0], [4, 0, 0]]


def test_one_row_needs_no_step_and_no_points_clear_the_map():
    heard = Listener().hear(cloud(WALL, row_step=0))
    assert heard.blocked(*WALL) == WALL
    assert not heard.hear(cloud([])).blocked(*WALL) and not heard.complaints


@pytest.mark.parametrize("busy", [False, True])
def test_an_older_cloud_does_not_replace_a_newer(busy):
    heard, sent = Listener(), (cloud([C], stamp=1), cloud([A], stamp=300), cloud([B], stamp=2))
    for messages in [sent] if busy else zip(sent):
        heard.hear(*messages)
    assert heard.blocked(A, B, C) == [A, B]
    assert heard.hear(cloud([C], stamp=301)).blocked(A, B, C) == [C]


def test_clouds_add_up_while_they_have_several_publishers():
    heard = Listener()
    heard.node.publishers = 2
    assert heard.hear(cloud([A]), cloud([B]), cloud([C])).blocked(A, B, C) == [A, B, C]
    assert len(heard.hear(cloud([A, (2.7, 0.2, 0.2)]), cloud([B])).changes[-1]) == 3
    heard.node.publishers = 1
    assert heard.hear(cloud([B])).blocked(A, B, C) == [B]


def test_two_real_publishers_do_not_erase_each_other(ros_domain):
    with observing() as observer:
        heard, nodes = Listener(node=observer.node), Graph(NodeProcesses(None), observer, {})
        for point in (A, B):
            nodes.publisher(PointCloud2, "obstacle_points", qos.LATCHED).publish(cloud([point]))
            nodes.wait_for(lambda point=point: heard.hear().blocked(point))
    assert heard.blocked(A, B) == [A, B]


def test_a_burst_costs_the_loop_two_updates_and_a_repeat_none():
    burst = [markers(marker((index, 0, 0), id=index)) for index in range(200)]
    assert [len(boxes) for boxes in Listener().hear(*burst).hear(*burst).changes] == [1, 200]


@pytest.mark.parametrize("message", [markers(marker()), cloud([A])], ids=["markers", "clouds"])
def test_a_backlog_too_long_to_keep_is_named(monkeypatch, message):
    monkeypatch.setattr(obstacle_intake, "MARKER_BACKLOG", 2)
    monkeypatch.setattr(obstacle_intake, "CLOUD_BACKLOG", 2)
    heard = Listener()
    heard.node.publishers = 2
    assert not heard.hear(*[message] * 3).complaints
    assert "faster than" in heard.hear(*[message] * 4).complaints[0]


def test_the_map_is_kept_in_a_real_worker_and_its_death_is_named():
    with Worker() as worker:
        heard = Listener(worker).hear(markers(marker(A))).hear(cloud([B]))
        assert heard.blocked(A, B, C) == [A, B]
    assert "has died" in heard.hear(markers(marker(C, id=1))).complaints[0]


def test_a_job_that_cannot_be_sent_fails_alone():
    results = []
    with Worker() as worker:
        worker.submit(results.append, lambda: 0)
        worker.submit(results.append, abs, -1)
        worker.poll(block=True)
    assert isinstance(results[0], FlightFailed) and results[1] == 1


def test_a_plan_leaves_the_worker_with_its_caches_filled():
    plan = pickle.loads(pickle.dumps(plan_intake._check(plan_to_json(x500_plan()), ())))
    assert {"id", "times", "trajectory"} <= vars(plan).keys()
    assert "mixer" in vars(plan.scenario.vehicle.rotors)


@pytest.fixture
def merged(monkeypatch):
    node, heard, clock = FakeNode(), [], SimpleNamespace(monotonic=lambda: 0.0)
    monkeypatch.setattr(any_qos, "time", clock)
    any_qos.subscribe_to_any(node, String, "news", heard.append, depth=10)
    return node.receivers["news"], heard, clock


def test_a_wall_sent_again_by_another_publisher_is_not_taken_for_a_copy(merged):
    (latched, reliable, best_effort), heard, clock = merged
    latched(b"add")  # from before the node started
    for data in (b"delete", b"add"):
        best_effort(data)
        reliable(data)
    assert heard == [b"add", b"delete", b"add"]
    latched(b"other")
    latched(b"delete other")
    clock.monotonic = lambda: 3.0
    best_effort(b"other")
    assert heard[3:] == [b"other", b"delete other", b"other"]
