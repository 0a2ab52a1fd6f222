import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps import sdf
from quad_reach_avoid.formats.obstacle_list import obstacles_to_list
from support.maps import EXAMPLES, WIDE, held, load_world, rows

CUBE = "<box><size>2 2 2</size></box>"
QUARTER = np.pi / 2


def link(geometry=CUBE, inside="", kind="collision"):
    return (
        f'<link name="l">{inside}<{kind} name="c"><geometry>{geometry}</geometry></{kind}></link>'
    )


def model(inside="", name="m", geometry=CUBE):
    return f'<model name="{name}">{inside}{link(geometry)}</model>'


def cube_at(x, y, z):
    return [x - 1, y - 1, z - 1, x + 1, y + 1, z + 1]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Return the boxes of a world, given its content and the models in files beside it."""
    monkeypatch.setenv("HOME", str(tmp_path))

    def read(content, models=None, **keys):
        for folder, text in (models or {}).items():
            (tmp_path / folder).mkdir(parents=True, exist_ok=True)
            (tmp_path / folder / "model.sdf").write_text(f'<sdf version="1.9">{text}</sdf>')
        path = tmp_path / "w.sdf"
        path.write_text(f'<sdf version="1.9">\n<world name="w">\n{content}</world></sdf>')
        return load_world(path, bounds=WIDE, **keys).obstacles

    return read


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_nested_poses_carry_a_box_to_where_its_boxes_are(tmp_path_factory, seed):
    rng = np.random.default_rng(seed)
    poses, size = rng.uniform(-3, 3, (4, 6)), rng.uniform(0.1, 2, 3)
    outer, inner, of_link, of_body = (f"<pose>{' '.join(map(str, p))}</pose>" for p in poses)
    path = tmp_path_factory.mktemp("sdf") / "nested.sdf"
    path.write_text(
        f"""<sdf version="1.9"><world name="w"><model name="a">{outer}<model name="b">{inner}
        <link name="l">{of_link}<collision name="c">{of_body}<geometry><box>
        <size>{" ".join(map(str, size))}</size></box></geometry></collision></link>
        </model></model></world></sdf>"""
    )
    points = np.clip(rng.normal(size=(300, 3)), -0.5, 0.5) * size
    for pose in poses[::-1]:
        points = Rotation.from_euler("xyz", pose[3:]).apply(points) + pose[:3]
    assert held(load_world(path, resolution=0.4).obstacles, points, 1e-12).all()


def test_the_door_in_a_slanted_wall_stays_open():
    world = load_world(EXAMPLES / "maps/workshop.sdf")
    along = np.array([-np.sin(np.radians(25)), np.cos(np.radians(25)), 0])
    offsets = np.linspace(-6.49, 6.49, 500)
    blocked = held(world.obstacles, [6, 0, 2] + offsets[:, None] * along)
    assert blocked[abs(offsets) >= 1.5].all()
    assert not blocked[abs(offsets) < 1.4].any()
    assert held(world.obstacles, [[2, 4.3, 1], [2, 3.6, 2]]).tolist() == [True, False]
    assert world.bounds.min[2] == 0


@pytest.mark.parametrize(
    "content, centre",
    [
        (model("<pose>1 2 3 0 0 0</pose>"), (1, 2, 3)),
        (model("<pose/>"), (0, 0, 0)),
        (
            '<model name="m"><pose degrees="true">1 0 0 0 0 90</pose>'
            + link(inside="<pose>5 0 0 0 0 0</pose>")
            + "</model>",
            (1, 5, 0),
        ),
        (
            '<model name="m"><pose rotation_format="quat_xyzw">0 0 0 0 0.7071 0 0.7071</pose>'
            + link(inside="<pose>5 0 0 0 0 0</pose>")
            + "</model>",
            (0, 0, -5),
        ),
        (
            model('<pose relative_to="g">1 0 0 0 0 0</pose>')
            + '<frame name="g" attached_to="f"><pose>2 0 0 0 0 0</pose></frame>'
            + f'<frame name="f"><pose>0 0 4 0 0 {QUARTER}</pose></frame>',
            (0, 3, 4),
        ),
        (
            '<model name="m"><link name="k"><pose>0 0 3 0 0 0</pose></link>'
            '<joint name="j"><child>k</child><pose>0 2 0 0 0 0</pose></joint>'
            + link(inside='<pose relative_to="j">1 0 0 0 0 0</pose>')
            + "</model>",
            (1, 2, 3),
        ),
        (
            '<model name="a"><pose>4 0 0 0 0 0</pose><frame name="f"><pose>0 1 0 0 0 0</pose>'
            "</frame></model>" + model('<pose relative_to="a::f"/>'),
            (4, 1, 0),
        ),
        (
            '<model name="m" placement_frame="foot"><pose>0 0 5 0 0 0</pose>'
            f'<frame name="foot"><pose>0 0 -1 0 0 0</pose></frame>{link()}</model>',
            (0, 0, 6),
        ),
        (f'<model name="m">{link(kind="visual")}</model>', (0, 0, 0)),
        ("<!-- a -- b -->" + model('<gz:tag a="1"/><plugin><geometry/></plugin>'), (0, 0, 0)),
    ],
)
def test_poses_and_frames(read, content, centre):
    assert rows(read(content)) == [cube_at(*centre)]


def test_an_include_replaces_the_pose_and_a_merged_one_lends_its_frames(read):
    crate = model('<pose>9 9 9 0 0 0</pose><frame name="lid"><pose>0 0 1 0 0 0</pose></frame>')
    boxes = read(
        "<include><uri>model://crate</uri></include>"
        "<include><uri>models/crate</uri><name>b</name><pose>3 0 0 0 0 0</pose>"
        "<placement_frame>lid</placement_frame></include>"
        '<model name="c"><include merge="true"><uri>model://crate</uri></include>'
        '<model name="d"><pose relative_to="lid">0 0 1 0 0 0</pose>' + link() + "</model></model>",
        {"models/crate": crate},
    )
    assert rows(boxes) == [cube_at(9, 9, 9), cube_at(3, 0, -1), cube_at(9, 9, 9), cube_at(9, 9, 11)]


def test_a_pose_that_a_merge_leaves_in_doubt_is_refused(read):
    crate = model().replace("<geometry>", '<pose relative_to="__model__"/><geometry>')
    merge = '<model name="c"><include merge="true"><uri>crate</uri></include></model>'
    with pytest.raises(BadInput, match="in a merged model"):
        read(merge, {"crate": crate})


def test_models_are_found_on_gazebos_path_and_in_its_cache(read, tmp_path, monkeypatch):
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"{tmp_path}/none:{tmp_path}/shed")
    cache = ".gz/fuel/fuel.example/maker/models/oak tree"
    models = {
        "shed/crate": model("<pose>1 0 0 0 0 0</pose>"),
        f"{cache}/2": model("<pose>2 0 0 0 0 0</pose>"),
        f"{cache}/10": model("<pose>10 0 0 0 0 0</pose>"),
    }
    uris = ["model://crate", "https://fuel.example/1.0/Maker/models/Oak%20Tree", "model://sun"]
    boxes = read("".join(f"<include><uri>{uri}</uri></include>" for uri in uris), models)
    assert rows(boxes) == [cube_at(1, 0, 0), cube_at(10, 0, 0)]


def test_the_ground_is_solid_wherever_the_bounds_reach_below_it(read):
    plane = model(geometry="<plane><normal>0 0 1</normal><size>1 1</size></plane>")
    for ground in (plane, "<include><uri>model://ground_plane</uri></include>"):
        assert rows(read(ground)) == [[-30, -30, -30, 30, 30, 0]]


def test_a_saved_state_counts_beside_the_models_own_pose(read):
    state = '<state><model name="m"><link name="l"><pose>5 0 0 0 0 0</pose></link></model></state>'
    assert rows(read(model() + state)) == [cube_at(0, 0, 0), cube_at(5, 0, 0)]
    assert rows(read(model("<pose>5 0 0 0 0 0</pose>") + state)) == [cube_at(5, 0, 0)]


def test_a_saved_scale_counts_beside_the_models_own_size(read):
    def saved(x):
        changes = f"<pose>{x} 0 1 0 0 0</pose><scale>0.5 0.5 2</scale>"
        return f'<state><model name="m">{changes}</model></state>'

    post = model("<pose>3 0 1 0 0 0</pose>", geometry="<box><size>1 1 1</size></box>")
    assert rows(read(post + saved(3))) == [[2.5, -0.5, 0, 3.5, 0.5, 2]]
    assert rows(read(post + saved(9)))[1] == [8.75, -0.25, 0, 9.25, 0.25, 2]
    drum = model(geometry="<cylinder><radius>1</radius><length>1</length></cylinder>")
    assert rows(read(drum + saved(0))) == [[-1, -1, -0.5, 1, 1, 0.5], [-0.5, -0.5, 0, 0.5, 0.5, 2]]


def test_a_centred_submesh_is_covered_wherever_in_its_mesh_it_lay(read, tmp_path):
    (tmp_path / "a.obj").write_text("v 5 0 0\nv 9 0 0\nv 9 2 1\nf 1 2 3")
    part = "<submesh><name>wheel</name><center>true</center></submesh>"
    boxes = read(model(geometry=f"<mesh><uri>a.obj</uri>{part}<scale>2 1 1</scale></mesh>"))
    assert rows(boxes) == [[-4, -1, -0.5, 4, 1, 0.5]]


def polyline(*points):
    listed = "".join(f"<point>{x} {y}</point>" for x, y in points)
    return f"<polyline>{listed}<height>2</height></polyline>"


def test_a_polyline_keeps_its_notch_and_its_hole(read):
    outline = polyline((0, 0), (6, 0), (6, 6), (3, 4), (0, 6), (0, 0))
    boxes = read(model(geometry=outline + polyline((1, 1), (5, 1), (5, 3), (1, 3))))
    assert held(boxes, [[0.5, 2, 1], [3, 0.5, 0], [5.9, 5.9, 2], [3, 4, 1], [0, 6, 2]], 1e-9).all()
    assert not held(boxes, [[3, 2, 1], [3, 4.2, 1], [0.5, 2, 2.1], [0.5, 2, -0.1]]).any()


@pytest.mark.parametrize(
    "geometry, inside, outside",
    [
        ("<sphere><radius>1</radius></sphere>", [0, 0.99, 0], [0.7, 0.7, 0.7]),
        ("<cylinder><radius>1</radius><length>4</length></cylinder>", [1, 0, 2], [0.8, 0.8, 0]),
        ("<capsule><radius>1</radius><length>2</length></capsule>", [0, 0, 1.99], [0.9, 0, 1.9]),
        ("<cone><radius>1</radius><length>2</length></cone>", [0.99, 0, -1], [0.5, 0, 0.5]),
        ("<ellipsoid><radii>2 1 0.5</radii></ellipsoid>", [1.99, 0, 0], [1.5, 0.9, 0]),
    ],
)
def test_round_shapes(read, geometry, inside, outside):
    boxes = read(model(geometry=geometry))
    assert held(boxes, [inside, outside], 1e-9).tolist() == [True, False]


def test_a_tree_is_two_solids_and_what_is_far_away_is_dropped(read):
    trunk = "<cylinder><radius>0.2</radius><length>4</length></cylinder>"
    crown = "<sphere><radius>1.5</radius></sphere>"
    solids = read(
        model("<pose>1 2 2 0 0 0.7</pose>", "trunk", trunk)
        + model("<pose>1 2 5 1 2 3</pose>", "crown", crown)
        + model("<pose>45 0 0 0 0 0</pose>", "far", crown)
    )
    assert obstacles_to_list(solids) == [
        {"shape": "cylinder", "center": [1, 2, 2], "radius": 0.2, "length": 4},
        {"shape": "sphere", "center": [1, 2, 5], "radius": 1.5},
    ]


@pytest.mark.parametrize("yaw, upright", [(1.5708, True), (1.57, True), (1.56, False)])
def test_a_box_stays_upright_if_only_rounding_turns_it(read, yaw, upright):
    wall = read(model(f"<pose>0 0 0 0 0 {yaw}</pose>", geometry="<box><size>8 1 2</size></box>"))
    assert ["min" in each for each in obstacles_to_list(wall)] == [upright]
    ends = Rotation.from_euler("z", yaw).apply([[4, 0.5, 1], [4, -0.5, 1], [-4, 0.5, -1]])
    assert held(wall, ends, 1e-12).all()


@pytest.mark.parametrize(
    "content, words",
    [
        (model(geometry="<image/>"), r'(?s)line 3: <image>.*add "m" to world.ignore'),
        (model(geometry="<mesh><uri>gone.stl</uri></mesh>"), "not found: gone.stl"),
        (model(geometry="<box/>"), "<size> is missing"),
        (model(geometry="<box><size>1 -1 1</size></box>"), "negative"),
        (model(geometry="<box><size>1 nan 1</size></box>"), "nan is not finite"),
        (model(geometry="<box><size>1,5 1 1</size></box>"), "a point before decimals"),
        (model(geometry=polyline((0, 0), (2, 2), (2, 0), (0, 2))), "edges cross"),
        (model('<pose rotation_format="quat_xyzw">0 0 0 0 1 0 1</pose>'), "length 1"),
        ('<frame name="f"><pos>1 2 3 0 0 0</pos></frame>', "Did you mean <pose>"),
        (model("<pose>1 2 3</pose>"), "has 3 numbers, but needs 6"),
        (model("<pose/>\n<pose/>"), "line 4: <pose>: repeated, first given on line 3"),
        (model("<psoe>1 2 3 0 0 0</psoe>"), "Did you mean <pose>"),
        (model('<pose relativeto="a"/>'), "Did you mean relative_to"),
        (model('<pose relative_to="gone"/>'), "frame gone, which does not exist"),
        (model('<pose relative_to="m"/>'), "relative to itself"),
        (model().replace("collision", "colision"), "Did you mean <collision>"),
        (f"<group>{model()}</group>", "<group>: holds geometry"),
        (f'<population name="trees">{model()}</population>', '<population name="trees">'),
        ('<actor name="walker"><skin/></actor>', 'add "walker"'),
        ("<xacro:wall/>", "run xacro"),
        (model(geometry=""), "holds no shape"),
        (model(geometry=CUBE.replace("</box>", "<scale>2 2 2</scale></box>")), "unknown in <box>"),
        (model(geometry="<plane><normall>1 0 0</normall></plane>"), "Did you mean normal"),
        (model('<pose degrees="yes">0 0 0 0 0 90</pose>'), "degrees must be true or false"),
        (model("<scale>3 3 3</scale>"), "Scale each shape"),
        (model('<origin xyz="5 0 0"/>'), "Write it as <pose>"),
        (model(f'<joint name="j">{link()}</joint>'), "holds geometry"),
        ("<include><uri>model://gone</uri></include>", "not found: model://gone"),
        ("<include><uri>https://fuel.example/1.0/a/models/b</uri></include>", "Fuel cache"),
        ("<model name=m/>", "Put the value of name in quotes"),
        ("<model>", "line 3: not valid XML"),
        ("<a>" * 5000, "limit of 100 levels"),
    ],
    ids=lambda value: value[:40],
)
def test_what_cannot_be_read_is_named(read, content, words):
    with pytest.raises(BadInput, match=words):
        read(content)


def test_nothing_beside_a_files_world_or_model_is_passed_over(read, tmp_path):
    include = "<include><uri>a</uri></include>"
    with pytest.raises(BadInput, match=r"model\.sdf, line 1: <include>: holds geometry"):
        read(include, {"a": model() + include})
    (tmp_path / "w.sdf").write_text(f'<sdf><world name="w"/>{include}</sdf>')
    with pytest.raises(BadInput, match="<include>: holds geometry"):
        load_world(tmp_path / "w.sdf")


def test_an_empty_collision_does_not_hide_a_visual(read):
    empty = '<collision name="e"><geometry><empty/></geometry></collision>'
    content = f'<model name="m">{link(inside=empty, kind="visual")}</model>'
    assert rows(read(content)) == [cube_at(0, 0, 0)]


def test_only_what_is_ignored_by_name_is_left_out(read):
    content = (
        model(model(name="fan", geometry="<heightmap/>"))
        + "<include><uri>model://gone</uri><name>tree_1</name></include>"
    )
    assert rows(read(content, ignore=["m::fan", "tree_*"])) == [cube_at(0, 0, 0)]
    with pytest.raises(BadInput, match="names fan, which is no model"):
        read(content, ignore=["m::fan", "tree_*", "fan"])


def test_includes_without_end_are_refused(read, monkeypatch):
    def including(name):
        return f"<include><uri>model://{name}</uri></include>"

    with pytest.raises(BadInput, match="includes itself"):
        read(including("a"), {"a": model(including("a"))})
    monkeypatch.setattr(sdf, "MAX_MODELS", 500)
    fan_out = {f"n{k}": model(including(f"n{k + 1}") * 10 * (k < 9)) for k in range(10)}
    with pytest.raises(BadInput, match="limit of 500 models"):
        read(including("n0"), fan_out)


@pytest.mark.parametrize("entity", ['a "aaaa"', 'a SYSTEM "other.txt"', '% a "x"'])
def test_entities_are_refused(tmp_path, entity):
    path = tmp_path / "w.sdf"
    path.write_text(f"<!DOCTYPE sdf [<!ENTITY {entity}>]><sdf><world>&a;</world></sdf>")
    with pytest.raises(BadInput, match="entities"):
        load_world(path)
