"""Every format of map but SDF."""

import json
from contextlib import nullcontext

import numpy as np
import pytest
import trimesh
from PIL import Image
from pypcd4 import Encoding, PointCloud
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from support.maps import EXAMPLES, WIDE, held, load_world, rows

BLOCK = [1, 2, 0, 3, 2.5, 4]
BOX_LISTS = {
    "own.yaml": "bounds: {min: [0, 0, 0], max: [5, 6, 7]}\n"
    "obstacles: [{min: [1, 2, 0], max: [3, 2.5, 4]}]",
    "rotorpy.json": '{"bounds": {"extents": [0, 5, 0, 6, 0, 7]}, "margin": Infinity,'
    '"blocks": [{"extents": [1, 3, 2, 2.5, -Infinity, 4], "color": [1, 0, 0]}]}',
    "dynobench.yaml": "name: a\nenvironment:\n  min: [0, 0, 0]\n  max: [5., 6, 7]\n  obstacles:\n"
    "  - {type: box, center: [2, 2.25, 2], size: [2, .5, 4]}\n"
    "robots: [{type: quad3d_v0, start: [1, 1, 1, 0, 0, 0, 1], goal: [4, 4, 4, 0, 0, 0, 1]}]",
    "ece276b.txt": "# a room\nboundary 0 0 0 5 6 7 120 120 120\n\nblock 1 2 0 3 2.5 4  # a wall",
}


@pytest.mark.parametrize("name", BOX_LISTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_lists_of_boxes(tmp_path, name, encoding):
    (tmp_path / name).write_text(BOX_LISTS[name], encoding=encoding)
    world = load_world(tmp_path / name)
    assert rows(world.obstacles) == [BLOCK]
    assert [*world.bounds.min, *world.bounds.max] == [0, 0, 0, 5, 6, 7]


@pytest.mark.parametrize(
    "name, old, new, words",
    [
        ("own.yaml", "obstacles", "obstacle", "line 2: obstacle: unknown key. Did you mean obst"),
        ("rotorpy.json", "blocks", "block", "Did you mean blocks"),
        ("rotorpy.json", '"margin": Infinity', '"block": [0, 1, 0, 1, 0, 1]', "mean blocks"),
        ("dynobench.yaml", "start", "strat", "line 7: .*Did you mean start"),
        ("rotorpy.json", "2, 2.5", "NaN, 2.5", r"blocks\[0\].extents"),
        ("rotorpy.json", "1, 3", "3, 1", "min is above max on x"),
        ("rotorpy.json", "0, 7", "0, Infinity", "Give world.bounds"),
        ("dynobench.yaml", "type: box", "type: octomap", r"obstacles\[0\].type.*octomap"),
        ("dynobench.yaml", "obstacles", "obstacls", "Did you mean obstacles"),
        ("dynobench.yaml", "2, .5, 4", "2, .5", "three sides"),
        ("ece276b.txt", "block", "blok", "line 4: blok is unknown. Did you mean block"),
        ("ece276b.txt", "2.5 4", "2.5", "line 4: has 5 numbers"),
        ("ece276b.txt", "2.5", "1.5", "line 4: min is above max on y"),
        ("ece276b.txt", "block", "boundary", "2 boundary lines"),
    ],
)
def test_a_faulty_list_is_refused(tmp_path, name, old, new, words):
    (tmp_path / name).write_text(BOX_LISTS[name].replace(old, new))
    with pytest.raises(BadInput, match=words):
        load_world(tmp_path / name)


def test_a_sphere_in_a_list_stays_a_sphere(tmp_path):
    sphere = "{type: sphere, center: [2, 2, 2], size: [1]}\n  - {type: box"
    (tmp_path / "a.yaml").write_text(BOX_LISTS["dynobench.yaml"].replace("{type: box", sphere))
    solids = load_world(tmp_path / "a.yaml").obstacles
    assert rows(solids) == [[1, 1, 1, 3, 3, 3], BLOCK] and solids.ball.tolist() == [1, 0]


def test_a_scenario_adds_its_own_bounds_and_boxes(tmp_path):
    (tmp_path / "a.txt").write_text(BOX_LISTS["ece276b.txt"])
    world = load_world(
        tmp_path / "a.txt", bounds=WIDE, obstacles=[{"min": [7] * 3, "max": [8] * 3}]
    )
    assert rows(world.obstacles) == [[7, 7, 7, 8, 8, 8], BLOCK]
    assert world.bounds.max.tolist() == WIDE["max"]


@pytest.mark.parametrize(
    "name, keys, words",
    [
        ("gone.sdf", {}, "gone.sdf: cannot be read"),
        ("a.fbx", {}, "not a kind of map"),
        ("corridor.pgm", {}, "YAML file, not its image"),
        ("corridor.yaml", {}, "Give world.height"),
        ("workshop.sdf", {"scale": 2}, "world.scale has no meaning"),
        ("../workshop.yaml", {}, "this is a scenario"),
    ],
)
def test_a_wrong_file_or_option_is_refused(name, keys, words):
    with pytest.raises(BadInput, match=words):
        load_world(EXAMPLES / "maps" / name, **keys)


MESH_KINDS = ["stl", "stl_ascii", "obj", "ply", "ply_ascii", "dae", "glb"]


def save_mesh(folder, kind):
    mesh = trimesh.creation.box(bounds=np.reshape(BLOCK, (2, 3)))
    content = mesh.export(None, "ply", encoding="ascii") if kind == "ply_ascii" else None
    content = content or mesh.export(file_type=kind)
    path = folder / f"wall.{kind.removesuffix('_ascii').upper()}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


@pytest.mark.parametrize("kind", MESH_KINDS)
def test_meshes(tmp_path, kind):
    path = save_mesh(tmp_path, kind)
    assert rows(load_world(path, up="z").obstacles) == [BLOCK]
    assert rows(load_world(path, up="y", scale=0.5).obstacles) == [[0.5, -2, 1, 1.5, 0, 1.25]]


@pytest.mark.parametrize("kind", ["stl_ascii", "obj", "ply_ascii", "dae"])
def test_a_text_mesh_may_be_saved_on_windows(tmp_path, kind):
    path = save_mesh(tmp_path, kind)
    path.write_text(path.read_text(), encoding="utf-16", newline="\r\n")
    assert rows(load_world(path, up="z").obstacles) == [BLOCK]


@pytest.mark.parametrize("kind", [kind for kind in MESH_KINDS if kind != "obj"])
@pytest.mark.parametrize("share", [0, 0.3, 0.6, 0.9, 0.97])
def test_a_mesh_that_was_cut_short_is_refused(tmp_path, kind, share):
    path = save_mesh(tmp_path, kind)
    content = path.read_bytes()
    path.write_bytes(content[: int(len(content) * share)])
    with pytest.raises(BadInput, match=path.name):
        load_world(path)


def test_obj_lines_and_backward_indices(tmp_path):
    path = tmp_path / "a.obj"
    path.write_text(
        "v 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\nf -4/1/1 -3//1 -2 -1\nv 0 0 3\nv 4 0 3\nl -2 -1\n"
    )
    assert rows(load_world(path).obstacles) == [[0, 0, 0, 1, 1, 0], [0, 0, 3, 4, 0, 3]]
    for fault, words in [("f 1 2 9", "not there"), ("f 0 1 2", "not there"), ("curv 1", "line 2")]:
        (tmp_path / "b.obj").write_text(f"v 0 0 0\n{fault}\n{path.read_text()}")
        with pytest.raises(BadInput, match=words):
            load_world(tmp_path / "b.obj")


def test_ply_faces_of_mixed_sizes_are_all_covered(tmp_path):
    path = tmp_path / "a.ply"
    path.write_text(
        "ply\nformat ascii 1.0\nelement vertex 8\nproperty float x\nproperty float y\n"
        "property float z\nelement face 2\nproperty list uchar int vertex_indices\nend_header\n"
        "0 0 0\n1 0 0\n0 1 0\n0 0 2\n2 0 2\n2 2 2\n1 3 2\n0 2 2\n3 0 1 2\n5 3 4 5 6 7\n"
    )
    assert held(load_world(path).obstacles, [[0.3, 0.3, 0], [0.2, 1.8, 2], [1.8, 0.2, 2]]).all()


def test_collada_units_nodes_and_a_lost_material(tmp_path):
    path = tmp_path / "a.dae"
    path.write_text(
        """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
        <asset><unit name="centimetre" meter="0.01"/><up_axis>Y_UP</up_axis></asset>
        <library_geometries><geometry id="g"><mesh><source id="s">
        <float_array id="a" count="12">0 0 0 100 0 0 100 200 0 0 200 0</float_array>
        <technique_common><accessor source="#a" count="4" stride="3"><param name="X" type="float"/>
        <param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common>
        </source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
        <polylist count="1" material="m"><input semantic="VERTEX" source="#v" offset="0"/>
        <vcount>4</vcount><p>0 1 2 3</p></polylist></mesh></geometry></library_geometries>
        <library_visual_scenes><visual_scene id="scene"><node><translate>0 0 300</translate>
        <instance_geometry url="#g"><bind_material><technique_common>
        <instance_material symbol="m" target="#gone"/></technique_common></bind_material>
        </instance_geometry></node></visual_scene></library_visual_scenes>
        <scene><instance_visual_scene url="#scene"/></scene></COLLADA>"""
    )
    assert rows(load_world(path, bounds=WIDE).obstacles) == [[0, -3, 0, 1, -3, 2]]
    world = tmp_path / "w.sdf"
    world.write_text(
        '<sdf><model name="m"><link name="l"><collision name="c"><geometry><mesh><uri>a.dae</uri>'
        "</mesh></geometry></collision></link></model></sdf>"
    )
    assert rows(load_world(world).obstacles) == [[0, 0, 3, 1, 2, 3]]
    path.write_text(path.read_text().replace('url="#g"', 'url="#gone"'))
    with pytest.raises(BadInput, match="gone"):
        load_world(path)


def test_gltf_instances_and_what_it_cannot_hold(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box([2, 2, 2]), geom_name="cube")
    scene.graph.update("copy", geometry="cube", translation=[0, 5, 0])
    for name, content in scene.export(file_type="gltf").items():
        (tmp_path / name).write_bytes(content)
    path = tmp_path / "model.gltf"
    assert rows(load_world(path).obstacles) == [[-1, -1, -1, 1, 1, 1], [-1, -1, 4, 1, 1, 6]]
    header = json.loads(path.read_text())
    path.write_text(json.dumps(header | {"extensionsUsed": ["KHR_draco_mesh_compression"]}))
    with pytest.raises(BadInput, match="draco"):
        load_world(path)
    header["meshes"][0]["primitives"][0]["mode"] = 6
    path.write_text(json.dumps(header))
    with pytest.raises(BadInput, match="not of plain triangles"):
        load_world(path)


@pytest.mark.parametrize("kind", ["ascii", "binary", "binary_compressed", "ply"])
def test_clouds_are_covered_and_refused_if_cut_short(tmp_path, kind):
    points = np.random.default_rng(0).uniform(-2, 2, (300, 3)).round(1).astype(np.float32) + 0.03
    path = tmp_path / ("scan.ply" if kind == "ply" else "scan.pcd")
    if kind == "ply":
        trimesh.PointCloud(points).export(path)
    else:
        with_lost_ray = np.vstack([points, [np.nan] * 3])
        PointCloud.from_xyz_points(with_lost_ray).save(path, Encoding(kind))
    world = load_world(path)
    assert held(world.obstacles, points).all()
    assert np.prod(world.obstacles.max - world.obstacles.min, axis=1).sum() <= 300 * 0.1**3 + 1e-9
    assert np.allclose(world.bounds.max, points.max(axis=0))
    content = path.read_bytes()
    path.write_bytes(content[: content.rfind(b"\n", 0, -99) + 1 if kind == "ascii" else -120])
    with pytest.raises(BadInput, match=path.name):
        load_world(path)


def test_unknown_cells_are_obstacles_unless_asked():
    path = EXAMPLES / "maps/corridor.yaml"
    free, wall, unknown, beyond = [8, 5, 1], [0, 2.5, 3.9], [0, 5, 1], [-4, 0, 1]
    world = load_world(path, height=4)
    assert [*world.bounds.min, *world.bounds.max] == [-3, -3, 0, 11, 8, 4]
    for keys, expected in [({}, [0, 1, 1, 1, 1]), ({"unknown": "free"}, [0, 1, 0, 0, 1])]:
        boxes = load_world(path, height=4, bounds=WIDE, **keys).obstacles
        assert held(boxes, [free, wall, unknown, beyond, [0, 0, -1]]).tolist() == expected


@pytest.mark.parametrize("yaw", [0, 0.6, np.pi / 2])
@pytest.mark.parametrize(
    "keys, blocked_grey, free_grey",
    [
        ("negate: 0", 0, 254),
        ("negate: true", 255, 0),
        ("negate: 0\nmode: scale", 128, 255),
        ("negate: 0\nmode: raw", 100, 0),
    ],
)
def test_occupancy_pixels_land_where_map_server_puts_them(
    tmp_path, yaw, keys, blocked_grey, free_grey
):
    rng = np.random.default_rng(1)
    blocked = rng.random((5, 7)) < 0.3
    Image.fromarray(np.where(blocked, blocked_grey, free_grey).astype(np.uint8)).save(
        tmp_path / "plan é.png"
    )
    (tmp_path / "a.yaml").write_text(
        f"image: plan é.png\nresolution: 5e-1\norigin: [1, -2, {yaw}]\n{keys}\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.196\n",
        encoding="utf-8",
    )
    boxes = load_world(tmp_path / "a.yaml", height=2).obstacles

    def at(mask, within):
        row, column = np.nonzero(mask)
        cells = np.column_stack([column + within, 4 - row + within, np.ones(len(row))])
        return Rotation.from_euler("z", yaw).apply(cells * 0.5) + np.array([1, -2, 0])

    assert all(held(boxes, at(blocked, within), 1e-9).all() for within in (0, 0.5, 1))
    assert not any(held(boxes, at(~blocked, within)).any() for within in (0.01, 0.5, 0.99))
    assert len(boxes) <= blocked.sum() + 4


@pytest.mark.parametrize(
    "name, pixels, mode, words",
    [
        ("a.png", np.uint8([[205, 254]]), "Scale", ""),
        ("a.png", np.uint16([[65535, 60000]]), "trinary", ""),
        ("a.png", np.uint16([[100, 0]]), "raw", "needs 8 bits"),
        ("a.tiff", np.float32([[0, 1]]), "trinary", "no fixed white"),
    ],
)
def test_a_pixel_in_doubt_is_never_free(tmp_path, name, pixels, mode, words):
    Image.fromarray(pixels).save(tmp_path / name, transparency=np.iinfo("u2").max)
    (path := tmp_path / "a.yaml").write_text(
        f"image: {name}\nresolution: 1\norigin: [0, 0, 0]\nnegate: 0\nmode: {mode}\n"
        "occupied_thresh: 0.65\nfree_thresh: 0.25\n"
    )
    with pytest.raises(BadInput, match=words) if words else nullcontext():
        boxes = load_world(path, height=2).obstacles
        assert held(boxes, [[0.5, 0.5, 1], [1.5, 0.5, 1]]).tolist() == [True, False]


def test_a_damaged_image_is_refused(tmp_path):
    (tmp_path / "a.yaml").write_text((EXAMPLES / "maps/corridor.yaml").read_text())
    for content, words in [
        (b"P5 4 4 255 abc", "cannot be read"),
        (b"P5 9000 9000 255 abc", "limit of 50,000,000 pixels"),
        (b"hello", "not a PGM"),
    ]:
        (tmp_path / "corridor.pgm").write_bytes(content)
        with pytest.raises(BadInput, match=words):
            load_world(tmp_path / "a.yaml", height=2)
