"""Boxes contain the geometry that they cover, and little more."""

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import ConvexHull, cKDTree
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry import pieces, raster
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.mesh import Mesh
from quad_reach_avoid.geometry.placing import SQUARE_ENOUGH, HalfSpace, placed_pieces
from quad_reach_avoid.geometry.voxels import boxes_from_points
from support.maps import corners, held, rows

SEEDS = st.integers(0, 2**32)
EVERYWHERE = Box(np.full(3, -1e3), np.full(3, 1e3))
ROUNDING = 1e-12  # of the test's own points


def random_pose(rng):
    """Any turn, a yaw, nearly a right angle, or none."""
    angles = rng.uniform(-np.pi, np.pi, 3)
    kinds = [angles, angles * [0, 0, 1], np.array([1.5708, 0, 3.1416]), np.zeros(3)]
    pose = np.eye(4)
    pose[:3, :3] = Rotation.from_euler("xyz", kinds[rng.integers(4)]).as_matrix()
    pose[:3, 3] = rng.uniform(-20, 20, 3).round(rng.integers(0, 4))
    return pose


def place(points, pose):
    return points @ pose[:3, :3].T + pose[:3, 3]


def at(pose, shape):
    return placed_pieces(shape, np.tile(pose, (len(shape), 1, 1)))


def primitive(kind, rng):
    """A shape, and a function that takes points of its own frame to the nearest of the shape."""
    size = rng.uniform(0.05, 3, 3) * (rng.random(3) > 0.1)
    radius, half = max(size[0], 0.01) / 2, size[2] / 2 * (kind != "sphere")

    def within(vectors):
        return vectors * radius / np.maximum(np.linalg.norm(vectors, axis=1), radius)[:, None]

    def on_axis(points):
        return np.clip(points, [0, 0, -half], [0, 0, half])

    if kind == "box":
        return pieces.box(size), lambda p: np.clip(p, -size / 2, size / 2)
    if kind == "cylinder":
        return pieces.cylinder(radius, 2 * half), lambda p: on_axis(p) + within(p * [1, 1, 0])
    return pieces.capsule(radius, 2 * half), lambda p: on_axis(p) + within(p - on_axis(p))


@pytest.mark.parametrize("kind", ["box", "sphere", "cylinder", "capsule"])
@settings(max_examples=30)
@given(seed=SEEDS)
def test_a_primitive_is_one_solid_of_its_own_shape(kind, seed):
    rng = np.random.default_rng(seed)
    pose, (shape, nearest) = random_pose(rng), primitive(kind, rng)
    solids = at(pose, shape)
    # Far points land on faces, edges and corners. Near ones stay inside.
    points = rng.normal(size=(600, 3)) * rng.choice([0.3, 1, 5], (600, 1))
    assert len(solids) == 1 and held(solids, place(nearest(points), pose), ROUNDING).all()
    outside = np.linalg.norm(points - nearest(points), axis=1) > SQUARE_ENOUGH
    assert not held(solids, place(points[outside], pose)).any()


@settings(max_examples=30)
@given(SEEDS)
def test_an_ellipsoid_is_covered_to_within_the_resolution(seed):
    rng = np.random.default_rng(seed)
    pose, radii = random_pose(rng), rng.choice(rng.uniform(0.02, 2, 3), 3) + rng.uniform(0, 0.05, 3)
    shape, frame = pieces.ellipsoid(radii, 0.3)
    solids = at(pose @ frame, shape)
    ball = rng.normal(size=(4000, 3))
    surface = place(ball / np.linalg.norm(ball, axis=1)[:, None] * radii, pose)
    assert held(solids, surface, ROUNDING).all()
    directions = Rotation.random(300, random_state=0).apply([0, 0, 1])
    reach = np.linalg.norm(directions @ pose[:3, :3] * radii, axis=1)
    assert (directions @ pose[:3, 3] - reach - solids.lowest_along(directions).T).max() <= 0.3


@settings(max_examples=20)
@given(SEEDS)
def test_a_cone_is_covered_to_within_the_resolution(seed):
    rng = np.random.default_rng(seed)
    pose, (radius, length) = random_pose(rng), rng.uniform(0.02, 4, 2)
    solids = at(pose, pieces.cone(radius, length, 0.2))
    up, round_it = np.linspace(0, 1, 500), rng.uniform(0, 7, 500)
    width = radius * (1 - up)
    side = np.column_stack(
        [width * np.cos(round_it), width * np.sin(round_it), length * (up - 0.5)]
    )
    assert held(solids, place(side, pose), ROUNDING).all()
    x, y, z = place(corners(solids), np.linalg.inv(pose)).T
    beyond = np.hypot(x, y) * length + (z - length / 2) * radius
    assert beyond.max() / np.hypot(radius, length) <= 0.2 + ROUNDING


@settings(max_examples=30)
@given(SEEDS)
def test_an_extrusion_is_covered_to_within_half_the_resolution(seed):
    rng = np.random.default_rng(seed)
    hull = ConvexHull(rng.uniform(-4, 4, (7, 2)) * rng.uniform(0.1, 1, 2) @ rng.normal(size=(2, 2)))
    outline = hull.points[hull.vertices]
    shape, frame = pieces.extrusion([outline], 0, 2, 0.2)
    solids = at(frame, shape)
    points = rng.dirichlet([0.1] * len(outline), 800) @ outline
    assert held(solids, np.column_stack([points, rng.choice([0, 2], 800)]), ROUNDING).all()
    beyond = corners(solids)[:, :2] @ hull.equations[:, :2].T + hull.equations[:, 2]
    assert beyond.max() <= 0.1 + SQUARE_ENOUGH


def test_an_extrusion_with_square_corners_needs_no_steps_at_any_angle():
    outline = np.array([[0, 0], [9, 0], [9, 1], [1, 1], [1, 6], [0, 6]])
    shape, _ = pieces.extrusion([outline @ [[0.8, 0.6], [-0.6, 0.8]]], 0, 1, 0.1)
    assert len(shape) <= 5 and 8 * shape[:, 3:6].prod(axis=1).sum() == pytest.approx(14)


def test_an_extrusion_that_needs_too_many_boxes_is_refused():
    with pytest.raises(BadInput, match="more than 200,000 boxes"):
        pieces.extrusion([np.array([[0, 0], [1e6, 0], [0, 1e6]])], 0, 1, 0.1)


@pytest.mark.parametrize("normal", [[0.3, -0.2, 1], [1, 1, 0], [0, -1, 0], [0, 0, -1]])
def test_a_plane_is_one_box_that_is_solid_behind_it_and_free_before_it(normal):
    region = Box(np.full(3, -2.0), np.full(3, 2.0))
    boxes = HalfSpace.behind(np.eye(4), normal).cover(region, 0.2)
    points = np.random.default_rng(0).uniform(-2, 2, (2000, 3))
    assert len(boxes) == 1 and (held(boxes, points) == (points @ normal <= 0)).all()


def on_triangles(triangles, rng, count=800):
    weights = rng.dirichlet([0.3] * 3, count)
    picked = triangles[rng.integers(len(triangles), size=count)]
    return np.vstack([np.einsum("nc,nci->ni", weights, picked), triangles.reshape(-1, 3)])


@settings(max_examples=40)
@given(SEEDS)
def test_any_triangles_are_covered_even_slivers_and_those_on_the_grid(seed):
    rng = np.random.default_rng(seed)
    triangles = rng.uniform(-2, 2, (8, 3, 3)).round(rng.integers(0, 3))
    triangles[0, 2] = triangles[0, :2].mean(axis=0)
    triangles[1] = triangles[1, 0]
    triangles[2, :, rng.integers(3)] = 1.0
    triangles = place(triangles, random_pose(rng))
    boxes = Mesh.of(triangles).cover(EVERYWHERE, rng.choice([0.25, 0.5, 0.37]))
    assert held(boxes, on_triangles(triangles, rng), ROUNDING).all()


@settings(max_examples=40)
@given(SEEDS)
def test_a_closed_mesh_is_solid_in_any_pose_and_region(seed):
    rng = np.random.default_rng(seed)
    hull = ConvexHull(rng.uniform(-2, 2, (12, 3)).round(rng.integers(0, 3)))
    triangles = hull.points[hull.simplices]
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    inward = np.einsum("ij,ij->i", normals, hull.equations[:, :3]) < 0
    triangles[inward] = triangles[inward, ::-1]
    pose = random_pose(rng) @ np.diag([rng.choice([-1, 1]), 1, 1, 1])
    region = Box(pose[:3, 3] - rng.uniform(0, 4, 3), pose[:3, 3] + rng.uniform(0, 4, 3))
    resolution = rng.choice([0.25, 0.5, 0.31])
    boxes = Mesh.of(triangles).moved(pose).cover(region, resolution)

    points = place(rng.dirichlet([0.15] * 12, 1500) @ hull.points, pose)
    wanted = ((points >= region.min) & (points <= region.max)).all(axis=1)
    assert held(boxes, points[wanted], ROUNDING).all()
    beyond = place(corners(boxes), np.linalg.inv(pose)) @ hull.equations[:, :3].T
    assert (beyond + hull.equations[:, 3]).max(initial=0) <= resolution * np.sqrt(3)


def test_a_ring_is_solid_and_its_hole_stays_open():
    boxes = Mesh.of(trimesh.creation.torus(2, 0.6).triangles).cover(EVERYWHERE, 0.15)
    points = np.random.default_rng(0).uniform([-3, -3, -1], [3, 3, 1], (3000, 3))
    depth = 0.6 - np.hypot(np.hypot(points[:, 0], points[:, 1]) - 2, points[:, 2])
    assert held(boxes, points[depth > 0.02]).all()
    assert not held(boxes, points[depth < -0.15 * np.sqrt(3)]).any()


def test_an_upright_block_is_one_exact_box():
    block = trimesh.creation.box(bounds=[[0, 0, 0], [3, 0.25, 2]]).triangles
    assert rows(Mesh.of(block).cover(EVERYWHERE, 0.1)) == [[0, 0, 0, 3, 0.25, 2]]


@pytest.mark.parametrize("angles", [[0, 0, 0.5], [0, 0, -2], [0.3, 0.2, 1]])
def test_a_turned_room_needs_as_few_boxes_as_an_upright_one(angles):
    outer, inner = (trimesh.creation.box([side, side + 2, side]).triangles for side in (3, 2.5))
    room, pose = Mesh.of(np.vstack([outer, inner[:, ::-1]])), np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_euler("xyz", angles).as_matrix(), [5, -3, 1]
    boxes = room.moved(pose).cover(EVERYWHERE, 0.1)
    assert len(boxes) == len(room.cover(EVERYWHERE, 0.1))
    assert len(np.unique(boxes.quaternion, axis=0)) == 1
    walls = on_triangles(room.triangles, np.random.default_rng(0))
    assert held(boxes, place(walls, pose), ROUNDING).all()
    assert not held(boxes, place(np.array([[1.1, 2.1, 1.1], [1.51, 0, 0]]), pose)).any()


def test_a_room_is_free_inside_however_it_is_drawn():
    outer, inner = (trimesh.creation.box([side] * 3).triangles for side in (5, 4))
    walls = Mesh.of(np.vstack([outer, inner[:, ::-1]]))
    assert held(walls.cover(EVERYWHERE, 0.1), [2.25, 0, 0]).all()
    for room in (walls, Mesh.of(inner[:, ::-1]), Mesh.of(inner[1:]), Mesh.of(inner, hollow=True)):
        probes = [[0, 0, 0], [1.8, 1.8, 1.8], [2, 0, 0]]
        assert held(room.cover(EVERYWHERE, 0.1), probes).tolist() == [False, False, True]


def test_chunks_do_not_change_a_cover(monkeypatch):
    mesh = Mesh.of(trimesh.creation.icosphere(1).triangles)
    whole = mesh.cover(EVERYWHERE, 0.2)
    monkeypatch.setattr(raster, "_CHUNK", 37)
    assert rows(mesh.cover(EVERYWHERE, 0.2)) == rows(whole)


def test_a_mesh_in_millimetres_is_refused():
    wall = np.array([[[0, 0, 0], [9e3, 0, 0], [0, 0, 3e3]]])
    with pytest.raises(BadInput, match="more than 5,000,000 voxels"):
        Mesh.of(wall).cover(Box.around(wall), 0.1)


@given(SEEDS, st.sampled_from([0.1, 0.25, 0.3, 1 / 3]), st.sampled_from([0, 1e7]))
def test_points_get_just_their_voxels(seed, resolution, stray):
    rng = np.random.default_rng(seed)
    points = (rng.normal(size=(400, 3)) * rng.uniform(0, 0.6, 3)).round(rng.integers(1, 4))
    points[0] += stray
    boxes = boxes_from_points(points, resolution)
    assert held(boxes, points).all()
    assert (cKDTree(points).query(corners(boxes), p=np.inf)[0] <= resolution + 1e-8).all()
    overlap = np.minimum(boxes.max[:, None], boxes.max) - np.maximum(boxes.min[:, None], boxes.min)
    assert (overlap > 1e-8).all(axis=2).sum() == len(boxes)


def test_a_wall_of_points_is_one_box_and_lost_rays_are_skipped():
    y, z = np.meshgrid(np.arange(0.05, 4, 0.05), np.arange(0.05, 2, 0.05))
    wall = np.column_stack([np.full(y.size, 1.1), y.ravel(), z.ravel()])
    points = np.vstack([wall, [np.nan, 0, 0], [0, np.inf, 0]])
    assert rows(boxes_from_points(points, 0.25)) == [[1, 0, 0, 1.25, 4, 2]]
    assert len(boxes_from_points(points[-2:], 0.25)) == len(boxes_from_points([], 0.25)) == 0


@pytest.mark.parametrize("point, resolution", [(1, 0), (1, np.nan), (1, np.inf), (1e30, 0.1)])
def test_bad_voxels_are_refused(point, resolution):
    with pytest.raises(BadInput):
        boxes_from_points([[point, 0, 0]], resolution)
