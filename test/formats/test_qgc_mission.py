import json
import math
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quad_reach_avoid.formats.plan.file import load_plan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.formats.scenario.qgc.file import Projection
from quad_reach_avoid.geometry import footprints

HOME = [47.4, 8.5, 488.0]
EARTH = 6_371_000
ELL = [(-10, -10), (40, -10), (40, 40), (25, 40), (25, 8), (-10, 8)]


def degrees(east, north):
    """Roll the home over the sphere by that much."""
    frame = Rotation.from_euler("ZY", [HOME[1], -HOME[0]], degrees=True)
    x, y, z = (frame * Rotation.from_rotvec([0, -north / EARTH, east / EARTH])).apply([1, 0, 0])
    return [math.degrees(math.asin(z)), math.degrees(math.atan2(y, x))]


def order(command, *params, frame=2, **keys):
    params = [*params, *[0] * (7 - len(params))]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params, **keys}


def go(east, north, up, command=16, hold=0, radius=0, yaw=None, frame=3, **keys):
    return order(command, hold, radius, 0, yaw, *degrees(east, north), up, frame=frame, **keys)


def polygon(corners, inclusion=True):
    return {"inclusion": inclusion, "polygon": [degrees(*each) for each in corners], "version": 1}


def circle(east, north, radius, inclusion=True):
    return {"inclusion": inclusion, "circle": {"center": degrees(east, north), "radius": radius}}


@pytest.fixture
def init(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def init(items, *options, home=HOME, **fence):
        mission = {"items": items, "plannedHomePosition": home, "hoverSpeed": 5, "version": 2}
        plan = {"fileType": "Plan", "version": 1, "geoFence": fence, "mission": mission}
        Path("m.plan").write_text(json.dumps(plan, indent=4))
        result = cli("init", "--mission", "m.plan", "--force", *options)
        result.scenario = None if result.code else load_scenario("scenario.yaml")
        return result

    return init


def centres(scenario):
    return np.array([target.box.center for target in scenario.targets])


def gaps(scenario, places, height=3):
    points = np.insert(np.array(places, float), 2, height, axis=1)
    return scenario.world.obstacles.point_distances(points).min(axis=1)


def test_the_projection_keeps_distance_and_bearing_from_the_origin():
    for place in [(0, 0), (0.01, 0), (-9000, 15_000)]:
        assert Projection(*HOME[:2]).project(*degrees(*place)) == pytest.approx(place, abs=1e-6)
    assert Projection(0, 179.999).project(0, -179.999) == pytest.approx([222.39, 0], abs=0.01)


def test_commands_become_targets_and_the_rest_are_named(init, cli):
    lines = {"Items": [go(10, 10, 6), order(206, 25), go(0, 10, 6), order(206, 0)]}
    survey = {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": lines}
    items = [
        go(0, 0, 4, command=22, hold=15),
        order(178, 1, 5, -1),
        go(10, 0, 5, hold=2, radius=2, yaw=180),
        order(93, 1.5),
        order(178, 1, 2, -1),
        survey,
        go(-5, 5, 495, command=19, hold=3, frame=0),
        order(20),
    ]
    result = init(items)
    scenario = result.scenario
    assert scenario.start.position == pytest.approx([0, 0, 2])
    expected = [[0, 0, 4], [10, 0, 5], [10, 10, 6], [0, 10, 6], [-5, 5, 7], [0, 0, 7]]
    assert centres(scenario) == pytest.approx(np.array(expected), abs=1e-3)
    assert [target.dwell for target in scenario.targets] == [0, 3.5, 0, 0, 3, 0]
    assert [t.yaw for t in scenario.targets] == [None, pytest.approx(-math.pi / 2), *[None] * 4]
    assert 1.99 < np.linalg.norm(scenario.targets[1].box.size[:2] / 2) <= 2
    assert scenario.limits.velocity_norms.horizontal == 2
    assert scenario.world.bounds.min[2] == 0
    for words in ("camera (command 206) 2 times", "return ends", "488 m above the sea", "no --map"):
        assert words in result.err and words in Path("scenario.yaml").read_text()
    assert cli("plan", "scenario.yaml", "-o", "plan.json").code == 0


def test_a_landing_is_reached_at_the_height_before_it_in_an_old_file_too(init):
    landing = go(8, 0, 0, command=21.0)
    landing |= {"params": landing["params"][:4], "coordinate": landing["params"][4:]}
    scenario = init([order(22, 0, 0, 0, math.nan, 0, 0, 5, frame=3), landing]).scenario
    assert centres(scenario) == pytest.approx(np.array([[0, 0, 5], [8, 0, 5]]), abs=1e-3)


def test_a_datum_puts_the_mission_in_a_map(init):
    Path("room.txt").write_text("boundary -30 -30 0 30 30 12\nblock 4 -1 0 6 1 12\n")
    items, datum = [go(5, 0, 3), go(5, 0, 493, frame=0)], [*degrees(0, -10), 487]
    assert "is in obstacle 1" in init(items, "--map", "room.txt").err
    fence = [circle(0, 0, 25)]
    scenario = init(items, "--map", "room.txt", "--datum", *datum, circles=fence).scenario
    assert scenario.start.position == pytest.approx([0, 10, 3], abs=1e-3)
    assert centres(scenario) == pytest.approx(np.array([[5, 10, 4], [5, 10, 6]]), abs=1e-3)
    bounds = scenario.world.bounds
    assert [*bounds.min, *bounds.max] == pytest.approx([-25, -15, 0, 25, 30, 12], abs=2e-3)
    assert not gaps(scenario, [(5, 0)], height=11.9).any()


def test_a_flight_keeps_inside_a_concave_fence_and_out_of_its_zones(init, cli):
    zones = {"circles": [circle(14, 2, 5, False)], "polygons": [polygon(ELL)]}
    bounds = init([go(32, 32, 3)], **zones).scenario.world.bounds
    assert [*bounds.min[:2], *bounds.max[:2]] == pytest.approx([-10, -10, 40, 40], abs=2e-3)
    assert cli("plan", "scenario.yaml", "-o", "plan.json").code == 0
    steps = np.linspace(0, 1, 30)[:, None]
    for segment in load_plan("plan.json").segments:
        points = list(segment.control_points)
        while len(points) > 1:
            points = [a + steps * (b - a) for a, b in pairwise(points)]
        x, y, _ = points[0].T
        assert ((x > 25) | (y < 8)).all() and (np.hypot(x - 14, y - 2) > 5).all()


def test_a_circle_is_walled_from_within_and_a_long_edge_follows_its_parallel(init):
    scenario = init([go(5, 0, 3)], circles=[circle(0, 0, 900)]).scenario
    corners = [(x, y) for x, y, _ in scenario.world.obstacles.center]
    assert 898 < np.hypot(*np.transpose(corners)).min() < 900
    rays = np.linspace(898.5, 900, 12)[:, None]
    for angle in np.linspace(0, math.tau, 97):
        assert gaps(scenario, rays * [math.cos(angle), math.sin(angle)]).min() == 0

    box = [[47.39, 8.45], [47.39, 8.55], [47.41, 8.55], [47.41, 8.45]]
    scenario = init([go(5, 0, 3)], polygon=box, version=1).scenario
    edge = [Projection(*HOME[:2]).project(47.39, each) for each in np.linspace(8.45, 8.55, 50)]
    assert not gaps(scenario, edge).any()


def test_an_excluded_polygon_is_filled_and_its_notch_stays_open(init):
    turn = Rotation.from_euler("z", 0.4).as_matrix()[:2, :2]
    zone = polygon(np.add(ELL, [30, 0]) @ turn.T, inclusion=False)
    scenario = init([go(5, 0, 3)], polygons=[zone]).scenario
    x, y = np.random.default_rng(0).uniform(-15, 45, (2, 3000))

    def within(margin):
        square = (np.minimum(x, y) > -10 - margin) & (np.maximum(x, y) < 40 + margin)
        return square & ((x > 25 - margin) | (y < 8 + margin))

    for height in (0, scenario.world.bounds.max[2]):
        blocked = gaps(scenario, np.c_[x + 30, y] @ turn.T, height) < 1e-9
        assert blocked[within(0)].all() and not blocked[~within(0.7)].any()


def test_any_triangle_is_filled():
    rng = np.random.default_rng(1)
    for corners in rng.normal(size=(40, 3, 2)) * 10 ** rng.uniform(-1, 3, (40, 1, 2)):
        solids = footprints.raised(footprints.fill(corners), 0, -1, 1)
        inside = np.insert(rng.dirichlet([0.5] * 3, 200) @ corners, 2, 0, axis=1)
        assert solids.point_distances(inside).min(axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("items", "keys", "words"),
    [
        ([go(5, 0, 3, frame=10)], {}, "items[0].frame: in frame 10, the altitude is above terrain"),
        ([go(5, 0, 3, frame=0)], {"home": [*HOME[:2], 0]}, "planned home's is not set"),
        ([go(5, 0, 3)], {"home": [0, 0, 0]}, "plannedHomePosition: is not set"),
        ([go(5, 0, 3), order(177, 1, 2)], {}, "items[1].command: 177 (jump) cannot be flown"),
        ([order(31999)], {}, "31999 cannot be flown"),
        ([go(5, 0, 3), order(20), go(5, 0, 3)], {}, "comes after the return"),
        ([go(5, 0, 3, autoContinue=False)], {}, "wait for the operator"),
        ([go(5, 0, 3), order(93, -1, 12, 30)], {}, "time of day"),
        ([order(206, 5)], {}, "has 0 waypoints"),
        ([{"type": "ComplexItem", "complexItemType": "StructureScan"}], {}, "StructureScan does"),
        ([go(5, 0, 3, radius=0.1)], {}, "acceptance radius of 0.1 m is too small"),
        ([order(16, 0, 0, 0, 0, 8.5, 47.4, 3, frame=3)], {}, "km from the origin"),
        ([go(5, 0, -3)], {}, "outside the world's bounds"),
        ([go(10, 25, 3)], {"polygons": [polygon(ELL)]}, "the target (10, 25, 3) is not inside"),
        ([go(20, 0, 3)], {"circles": [circle(20, 0, 10)]}, "the start (0, 0, 2) is not inside"),
        ([go(20, 0, 3)], {"circles": [circle(0, 0, 9, False)]}, "the start (0, 0, 2) is not in"),
        ([go(20, 0, 3)], {"circles": [circle(0, 0, 30), circle(0, 0, 9)]}, "is not inside"),
        ([go(5, 0, 3)], {"poligons": []}, "Did you mean polygons?"),
    ],
)
def test_what_cannot_be_flown_as_written_is_refused(init, items, keys, words):
    result = init(items, **keys)
    assert result.code == 2 and words in result.err
    assert not Path("scenario.yaml").exists()
