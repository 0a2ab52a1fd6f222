"""The samples were written by OctoMap 1.10 itself, from the room that `state` describes."""

import itertools
import struct
from pathlib import Path

import numpy as np
import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps import octomap
from support.maps import load_world

SAMPLES = Path(__file__).parent / "octomaps"
NAMES = ["room.bt", "room.ot", "room_color.ot", "room_stamped.ot"]
AROUND = {"min": [-4, -3, -2], "max": [6, 5, 4]}
CENTRES = np.array(list(itertools.product(*map(np.arange, *AROUND.values(), [0.5] * 3)))) + 0.25


def state(x, y, z):
    if not (-2 < x < 4 and -1 < y < 3 and 0 < z < 2.5) or (x > 3 and y > 2 and z > 1):
        return "unknown"
    return "occupied" if (1 < x < 1.5 and y < 1) or (x < -1 and y > 2 and z < 1) else "free"


STATES = np.array([state(*centre) for centre in CENTRES])


def blocked(path, **keys):
    obstacles = load_world(path, bounds=AROUND, **keys).obstacles
    return obstacles.point_distances(CENTRES).min(axis=1) == 0


@pytest.mark.parametrize("name", NAMES)
def test_unknown_space_is_blocked_unless_the_user_frees_it(name):
    assert np.array_equal(blocked(SAMPLES / name), STATES != "free")
    assert np.array_equal(blocked(SAMPLES / name, unknown="free"), STATES == "occupied")


def test_the_bounds_are_the_known_space_and_cells_are_merged():
    world = load_world(SAMPLES / "room.bt", unknown="free")
    assert [*world.bounds.min, *world.bounds.max] == [-2, -1, 0, 4, 3, 2.5]
    assert len(world.obstacles) == 2


def test_a_coarser_resolution_only_blocks_more():
    coarse = blocked(SAMPLES / "room.bt", resolution=1)
    assert coarse[STATES != "free"].all()
    assert 0 < coarse[STATES == "free"].mean() < 0.5


def test_a_tree_too_large_to_cut_into_columns_is_covered_all_the_same(monkeypatch):
    monkeypatch.setattr(octomap, "MAX_COLUMNS", 0)
    assert np.array_equal(blocked(SAMPLES / "room.bt"), STATES != "free")


def test_the_header_from_before_octomap_1_0_is_read(tmp_path):
    body = (SAMPLES / "room.bt").read_bytes().partition(b"\ndata\n")[2]
    (tmp_path / "old.bt").write_bytes(struct.pack("<idI", 3, 0.5, 249) + body)
    assert np.array_equal(blocked(tmp_path / "old.bt"), STATES != "free")


@pytest.mark.parametrize("name", NAMES)
def test_a_file_that_is_cut_short_is_named_so(tmp_path, name):
    content = (SAMPLES / name).read_bytes()
    for length in [*range(20, len(content), 37), len(content) - 1]:
        (tmp_path / name).write_bytes(content[:length])
        with pytest.raises(BadInput, match="is cut short"):
            load_world(tmp_path / name)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"id OcTree", b"id CountingOcTree", "type CountingOcTree, which cannot be read"),
        (b"id OcTree", b"id ColorOcTree", "damaged"),
        (b"size 249", b"size 250", "damaged"),
        (b"size 249", b"size 0", "empty tree"),
        (b"res 0.5", b"res 0,5", "numbers for size and res"),
        (b"res 0.5", b"res nan", "cells of nan m"),
        (b"# Octomap", b"<root", "not an OctoMap"),
    ],
)
def test_a_wrong_header_is_refused(tmp_path, old, new, words):
    (tmp_path / "m.ot").write_bytes((SAMPLES / "room.ot").read_bytes().replace(old, new))
    with pytest.raises(BadInput, match=words):
        load_world(tmp_path / "m.ot")


@pytest.mark.parametrize(
    ("depth", "words"), [(16, "no cell is known to be free.*unknown"), (17, "16 levels deep")]
)
def test_a_tree_of_one_occupied_cell_gives_nowhere_to_fly(tmp_path, depth, words):
    header = f"# Octomap OcTree binary file\nid OcTree\nsize {depth + 1}\nres 0.1\ndata\n"
    (tmp_path / "m.bt").write_bytes(header.encode() + b"\3\0" * (depth - 1) + b"\2\0")
    with pytest.raises(BadInput, match=words):
        load_world(tmp_path / "m.bt")
