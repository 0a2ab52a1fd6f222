"""A value that is surely in the wrong unit is refused, and one that may be meant is not."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import trimesh

from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.plan.file import load_plan, save_plan
from quad_reach_avoid.formats.scenario.file import scenario_from_dict
from quad_reach_avoid.planning.planner import plan
from support.maps import EXAMPLES, WIDE, load_world

ROTORS = {
    "positions": [[0.17, -0.17], [-0.17, 0.17], [0.17, 0.17], [-0.17, -0.17]],
    "spins": [1, 1, -1, -1],
    "moment_ratio": 0.016,
    "max_thrust": 8,
}
TASK = {
    "vehicle": {"mass": 1.5, "inertia": [0.02, 0.02, 0.04], "radius": 0.3, "rotors": ROTORS},
    "world": {"bounds": {"min": [-2, -3, 0], "max": [9, 3, 4]}},
    "start": {"position": [0, 0, 2]},
    "target": {"min": [6.5, -1, 1], "max": [8.5, 1, 3]},
}
FIX = {"min": [47.39774, 8.54559, 1], "max": [47.39776, 8.54562, 3]}


def loaded(key, value):
    block = task = json.loads(json.dumps(TASK))
    *path, last = key.split(".")
    for name in path:
        block = block.setdefault(name, {})
    block[last] = value
    return scenario_from_dict(task)


@pytest.mark.parametrize(
    "key, value, words",
    [
        ("target.yaw", 90, "is in radians, and 90° is 1.571"),
        ("start.yaw", -22.5, "-22.5° is -0.3927"),
        ("initial_set.attitude", 5, "5° is 0.08727"),
        ("uncertainty.tilt", 10, "10° is 0.1745"),
        ("limits.yaw_rate", 45, "45°/s is 0.7854"),
        ("uncertainty.latency", 20, "20 ms is 0.02"),
        ("uncertainty.mass", 15, "15% is 0.15"),
        ("measured.lag", 80, "80 ms is 0.08"),
        ("vehicle.mass", 1500, "1500 g is 1.5"),
        ("vehicle.inertia", [20, 20, 40], "is in kg·m²"),
        ("vehicle.radius", 30, "30 cm is 0.3"),
        ("vehicle.radius", 300, "300 mm is 0.3"),
        ("vehicle.rotors.positions", (np.array(ROTORS["positions"]) * 100).tolist(), "in metres"),
        ("vehicle.rotors.max_thrust", 800, "800 g of thrust is 7.85"),
        ("start.position", [47.397742, 8.545594, 2], "latitude and longitude"),
        ("start.position", [-122.0841, 37.4221, 2], "latitude and longitude"),
        ("target", FIX, "latitude and longitude"),
        ("world.bounds", FIX, "latitude and longitude"),
    ],
)
def test_a_wrong_unit_is_named_with_its_key(key, value, words):
    with pytest.raises(BadInput, match=f"{key}: .*{words}"):
        loaded(key, value)


@pytest.mark.parametrize(
    "key, value",
    [
        ("target.yaw", 6.28),
        ("target.yaw", 5 * math.pi / 2),
        ("limits.yaw_rate", 1000),
        ("vehicle.rotors.max_thrust", 1e6),
        ("vehicle", {"mass": 0.027, "inertia": [1.4e-5, 1.4e-5, 2.2e-5], "radius": 0.06}),
        ("vehicle", {"mass": 400, "inertia": [300, 300, 500], "radius": 1.9}),
        ("start.position", [3.141592, 1.234567, 2]),
        ("start.position", [47, 8.5, 2]),
    ],
)
def test_what_may_be_meant_is_read(key, value):
    assert loaded(key, value).targets


def test_a_stored_plan_with_a_yaw_of_90_opens_and_verifies(tmp_path):
    scenario = scenario_from_dict(TASK | {"vehicle": "x500"})
    scenario = replace(scenario, targets=(replace(scenario.targets[0], yaw=90.0),))
    save_plan(plan(scenario, time_budget=0), tmp_path / "plan.json")
    stored = load_plan(tmp_path / "plan.json")
    assert stored.scenario.targets[0].yaw == 90
    verify(stored).require()


@pytest.mark.parametrize("name", ["a.stl", "a.ply"])
def test_a_room_in_millimetres_is_not_read_as_empty_space(tmp_path, name):
    room = trimesh.creation.box(bounds=[[-4000, -3000, -100], [4000, 3000, 2500]])
    points = trimesh.sample.sample_surface(room, 5000, seed=0)[0]
    (room if name == "a.stl" else trimesh.PointCloud(points)).export(tmp_path / name)
    with pytest.raises(BadInput, match=r"wall 2,600 m high.*0\.001 for millimetres"):
        load_world(tmp_path / name, bounds=WIDE)
    assert len(load_world(tmp_path / name, bounds=WIDE, scale=0.001).obstacles)
    assert not len(load_world(tmp_path / name, bounds=WIDE, scale=1, hollow=True).obstacles)


def test_a_mountain_and_a_stray_return_are_in_metres(tmp_path):
    x, y = np.random.default_rng(0).uniform(0, 2000, (2, 5000))
    trimesh.PointCloud([*np.column_stack([x, y, x]), [9, 9, 5000]]).export(tmp_path / "a.ply")
    assert load_world(tmp_path / "a.ply").bounds.max[2] == 5000


def test_an_occupancy_maps_yaw_in_degrees_is_refused(tmp_path):
    lines = (EXAMPLES / "maps/corridor.yaml").read_text().splitlines()
    kept = [line for line in lines if not line.startswith("origin")]
    (tmp_path / "a.yaml").write_text("\n".join([*kept, "origin: [0, 0, 90]"]))
    with pytest.raises(BadInput, match=r"origin: .*90° is 1\.571"):
        load_world(tmp_path / "a.yaml", height=3)
