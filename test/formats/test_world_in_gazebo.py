"""An exported world, judged by Gazebo itself."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from quad_reach_avoid.formats.gazebo_world import save_gazebo_world
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, joined
from quad_reach_avoid.model.scenario import Target, World
from support.gazebo import Gazebo
from support.solids import holding, turn

RADIUS = DROP = 0.05  # m
SINKING = 0.005  # m: a ball lands at 1 m/s, and may sink in for one step of 4 ms
BALL = """
<model name="{name}">
  <pose>{x} {y} {z} 0 0 0</pose>
  <link name="link">
    <collision name="ball">
      <geometry><sphere><radius>{radius}</radius></sphere></geometry>
    </collision>
  </link>
</model>
"""


@pytest.fixture
def gazebo(tmp_path):
    return Gazebo(tmp_path)


def test_its_parser_accepts_the_world(gazebo, tmp_path):
    world, spoilt = tmp_path / "paper.sdf", tmp_path / "twice.sdf"
    save_gazebo_world(load_scenario("paper"), world)
    printed = gazebo.run("sdf", "-k", world)
    assert "Valid" in printed and not re.search("Warning|Error", printed)
    spoilt.write_text(world.read_text().replace("obstacles", "ground_plane"))
    assert "Valid" not in gazebo.run("sdf", "-k", spoilt)


def test_dropped_balls_come_to_rest_where_the_scenario_has_surfaces(gazebo, tmp_path):
    obstacles = BoxSet.of([Box([1, 2, -0.5], [2, 4, 1.5]), Box([3, -2, 0.8], [5, -1, 1])])
    scenario = replace(
        load_scenario("paper"),
        world=World(Box([-3, -3, -0.5], [6, 5, 4]), obstacles),
        targets=(Target(Box([-2, -2, -0.5], [-1, -1, 1])),),
    )
    surfaces = {  # x, y, and the height that the ball must land on
        "on_a_corner": (1.02, 2.02, 1.5),
        "on_the_opposite_corner": (1.98, 3.98, 1.5),
        "beside_the_box": (2.07, 3, -0.5),
        "behind_the_box": (1.5, 4.07, -0.5),
        "on_the_shelf": (4.5, -1.5, 1),
        "in_the_target": (-1.5, -1.5, -0.5),
    }
    path = tmp_path / "my room.sdf"
    name = save_gazebo_world(scenario, path)
    document = ElementTree.parse(path)
    for ball, (x, y, height) in surfaces.items():
        model = BALL.format(name=ball, x=x, y=y, z=height + RADIUS + DROP, radius=RADIUS)
        document.find("world").append(ElementTree.fromstring(model))
    document.write(path)

    with gazebo.simulating(path):
        positions = gazebo.positions_after(name, seconds=1)

    for ball, (x, y, height) in surfaces.items():
        assert positions[ball] == pytest.approx([x, y, height + RADIUS], abs=SINKING), ball
    systems = {plugin.get("name") for plugin in document.findall("world/plugin")}
    assert set(re.findall(r"Loaded system \[(.+?)\]", gazebo.log)) >= systems
    assert not re.search(r"\[(Err|Wrn|error|warning)\]", gazebo.log)


def test_balls_rest_on_the_true_shapes_and_fall_through_their_bounding_boxes(gazebo, tmp_path):
    solids = [
        Solids.boxes([0, 0, 0.5], [3, 0.4, 1], turn("z", 45)),
        Solids.cylinders([4, 0, 0.75], 1, 1.5),
        Solids.spheres([0, 4, 1], 1),
        Solids.capsules([4, 4, 1], 0.5, 2, turn("yz", [90, 45])),
        Solids.cylinders([8, 4, 2], 0.5, 2, turn("yz", [90, -45])),
    ]
    scenario = holding(load_scenario("paper"), joined(solids))
    surfaces = {
        "on_the_wall": (0.9, 0.9, 1),
        "beside_the_wall": (0.9, -0.9, 0),
        "on_the_drum": (4.65, 0.65, 1.5),
        "beside_the_drum": (4.8, 0.8, 0),
        "on_the_sphere": (0, 4, 2),
        "beside_the_sphere": (0.8, 4.8, 0),
        "on_the_capsule": (4.6, 4.6, 1.5),
        "beside_the_capsule": (4.6, 3.4, 0),
        "on_the_log": (8.6, 3.4, 2.5),
        "beside_the_log": (8.6, 4.6, 0),
    }
    path = tmp_path / "solids.sdf"
    name = save_gazebo_world(scenario, path)
    assert "Valid" in gazebo.run("sdf", "-k", path)
    document = ElementTree.parse(path)
    for ball, (x, y, height) in surfaces.items():
        drop = DROP if height else 2.6
        model = BALL.format(name=ball, x=x, y=y, z=height + RADIUS + drop, radius=RADIUS)
        document.find("world").append(ElementTree.fromstring(model))
    document.write(path)

    with gazebo.simulating(path):
        positions = gazebo.positions_after(name, seconds=1)

    for ball, (x, y, height) in surfaces.items():
        assert positions[ball] == pytest.approx([x, y, height + RADIUS], abs=0.03), ball
    assert not re.search(r"\[(Err|Wrn|error|warning)\]", gazebo.log)
