"""A box cut by planes, against the share of random points that lie in it."""

import numpy as np
import pytest

from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.region import cut_box

CUBE, MIDDLE = Box([99, 99, 99], [101, 101, 101]), np.full(3, 100.0)


def volume(region):
    a, b, c = (region.triangles() - MIDDLE).swapaxes(0, 1)
    return np.sum(a * np.cross(b, c)) / 6


@pytest.mark.parametrize("seed", range(4))
def test_the_faces_enclose_the_region(seed):
    random = np.random.default_rng(seed)
    normals = np.vstack([random.normal(size=(12, 3)), [1, 1, 0], [2, 2, 0], [0, 0, 1]])
    offsets = normals @ MIDDLE + [*random.uniform(0.5, 3, 12), 1, 2, 1]  # two of them said twice
    points = random.uniform(99, 101, (100_000, 3))
    share = (points @ normals.T <= offsets).all(axis=1).mean()
    region = cut_box(CUBE, np.column_stack([normals, offsets]), MIDDLE)
    assert volume(region) == pytest.approx(8 * share, abs=0.05)


def test_a_flat_region_has_faces():
    region = cut_box(CUBE, np.array([[1, 1, 0, 200.0], [-1, -1, 0, -200]]), MIDDLE)
    assert len(region.faces) >= 6 and 0 < volume(region) < 0.01


@pytest.mark.parametrize("plane", [[1, 0, 0, 0], [0, 0, 0, 1], [np.nan, 1, 0, 200]])
def test_a_plane_that_makes_no_region_round_the_point_gives_none(plane):
    assert cut_box(CUBE, np.array([plane], dtype=float), MIDDLE) is None
