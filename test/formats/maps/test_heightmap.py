import numpy as np
import pytest
from PIL import Image
from scipy.interpolate import RegularGridInterpolator
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry import terrain
from support.gazebo import Gazebo
from support.maps import load_world

WORLD = """<sdf version="1.7"><world name="w">
<model name="hills"><static>true</static><pose>{pose}</pose><link name="l"><collision name="c">
<geometry><heightmap><uri>{uri}</uri><size>{size}</size><pos>{pos}</pos></heightmap></geometry>
</collision></link></model>{more}</world></sdf>"""
BALL = """<model name="{}"><pose>{} {} {} 0 0 0</pose><link name="l"><collision name="c">
<geometry><sphere><radius>0.2</radius></sphere></geometry></collision></link></model>"""
AROUND = {"min": [-40, -40, -10], "max": [40, 40, 20]}


@pytest.fixture
def write(tmp_path):
    def write(pixels, size="16 12 4", pos="0 0 0", pose="0 0 0 0 0 0", more="", name="h.png"):
        (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(
            tmp_path / name
        )
        text = WORLD.format(uri=tmp_path / name, size=size, pos=pos, pose=pose, more=more)
        (tmp_path / "w.sdf").write_text(text)
        return tmp_path / "w.sdf"

    return write


def terraces(dtype=np.uint8):
    """Seen as a picture: brightest at the top left, then the top right, then the bottom right."""
    pixels = np.zeros((33, 33), dtype)
    pixels[:16, :16], pixels[:16, 16:], pixels[16:, 16:] = np.iinfo(dtype).max // 8 * np.r_[4, 2, 1]
    return pixels


TERRACES = [(-4, 3, 4), (4, 3, 2), (4, -3, 1), (-4, -3, 0)]


def gaps(obstacles, points):
    return np.array([obstacles.point_distances(point).min() for point in np.array(points, float)])


@pytest.mark.parametrize(
    "image",
    [terraces(), terraces(np.uint16), Image.fromarray(terraces()).convert("RGBA")],
    ids=["8 bits", "16 bits", "RGBA"],
)
def test_the_top_row_is_north_and_the_brightest_pixel_has_the_full_height(write, image):
    obstacles = load_world(write(image)).obstacles
    assert gaps(obstacles, np.add(TERRACES, [0, 0, 0.5])) == pytest.approx([0.5] * 4)


def test_an_origin_moves_the_terrain(write):
    world = load_world(write(terraces()), origin=[4, 3, 2])
    assert gaps(world.obstacles, np.add(TERRACES, [-4, -3, -1.5])) == pytest.approx([0.5] * 4)
    assert world.bounds.min[2] == -2


def test_a_tinted_pixel_is_as_high_as_its_red_or_its_blue(write):
    pixels = np.dstack([terraces()] * 3)
    pixels[16:, :16], pixels[16:, 16:] = (31, 99, 0), (0, 0, 62)
    points = [(-4, -3, 1.5), (4, -3, 2.5)]
    assert gaps(load_world(write(pixels)).obstacles, points) == pytest.approx([0.5] * 2)


@pytest.mark.parametrize("angles", [(0, 0, 0), (0.1, -0.2, 0.7)])
def test_the_surface_is_covered_wherever_a_gazebo_puts_it(write, monkeypatch, angles):
    monkeypatch.setattr(terrain, "MAX_BOXES", 1500)
    rng = np.random.default_rng(0)
    pixels = rng.integers(0, 200, (5, 5), dtype=np.uint8)
    place, offset, turn = np.r_[20, 0, 1], np.r_[0, -19, 2], Rotation.from_euler("xyz", angles)
    path = write(pixels, pos="0 -19 2", pose="20 0 1 {} {} {}".format(*angles))
    obstacles = load_world(path, bounds=AROUND).obstacles
    heights = pixels / pixels.max() * 4
    cells, within = rng.integers(0, 4, (60, 2)), rng.random((60, 2))
    row, column = cells.T
    a, b, c, d = (heights[row + i, column + j] for i in (0, 1) for j in (0, 1))
    v, u = within.T
    surfaces = [
        RegularGridInterpolator([range(5)] * 2, heights)(cells + within),
        np.where(u > v, a + (b - a) * u + (d - b) * v, a + (c - a) * v + (d - c) * u),
        np.where(
            u + v < 1, a + (b - a) * u + (c - a) * v, d + (c - d) * (1 - u) + (b - d) * (1 - v)
        ),
    ]
    local = np.vstack([np.c_[4 * (column + u) - 8, 6 - 3 * (row + v), z] for z in surfaces])
    for points in (
        place + turn.apply(local + offset),  # SDF's text
        place + turn.apply(local * [4 / 5, 4 / 5, 1]),  # Harmonic
        turn.apply(local + offset * [0, 0, 1]),  # Classic
    ):
        assert gaps(obstacles, points).max() < 1e-9


def hills(side):
    x, y = np.meshgrid(*[np.linspace(-1, 1, side)] * 2)
    return (12_000 * (x * x + y * y + np.sin(5 * x) * np.cos(4 * y) + 1)).astype(np.uint16)


def test_a_large_map_takes_a_bounded_count_of_boxes_and_a_part_of_it_finer_ones(write):
    pixels = hills(513)
    path = write(pixels, size="512 512 40")
    above = [(x, 0, pixels[256, 256 + x] / pixels.max() * 40 + 2) for x in range(-15, 15)]
    whole, part = load_world(path), load_world(path, bounds={**AROUND, "max": [40, 40, 50]})
    assert len(whole.obstacles) <= terrain.MAX_BOXES
    assert gaps(whole.obstacles, above).min() > 0.5
    assert gaps(part.obstacles, above).min() > 1.5


@pytest.mark.parametrize("yaw", [0, 0.6])
def test_init_keeps_above_the_terrain(write, cli, tmp_path, monkeypatch, yaw):
    monkeypatch.setattr(terrain, "MAX_BOXES", 1500)
    pixels = hills(65)
    path = write(pixels, size="64 64 10", pose=f"0 0 -20 0 0 {yaw}", pos="0 0 -20")
    assert cli("init", "--vehicle", "lee2010", "--map", path, "-o", tmp_path / "s.yaml").code == 0
    scenario = load_scenario(tmp_path / "s.yaml")
    axis, back = np.linspace(-32, 32, 65), Rotation.from_euler("z", -yaw)
    ground = RegularGridInterpolator([axis, axis], pixels[::-1].T / pixels.max() * 10 - 20)
    bounds, start, goal = scenario.world.bounds, scenario.start.position, scenario.targets[0].box
    assert bounds.min[2] >= ground.values.min() - 1e-3
    assert np.abs(back.apply([bounds.min, bounds.max])[:, :2]).max() <= 32
    for point in back.apply([start, goal.center]):
        assert point[2] > ground(point[:2])[0] + scenario.vehicle.radius
    assert np.linalg.norm(goal.center - start) > 15


@pytest.mark.parametrize("x", [0, 5])
def test_init_says_when_a_heightmap_is_covered_in_several_places(write, cli, tmp_path, x):
    path = write(terraces(), size="32 32 4", pose=f"{x} 0 0 0 0 0")
    result = cli("init", "--map", path, "-o", tmp_path / "s.yaml")
    assert result.code == 0 and ("covered in each place" in result.err) == bool(x)


@pytest.mark.parametrize(
    ("image", "keys", "words"),
    [
        (terraces()[:17], {}, "33 by 17 pixels"),
        (Image.fromarray(terraces()).convert("P"), {}, "a palette"),
        (np.dstack([0 * terraces(), terraces(), terraces()]), {}, "lacks red or blue"),
        (terraces(), {"name": "h.jpg"}, "not a PNG"),
        (terraces().astype(np.float32), {"name": "h.tif"}, r"elevation model \(DEM\)"),
        (terraces(), {"size": "16 12 -4"}, "z not below"),
        (terraces(), {"pose": "0 0 0 3 0 0"}, "upside down"),
    ],
)
def test_what_cannot_be_read_soundly_is_refused(write, image, keys, words):
    with pytest.raises(BadInput, match=words):
        load_world(write(image, **keys))


@pytest.mark.parametrize("length", [12, 30, -30])
def test_an_image_that_is_cut_short_is_refused(write, tmp_path, length):
    path = write(hills(33))
    (tmp_path / "h.png").write_bytes((tmp_path / "h.png").read_bytes()[:length])
    with pytest.raises(BadInput, match="the image cannot be read"):
        load_world(path)


def test_balls_that_gazebo_drops_come_to_rest_on_the_cover(write, tmp_path):
    gazebo = Gazebo(tmp_path)
    places = Rotation.from_euler("z", 0.5).apply(TERRACES) + np.r_[30, 2, 1]
    balls = "".join(BALL.format(f"b{i}", x, y, z + 0.3) for i, (x, y, z) in enumerate(places))
    path = write(terraces(np.uint16), pose="30 2 1 0 0 0.5", pos="0 -20 -2", more=balls)
    with gazebo.simulating(path):
        rests = gazebo.positions_after("w", seconds=1)
    obstacles = load_world(path, ignore=["b*"]).obstacles
    assert gaps(obstacles, [rests[f"b{i}"] for i in range(4)]) == pytest.approx([0.2] * 4, abs=0.02)
