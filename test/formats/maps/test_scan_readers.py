"""What the libraries for meshes and clouds would drop or misplace without a word."""

import json
import struct
import tracemalloc

import numpy as np
import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.mesh_files import read_geometry
from quad_reach_avoid.formats.text import inputs_other_than
from support.maps import WIDE, held, load_world, rows

WALL = [0, 0, 0, 4, 0, 4]
CORNERS = "0 0 0 4 0 0 4 0 4 0 0 4"
QUAD = '<polylist count="1">INPUT<vcount>4</vcount><p>0 1 2 3</p></polylist>'
COLLADA = f"""<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="m" meter="1"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh><source id="s">
<float_array id="a" count="21">{CORNERS} 1 0 1 2 0 1 1 0 2</float_array>
<technique_common><accessor source="#a" count="7" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common>
</source><vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
{QUAD}</mesh></geometry></library_geometries>
<library_nodes><node id="part"><instance_geometry url="#g"/></node></library_nodes>
<library_visual_scenes><visual_scene id="scene"><node>STEP<instance_node url="#part"/></node>
<node><lookat>1 1 1 0 0 0 0 0 1</lookat><instance_camera url="#eye"/></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#scene"/></scene>
</COLLADA>"""
DOORWAY = ["0 0 0", "1 0 0", "1 0 3", "3 0 3", "3 0 0", "4 0 0", "4 0 4", "0 0 4"]
SURVEYED = {"min": [4999990, -9, -9], "max": [5000010, 9, 9]}


@pytest.fixture
def read(tmp_path):
    def read(name, content, **keys):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_world(tmp_path / name, **{"bounds": WIDE} | keys).obstacles

    return read


def collada(old, new):
    text = COLLADA.replace(old, new).replace("STEP", "")
    return text.replace("INPUT", '<input semantic="VERTEX" source="#v" offset="0"/>')


@pytest.mark.parametrize(
    "old, new, box",
    [
        (QUAD, '<polygons count="1">INPUT<ph><p>0 1 2 3</p><h>4 6 5</h></ph></polygons>', WALL),
        (QUAD, '<tristrips count="2">INPUT<p>0 1 3</p><p>1 2 3</p></tristrips>', WALL),
        ("STEP", "<rotate>0 0 2 90</rotate>", [0, 0, 0, 0, 4, 4]),
    ],
)
def test_collada_is_covered_where_it_stands(read, old, new, box):
    assert rows(read("a.dae", collada(old, new))) == [box]


def test_collada_in_millimetres_is_not_too_far_out(read):
    content = collada(CORNERS, "0 0 0 40000.002 0 0 40000.002 0 4000 0 0 4000")
    assert held(read("a.dae", content, scale=0.001), [20, 0, 2]).all()


@pytest.mark.parametrize(
    "old, new, words",
    [
        (QUAD, '<triangles count="2">INPUT<p>0 1 2</p><p>0 2 3</p></triangles>', "<p>: repeated"),
        (QUAD, '<triangles count="2">INPUT<p>0 1 2</p></triangles>', "declares 2 but holds 1"),
        ("0 1 2 3</p>", "0 1 2 3 4 5 6</p>", "line 8: <polylist>: has 7 corners"),
        ("2 3</p>", "2 -1</p>", "negative index"),
        ('meter="1"', 'meter="0,3048"', "a point before decimals"),
        ("4 0 4", "4 0 NaN", "not finite"),
        (CORNERS, "5000000.2 0 0 5000004.2 0 0 5000004.2 0 4 5000000.2 0 4", "too far from"),
        ("STEP", "<translate>5000000.2 0 0</translate>", "too far from the origin"),
        ('stride="3"', 'stride="3" offset="3"', "no offset"),
        ("STEP", "<lookat>5 5 5 5 5 0 0 1 0</lookat>", "<lookat>: cannot be read"),
    ],
)
def test_collada_that_would_be_misread_is_refused(read, old, new, words):
    with pytest.raises(BadInput, match=words):
        read("a.dae", collada(old, new))


@pytest.fixture
def gltf(tmp_path, read):
    (tmp_path / "my wall.bin").write_bytes(struct.pack("<9f", 0, 0, 0, 4, 0, 0, 0, 4, 0))
    header = {
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0, "camera": 0, "children": [1]}, {"mesh": 0, "translation": [0, 0, 5]}],
        "cameras": [{"type": "perspective", "perspective": {"yfov": 1, "znear": 0.1}}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3"}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}],
        "buffers": [{"byteLength": 36, "uri": "my%20wall.bin"}],
    }
    return lambda **changes: read("a.gltf", json.dumps(header | changes), up="z")


def test_a_gltfs_data_file_is_never_the_output(gltf, tmp_path):
    with inputs_other_than(tmp_path / "my wall.bin"), pytest.raises(BadInput, match="is the input"):
        gltf()


def test_gltf_keeps_a_cameras_mesh_and_finds_data_with_a_space_in_its_name(gltf):
    assert held(gltf(), [[1, 1, 0], [1, 1, 5]]).all()
    assert held(gltf(nodes=[{"mesh": 0, "scale": [1.000004] * 3}]), [4.000015, 0, 0]).all()


@pytest.mark.parametrize(
    "changes, words",
    [
        ({"nodes": [{"mesh": 0}, {"mesh": 0, "name": "shed"}]}, "shed is not in its main scene"),
        ({"scenes": [{"nodes": [0, 1]}]}, "two parents"),
        ({"accessors": [{"componentType": 5126, "count": 3, "type": "VEC3"}]}, "plain triangles"),
        ({"buffers": [{"byteLength": 36, "uri": "gone.bin"}]}, "gone.bin was not found"),
    ],
)
def test_gltf_that_would_be_misread_is_refused(gltf, changes, words):
    with pytest.raises(BadInput, match=words):
        gltf(**changes)


def ply(vertices, faces, form="ascii"):
    header = (
        f"ply\nformat {form} 1.0\nelement vertex {len(vertices)}\nproperty float x\n"
        f"property float y\nproperty float z\nelement face {len(faces)}\n"
        "property list uchar int vertex_indices\nend_header\n"
    )
    if form == "ascii":
        return header + "\n".join([*vertices, *faces])
    numbers = [[int(word) for word in face.split()] for face in faces]
    packed = [struct.pack(f"<B{len(face) - 1}i", *face) for face in numbers]
    return b"".join([header.encode(), np.loadtxt(vertices, "<f4").tobytes(), *packed])


def pcd(body, count, data="ascii"):
    """As version 0.5 has it, with no COUNT and no VIEWPOINT."""
    header = f"VERSION .5\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nWIDTH {count}\nHEIGHT 1\n"
    return f"{header}POINTS {count}\nDATA {data}\n".encode() + body


@pytest.mark.parametrize(
    "name, content",
    [
        ("a.obj", "".join(f"v {row}\n" for row in [*DOORWAY, "9 9 9"]) + "f 1 2 3 4 5 6 7 8"),
        ("a.ply", ply([*DOORWAY, "9 9 9"], ["8 0 1 2 3 4 5 6 7", "3 0 1 2"])),
        ("a.ply", ply([*DOORWAY, "9 9 9"], ["8 0 1 2 3 4 5 6 7"], "binary_little_endian")),
    ],
    ids=["obj", "text ply", "binary ply"],
)
def test_a_door_in_one_face_stays_open_and_a_loose_vertex_counts(read, name, content):
    points = [[0.5, 0, 1], [3.5, 0, 1], [2, 0, 3.5], [9, 9, 9], [2, 0, 2.5], [2, 0, 0.2]]
    assert held(read(name, content), points).tolist() == [1, 1, 1, 1, 0, 0]


@pytest.mark.parametrize(
    "name, content", [("a.ply", ply(["5000000.23 2 3"], [])), ("a.pcd", pcd(b"5000000.23 2 3", 1))]
)
def test_a_surveyed_point_keeps_its_digits(read, name, content):
    assert held(read(name, content, bounds=SURVEYED), [5000000.23, 2, 3]).all()


def test_a_text_cloud_needs_little_more_memory_than_its_file(tmp_path):
    extra = "".join(f"property float n{k}\n" for k in range(7))
    content = ply(["1.25 2 3" + " 0.5" * 7] * 5000, []).replace(
        "element face", f"{extra}element face"
    )
    (tmp_path / "a.ply").write_text(content)
    tracemalloc.start()
    points = read_geometry(tmp_path / "a.ply").points
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert points.tolist() == [[1.25, 2, 3]] * 5000 and peak < 10 * len(content)


def test_a_pcd_may_be_padded_with_zeros(read):
    content = pcd(struct.pack("<3f", 1, 2, 3) + bytes(99), 1, "binary")
    assert rows(read("a.pcd", content)) == [[1, 2, 3, 1.1, 2.1, 3.1]]


@pytest.mark.parametrize(
    "name, content, words",
    [
        ("a.ply", ply(DOORWAY, ["4 0 1 2"]), "face 1: has 4 numbers, but needs 5"),
        ("a.ply", ply(DOORWAY, ["3 0 1 2 3"]), "face 1: has 5 numbers, but needs 4"),
        ("a.ply", ply(["0 0 0 4 0 0"], []), "vertex 1: has 6 numbers"),
        ("a.ply", ply(["0 0 0", "1,5 0 0"], []), "vertex 2: .*1,5"),
        ("a.ply", ply(DOORWAY, ["3 0 1 2", "4 0 1 2 3"], "binary_little_endian"), "as triangles"),
        ("a.pcd", pcd(struct.pack("<6f", *range(6)), 1, "binary"), "declares 1 points but holds 2"),
        ("a.pcd", pcd(b"", 1, "binary").replace(b"SIZE 4 4 4\n", b""), "SIZE is missing"),
        ("a.pcd", b"", "it is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_rows_that_disagree_with_the_header_are_refused(read, name, content, words):
    with pytest.raises(BadInput, match=words):
        read(name, content)
