import csv
import json
import re
import shutil
from dataclasses import replace
from math import comb
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from quad_reach_avoid.formats.gazebo_world import save_gazebo_world, spawn_pose, standing_place
from quad_reach_avoid.formats.plan.file import is_plan_file, load_plan
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_to_dict
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, joined
from quad_reach_avoid.model.scenario import Start, World
from support.maps import EXAMPLES, load_world, rows
from support.solids import holding, ramp, slanted_wall, turn

PLAN = Path(__file__).parent / "version1/published.json"


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))


@pytest.mark.parametrize(
    "options",
    [[], ["--map", "my maps/workshop.sdf"], ["--map", "my maps/corridor.yaml", "--height", 4]],
)
def test_init_writes_a_scenario_that_can_be_planned(cli, options):
    shutil.copytree(EXAMPLES / "maps", "my maps")
    assert cli("init", "--vehicle", "lee2010", "-o", "tasks/é.yaml", *options).code == 0
    scenario = load_scenario("tasks/é.yaml")
    assert np.linalg.norm(scenario.targets[0].box.center - scenario.start.position) > 5
    assert cli("plan", "tasks/é.yaml", "-o", "plan.json").code == 0


@pytest.mark.parametrize("name", ["corridor", "workshop"])
def test_the_examples_can_be_planned(cli, name):
    assert cli("plan", EXAMPLES / f"{name}.yaml", "-o", "plan.json").code == 0


@pytest.mark.parametrize(
    ("options", "key"), [((), "steering: ["), (("--vehicle", "lee2010"), "motor_lag: 0")]
)
def test_uncommenting_what_init_wrote_changes_nothing(cli, options, key):
    assert cli("init", *options).code == 0
    text = Path("scenario.yaml").read_text()
    Path("all.yaml").write_text(re.sub(r"(?m)^# (?= +\w+:|\w+:  #)", "", text))
    assert f"\n  {key}" in Path("all.yaml").read_text()
    before, after = (
        scenario_to_dict(load_scenario(name)) for name in ("scenario.yaml", "all.yaml")
    )
    assert before == after
    assert cli("plan", "scenario.yaml", "-o", "plan.json").code == 0


def test_init_takes_a_maps_own_start_and_goal(cli):
    Path("a.json").write_text(
        '{"bounds": {"extents": [0, 9, 0, 9, 0, 9]}, "start": [1, 2, 3], "goal": [7, 6, 5]}'
    )
    assert cli("init", "--map", "a.json", "--vehicle", "lee2010").code == 0
    scenario = load_scenario("scenario.yaml")
    assert [*scenario.start.position, *scenario.targets[0].box.center] == [1, 2, 3, 7, 6, 5]


@pytest.mark.parametrize(
    "arguments, words",
    [
        (["init", "-o", "kept.txt"], "exists already"),
        (["init", "-o", "kept.txt", "--force", "--map", "kept.txt"], "kept.txt"),
        (["init", "--map", "kept.txt", "--vehicle", "lee2010"], "no room to fly"),
        (["init", "--vehicle", "x50"], "Did you mean x500"),
        (["init", "--height", 3], "Give --map too"),
        (["init", "--map", EXAMPLES / "maps/corridor.yaml"], "Give --height"),
        (["init", "--map", "kept.txt", "--bounds", 0, 0, 5, 1, 1, 1], "above max"),
        (["init", "--output=~/kept.txt"], "exists already"),
        (["plan", "kept.txt", "--output=~/kept.txt"], "is the input"),
        (["export", "papr", "--to", "gazebo", "-o", "kept.txt"], "Did you mean paper"),
        (["report", "paper", "--namespace", "a", "-o", "kept.txt"], "only for a bag"),
        (["export", "kept.txt", "--to", "csv", "-o", "kept.txt"], "kept.txt"),
        (["export", "paper", "--to", "csv", "-o", "kept.txt"], "Plan it first"),
        (["export", PLAN, "--to", "csv", "-o", "kept.txt", "--rate", "nan"], "above 0 Hz"),
        (["export", PLAN, "--to", "csv", "-o", "kept.txt", "--rate", 1e9], "limit of"),
    ],
)
def test_a_refusal_writes_nothing(cli, arguments, words):
    Path("kept.txt").write_text("boundary 0 0 0 1 1 0.001")
    result = cli(*arguments)
    assert (result.code, words in result.err) == (2, True)
    assert [path.read_text() for path in Path().iterdir()] == ["boundary 0 0 0 1 1 0.001"]


def test_init_takes_the_bounds_and_the_axes_of_a_mesh(cli):
    Path("a.obj").write_text("v 0 0 0\nv 1 0 0\nv 1 2 0\nv 0 2 0\nf 1 2 3 4")
    options = ["--up", "y", "--hollow", "--bounds", -4, -4, 0, 4, 4, 3]
    assert cli("init", "--map", "a.obj", "--vehicle", "lee2010", *options).code == 0
    world = load_scenario("scenario.yaml").world
    assert rows(world.obstacles) == [[0, 0, 0, 1, 0, 2]] and world.bounds.max.tolist() == [4, 4, 3]


def test_a_plan_is_told_from_a_scenario_by_its_content():
    text = json.dumps(scenario_to_dict(load_scenario("paper")))
    Path("task.json").write_text(text)
    Path("task.yaml").write_text(f'# no "format": "quad-reach-avoid-plan"\n{text}')
    Path("plan.yaml").write_text(PLAN.read_text(), encoding="utf-16")
    Path("cut").write_bytes(PLAN.read_bytes()[:200] + b"\xe9")
    names = ["task.json", "task.yaml", "paper", "plan.yaml", "cut"]
    assert list(map(is_plan_file, names)) == [False, False, False, True, True]


def test_a_wrong_option_is_an_error_in_json_too(cli):
    result = cli("export", PLAN, "--to", "pdf", "-o", "a.pdf", "--json")
    assert (result.code, list(result.json())) == (2, ["error"])


def test_the_csv_is_the_plans_curve(cli):
    assert cli("export", PLAN, "--to", "csv", "-o", "a.csv", "--rate", 200).code == 0
    with open("a.csv", newline="") as stream:
        table = list(csv.DictReader(stream))
    plan = load_plan(PLAN)

    def columns(*names):
        return np.array([[float(row[name]) for name in names] for row in table])

    times, positions = columns("t")[:, 0], columns(*"xyz")
    assert (times[1], times[-1]) == (0.005, plan.duration)
    for time, position, (error,) in zip(times, positions, columns("position_error"), strict=True):
        index = min(np.searchsorted(plan.times, time, "right"), len(plan.segments)) - 1
        segment = plan.segments[index]
        phase, degree = (
            (time - plan.times[index]) / segment.duration,
            len(segment.control_points) - 1,
        )
        weights = [
            comb(degree, k) * phase**k * (1 - phase) ** (degree - k) for k in range(degree + 1)
        ]
        assert np.allclose(position, weights @ segment.control_points, atol=1e-9)
        assert error == segment.position_error
    for below, above in zip(["", "v", "a", "j"], "vajs", strict=True):
        values, rates = (columns(*(kind + axis for axis in "xyz")) for kind in (below, above))
        summed = values[0] + cumulative_trapezoid(rates, times, axis=0, initial=0)
        assert np.abs(summed - values).max() <= 0.01 * np.abs(values).max()


def test_a_gazebo_world_reads_back_as_the_same_obstacles(cli):
    result = cli("export", PLAN, "--to", "gazebo", "-o", "my room.sdf", "--json")
    assert result.json()["world"] == "my_room"
    assert rows(load_world("my room.sdf").obstacles) == rows(
        load_plan(PLAN).scenario.world.obstacles
    )


def test_a_gazebo_world_has_what_px4_needs(cli):
    result = cli("export", "paper", "--to", "gazebo", "-o", "paper.sdf")
    assert 'PX4_GZ_WORLD=paper PX4_GZ_MODEL_POSE="0.5,0.5,0.24,0,0,0"' in result.err
    world = ElementTree.parse("paper.sdf").find("world[@name='paper']")
    systems = {plugin.get("name").rpartition("::")[2] for plugin in world.findall("plugin")}
    assert systems >= {"Physics", "UserCommands", "SceneBroadcaster"}
    assert systems >= {"Imu", "AirPressure", "NavSat", "Magnetometer"}
    assert world.findtext("physics/max_step_size") == "0.004"
    assert world.findtext("spherical_coordinates/world_frame_orientation") == "ENU"
    assert [model.findtext("static") for model in world.findall("model")] == ["true", "true"]


def test_the_vehicle_spawns_on_what_is_below_the_start():
    slabs = BoxSet(np.array([[0, 0, -2], [0, 0, 4]]), np.array([[1, 1, 0.5], [1, 1, 4]]))
    world = World(Box(np.array([0, 0, -2]), np.full(3, 5)), slabs)
    scenario = replace(load_scenario("paper"), world=world)
    assert spawn_pose(scenario) == "0.5,0.5,0.74,0,0,0"
    assert spawn_pose(replace(scenario, start=Start(np.full(3, 3), yaw=1))) == "3,3,-1.76,0,0,1"
    save_gazebo_world(scenario, "a.sdf")
    read = load_world("a.sdf")
    assert (read.bounds.min[2], rows(read.obstacles)[1]) == (-2, [0, 0, 3.9995, 1, 1, 4.0005])


@pytest.mark.parametrize("command", [["plan"], ["report"], ["export", "--to", "gazebo"]])
@pytest.mark.parametrize("named", ["maps/workshop.sdf", "maps/models/shelf/wedge.obj"])
def test_a_file_that_the_scenario_names_is_never_the_output(cli, tmp_path, command, named):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    result = cli(*command, tmp_path / "workshop.yaml", "-o", tmp_path / named)
    assert result.code == 2 and "is the input" in result.err
    assert (tmp_path / named).read_bytes() == (EXAMPLES / named).read_bytes()


@pytest.mark.parametrize(
    ("solid", "height"),
    [
        (Solids.cylinders([0.2, 0.2, 0.2], 0.5, 0.4), 0.4),
        (Solids.cylinders([0.1, 0.1, 0.2], 0.5, 0.4), 0),
        (slanted_wall([0.5, 0.5, 0], 0.5), 0),
        (ramp([0.5, 0.5, 0.3], 10), 0.3 + 0.19 * np.tan(np.radians(10))),
    ],
    ids=["on a drum", "beside it", "beside a slanted wall", "with its uphill foot on a ramp"],
)
def test_the_vehicle_stands_on_the_true_shape(solid, height):
    place = standing_place(holding(load_scenario("paper"), solid))
    assert place == pytest.approx((0.5, 0.5, height + 0.227))


def test_solids_read_back_from_a_gazebo_world_as_they_were():
    solids = [
        Solids.boxes([1, 2, 3], [2, 0.2, 1], turn("xyz", [10, 20, 30])),
        Solids.cylinders([3, 1, 2], 0.3, 2, turn("yz", [90, 35])),
        Solids.spheres([2, 3, 1], 0.4),
        Solids.capsules([3, 3, 3], 0.2, 1, turn("x", 60)),
        BoxSet([1, 1, 0], [2, 2, 1]),
    ]
    save_gazebo_world(holding(load_scenario("paper"), joined(solids)), "a.sdf")
    points, read = np.random.default_rng(0).uniform(0, 5, (200, 3)), load_world("a.sdf").obstacles
    distances = np.sort(joined(solids).point_distances(points))
    assert np.sort(read.point_distances(points)) == pytest.approx(distances, abs=1e-9)
