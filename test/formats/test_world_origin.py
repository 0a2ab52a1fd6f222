import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.scenario.file import load_scenario

SITE = """
bounds: {min: [500000, 0, 0], max: [500009, 9, 9]}
obstacles: [{min: [500002, 2, 0], max: [500003, 3, 1]}]
"""
SCENARIO = """
vehicle: x500
world:
  map: site.yaml
  origin: [500000, 0, 0]
  bounds: {min: [0, 0, 0], max: [9, 9, 9]}
  obstacles: [{shape: sphere, center: [%d, 5, 5], radius: 1}]
start: {position: [1, 1, 2]}
target: {min: [7, 7, 1], max: [8, 8, 2]}
"""


def test_a_listed_obstacle_that_is_left_in_the_maps_coordinates_is_refused(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    path = tmp_path / "scenario.yaml"
    path.write_text(SCENARIO % 5)
    assert load_scenario(path).world.obstacles.min[:, 0].tolist() == [4, 2]
    path.write_text(SCENARIO % 500005)
    with pytest.raises(BadInput, match=r"world\.origin: moves only the map.*obstacles"):
        load_scenario(path)
