"""What `init` writes can be planned, or it says why not. No default flies under a floor."""

import shlex
import subprocess
from pathlib import Path

import numpy as np
import pytest
import trimesh
from PIL import Image

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.plan.file import load_plan
from quad_reach_avoid.formats.scenario import suggested_world
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_from_dict
from support.maps import held, load_world, rows

FUEL = "https://fuel.gazebosim.org/1.0"
UTM = np.array([500_000, 9_400_000, 300])


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    (tmp_path / "a/b/c").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "a/b/c")
    monkeypatch.setenv("HOME", str(tmp_path))


def model(geometry, x=0, y=0, z=0):
    return (
        f'<model name="m{x}"><pose>{x} {y} {z} 0 0 0</pose><link name="l"><collision name="c">'
        f"<geometry>{geometry}</geometry></collision></link></model>"
    )


def wall(x=0, y=0, floor=0):
    return model("<box><size>0.2 8 2.5</size></box>", x, y, floor + 1.25)


def include(uri, name=""):
    return f"\n<include><uri>{uri}</uri>{f'<name>{name}</name>' * bool(name)}</include>"


def save_world(content):
    Path("w.sdf").write_text(f'<sdf version="1.9"><world name="w">{content}</world></sdf>')
    return "w.sdf"


def planned(cli):
    """The control points of the plan for what init wrote."""
    assert cli("plan", "scenario.yaml", "-o", "plan.json", "--time-budget", 0).code == 0
    return np.vstack([segment.control_points for segment in load_plan("plan.json").segments])


@pytest.mark.parametrize("floor", [0, 30])
def test_a_world_with_no_ground_gets_a_floor_and_a_word_of_it(cli, floor):
    result = cli("init", "--map", save_world(wall(floor=floor)))
    assert f"a floor is assumed at z = {floor}." in result.err
    scenario = load_scenario("scenario.yaml")
    assert scenario.world.bounds.min[2] == floor
    assert scenario.start.position[2] == pytest.approx(floor + 2, abs=0.1)
    assert planned(cli)[:, 2].min() > floor + scenario.vehicle.radius


@pytest.mark.parametrize(
    "bottom, start, floor",
    [(0, 2, 0), (0, -1, 0), (-1, 2, 0), (-9, -5, -9), (5, 7, 5), (5, 2, 0)],
)
def test_a_scenario_with_no_bounds_gets_the_floor_too(bottom, start, floor):
    keys = {"vehicle": "x500", "world": save_world(wall(floor=bottom))}
    keys |= {"start": {"position": [3, 0, start]}, "target": {"min": [5, 0, 6], "max": [6, 1, 7]}}
    assert scenario_from_dict(keys, Path()).world.bounds.min[2] == floor


def test_bounds_that_reach_under_the_shapes_are_named(cli):
    result = cli("init", "--map", save_world(wall()), "--bounds", -5, -5, -3, 5, 5, 4)
    assert "may go down to z = -3" in result.err


@pytest.mark.parametrize("as_a_world", [False, True])
def test_a_flight_stays_above_a_ground_that_is_only_a_surface(cli, as_a_world):
    hill = [[-15, -15, 0], [15, -15, 0], [15, 15, 0], [-15, 15, 0], [0, 0, 6]]
    points = np.add(hill, [0, 0, 20])
    mast = [[0, 0, 0], [0.1, 0, 0], [0, 0, 30]]
    faces = [[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4], [5, 6, 7]]
    trimesh.Trimesh([*points, *mast], faces).export("hill.stl")
    name = save_world(model("<mesh><uri>hill.stl</uri></mesh>")) if as_a_world else "hill.stl"
    assert cli("init", "--map", name, "--resolution", 2).code == 0
    bounds, (x, y, z) = load_scenario("scenario.yaml").world.bounds, planned(cli).T
    assert (bounds.size[:2] <= 30).all()
    assert (z > 26 - 0.4 * np.maximum(abs(x), abs(y))).all()


@pytest.mark.parametrize(
    "folder",
    [f"{FUEL}/OpenRobotics/models", "https://fuel.ignitionrobotics.org/1.0/openrobotics/models"],
)
def test_the_stock_ground_and_sun_need_no_cache(folder):
    stock = include(f"{folder}/Ground Plane") + include(f"{folder}/Sun")
    assert load_world(save_world(stock + wall())).bounds.min[2] == 0
    deep = load_world("w.sdf", bounds={"min": [-9, -9, -9], "max": [9, 9, 9]})
    assert held(deep.obstacles, [[5, 5, -0.01], [5, 5, 0.01]]).tolist() == [True, False]


def test_leaving_out_the_ground_keeps_a_floor_and_is_said(cli):
    save_world(include("model://lawn") + wall())
    assert "the flight may then go through it" in cli("init", "--map", "w.sdf").err
    assert "go through what is left out: lawn" in cli("init", "--map", "w.sdf", "--ignore=lawn").err
    assert load_scenario("scenario.yaml").world.bounds.min[2] == 0


def test_all_that_is_missing_is_named_at_once_with_commands_to_paste(cli):
    tree, rock = f"{FUEL}/someone/models/Tall Tree", f"{FUEL}/someone/models/O'Rock"
    content = include(tree, "a1") + include(tree, "a2") + include("model://shed", "b")
    content += model(f"<mesh><uri>{rock}/tip/files/rock.dae</uri></mesh>")
    content += model("<mesh><uri>model://barn/barn.stl</uri></mesh>", x=1)
    save_world(content + '<actor name="walker"><skin/></actor>')
    with pytest.raises(BadInput) as refusal:
        load_world("w.sdf")
    for words in ("Tall Tree (line 2, 2 times)", "model://shed", "barn.stl", "O'Rock", "walker"):
        assert words in str(refusal.value)
    *downloads, search = map(shlex.split, refusal.value.to_paste)
    assert downloads == [["gz", "fuel", "download", "-u", uri] for uri in (tree, rock)]
    assert search == ["find", "~", "-path", "*/shed", "-o", "-path", "*/barn/barn.stl"]
    assert cli("init", "--map", "w.sdf").err.endswith("\n".join(refusal.value.to_paste) + "\n")
    advised = shlex.split(str(refusal.value).partition(", add ")[2].partition(" to world.")[0])
    assert not len(load_world("w.sdf", ignore=[word.rstrip(",") for word in advised]).obstacles)


def test_models_that_lie_near_get_the_command_that_finds_them(monkeypatch):
    (folder := Path("../my assets/farm/shed")).mkdir(parents=True)
    (folder / "model.sdf").write_text(f"<sdf>{wall()}</sdf>")
    with pytest.raises(BadInput) as refusal:
        load_world(save_world(include("model:///shed")))
    script = f'{refusal.value.to_paste[0]}; printf %s "$GZ_SIM_RESOURCE_PATH"'
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", subprocess.getoutput(script))
    assert rows(load_world("w.sdf").obstacles) == [[-0.1, -4, 0, 0.1, 4, 2.5]]


@pytest.mark.parametrize("width, code", [(1.8, 0), (0.9, 2)])
def test_a_narrow_map_is_planned_or_called_too_narrow(cli, width, code):
    Path("a.txt").write_text(f"boundary 0 0 0 8 {width} 3")
    result = cli("init", "--map", "a.txt")
    assert result.code == code and Path("scenario.yaml").exists() == (code == 0)
    assert "8 by 0.9 by 3 m are too narrow" in result.err if code else len(planned(cli))


def test_init_says_when_plan_will_refuse_its_file(cli):
    Path("a.json").write_text(
        '{"bounds": {"extents": [0, 9, 0, 9, 0, 4]}, "start": [2, 2, 2], "goal": [7, 7, 2],'
        '"blocks": [{"extents": [4, 5, 0, 9, 0, 4]}]}'
    )
    assert "cannot be planned as it is" in cli("init", "--map", "a.json").err
    refusal = cli("init", "--map", "a.json", "--force", "--json").json()["refusal"]
    assert cli("plan", "scenario.yaml", "-o", "p.json", "--json").json()["error"].endswith(refusal)


def test_init_coarsens_a_map_that_has_too_many_boxes(cli, monkeypatch):
    monkeypatch.setattr(suggested_world, "MAX_OBSTACLES", 150)
    trimesh.creation.icosphere(2).export("ball.stl")
    result = cli("init", "--map", save_world(model("<mesh><uri>ball.stl</uri></mesh>", z=1)))
    assert "so world.resolution is 0." in result.err
    assert 10 < len(load_scenario("scenario.yaml").world.obstacles) <= 150


def save_far_map(kind):
    """A room of 12 by 10 by 5 m at UTM, with something at (6.03, 5.01, 1) in it."""
    x, y, z = UTM
    if kind == "txt":
        room = f"boundary {x} {y} {z} {x + 12} {y + 10} {z + 5}\n"
        Path("a.txt").write_text(room + f"block {x + 6} {y + 5} {z} {x + 6.1} {y + 5.1} {z + 2}")
    elif kind == "sdf":
        ball = model("<sphere><radius>0.05</radius></sphere>", x + 6.03, y + 5.01, z + 1)
        return save_world(ball + wall(x + 2.1, y + 6, z))
    elif kind == "yaml":
        grey = np.full((100, 120), 254, np.uint8)
        grey[49, 60] = 0
        Image.fromarray(grey).save("a.png")
        keys = "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.2\nresolution: 0.1"
        Path("a.yaml").write_text(f"image: a.png\norigin: [{x}, {y}, 0]\n{keys}")
    else:
        points = np.array([[0, 0, 0], [12, 10, 5], [6.03, 5.01, 0], [6.03, 5.01, 2]]) + UTM
        line = "l 3 4" if kind == "obj" else f"v {x + 6.03} {y + 5.01} {z + 1}"
        Path("a.obj").write_text("".join(f"v {a} {b} {c}\n" for a, b, c in points) + line)
        return "a.obj"
    return f"a.{kind}"


@pytest.mark.parametrize("kind", ["txt", "sdf", "yaml", "obj", "cloud"])
def test_a_map_in_utm_metres_is_planned_about_an_origin(cli, kind):
    result = cli("init", "--map", save_far_map(kind), *["--height", 5] * (kind == "yaml"))
    height = 0 if kind == "yaml" else 300
    assert f"world.origin, which is (500000, 9400000, {height})" in result.err
    obstacles = load_scenario("scenario.yaml").world.obstacles
    probes = [[6.03, 5.01, 1], [6.25, 5.01, 1], [6.03, 4.85, 1]]
    assert held(obstacles, probes, 1e-8).tolist() == [True, False, False]
    assert np.abs(planned(cli)).max() < 20


def test_a_scenario_in_utm_metres_gets_advice_that_works(cli):
    def plan(offset, world):
        start, low = np.array([[2, 2, 2], [9, 7, 1]]) + offset
        Path("s.yaml").write_text(
            f"vehicle: x500\nworld: {{map: {save_far_map('txt')}, {world}}}\n"
            f"start: {{position: {start.tolist()}}}\n"
            f"target: {{min: {low.tolist()}, max: {(low + 1).tolist()}}}"
        )
        return cli("plan", "s.yaml", "-o", "plan.json")

    origin, advice = "origin: [500000, 9400000, 300]", plan(UTM, "").err
    assert "puts the start at (2, 2, 2)" in advice and f"world.{origin}" in advice
    assert "Subtract it from the bounds, the start" in plan(UTM, origin).err
    assert plan(0, origin).code == 0
    # Without its origin the map would lie outside these bounds, and leave them empty.
    assert "Give world.origin" in plan(0, "bounds: {min: [0, 0, 0], max: [12, 10, 5]}").err


def test_a_survey_that_was_saved_in_32_bits_is_named(cli):
    trimesh.PointCloud(np.array([[0.1, 0, 0], [12, 10, 5]]) + UTM).export("a.ply")
    assert "may be 0.5 m out of place" in cli("init", "--map", "a.ply").err
