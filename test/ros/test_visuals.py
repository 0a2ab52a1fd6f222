"""What RViz is given to draw, read back by the intake of markers, and by volumes."""

import numpy as np
import pytest
from rclpy.serialization import serialize_message
from visualization_msgs.msg import Marker, MarkerArray

from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, joined
from quad_reach_avoid.ros import shape_markers, visuals
from quad_reach_avoid.ros.intake.markers import read_markers
from support.plans import corridor_plan, with_segment
from support.solids import plan_among, turn

PLACES = np.random.default_rng(0).uniform(0, 6, (300, 3))


def drawn(plan, name):
    markers = visuals.markers(plan).markers
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    return [marker for marker in markers if marker.ns == name]


def distances(markers):
    changes = read_markers(serialize_message(MarkerArray(markers=markers)))
    return joined(shapes for _, shapes in changes).point_distances(PLACES).min(axis=1)


def volume(mesh):
    """It is positive only if the faces are outward, and right only if none is missing."""
    a, b, c = np.array([[p.x, p.y, p.z] for p in mesh.points]).reshape(-1, 3, 3).swapaxes(0, 1)
    assert np.cross(b - a, c - a).sum(axis=0) == pytest.approx(0, abs=1e-9)
    return np.sum(a * np.cross(b, c)) / 6


@pytest.mark.parametrize(
    "shape",
    [
        BoxSet([1, 2, 3], [2, 4, 6]),
        Solids.boxes([3, 3, 3], [3, 1, 2], turn("xyz", [10, 20, 30])),
        Solids.cylinders([3, 2, 3], 0.5, 3, turn("x", 50)),
        Solids.spheres([3, 3, 2], 1),
        Solids.capsules([2, 3, 3], 0.5, 3, turn("y", 50)),
    ],
)
def test_each_shape_is_drawn_as_it_is(shape):
    markers = drawn(plan_among(corridor_plan(), shape), "obstacles")
    assert distances(markers) == pytest.approx(shape.point_distances(PLACES)[:, 0])


def test_many_alike_make_one_list(monkeypatch):
    monkeypatch.setattr(shape_markers, "MOST_SOLIDS", 20)
    voxels = Solids.boxes(PLACES[:50] + 0.3, [0.2, 0.3, 0.4], turn("z", 30))
    shapes = voxels + Solids.spheres(PLACES[50:90] + 0.3, 0.1) + Solids.cylinders([3, 3, 3], 1, 1)
    markers = drawn(plan_among(corridor_plan(), shapes), "obstacles")
    assert {m.type for m in markers} == {Marker.CUBE_LIST, Marker.SPHERE_LIST, Marker.CYLINDER}
    assert distances(markers) == pytest.approx(shapes.point_distances(PLACES).min(axis=1))


def test_many_unlike_make_one_mesh_but_for_the_round_ones_nearest_the_path(monkeypatch):
    monkeypatch.setattr(shape_markers, "MOST_SOLIDS", 1)
    shapes = Solids.boxes([9, 9, 9], [1, 2, 3], turn("z", 30)) + BoxSet([0, 0, 0], [1, 1, 2])
    shapes += Solids.spheres([[5, 9, 2], [5, 4, 2]], [1, 0.5])
    mesh, sphere = drawn(plan_among(corridor_plan(), shapes), "obstacles")
    assert volume(mesh) == pytest.approx(6 + 2 + 8) and sphere.pose.position.y == 4


def test_a_region_is_drawn_as_its_box_cut_by_its_planes():
    cut = {"box": Box([0, 0, 0], [20, 20, 20]), "planes": [[1, 1, 1, 20]]}
    tube = drawn(with_segment(corridor_plan(), 0, **cut), "tube")
    assert volume(tube[-1]) == pytest.approx(20**3 / 6, rel=1e-3)
    assert not any(marker.scale.z == 20 for marker in tube)
