import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from quad_reach_avoid.geometry.faces import triangulated


def area_vectors(triangles):
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


@given(st.integers(0, 2**32), st.integers(4, 14), st.booleans())
def test_triangles_cover_a_face_and_do_not_leave_a_simple_one(seed, count, simple):
    rng = np.random.default_rng(seed)
    angles = (np.arange(count) + rng.uniform(0, 0.9, count)) * 2 * np.pi / count
    corners = rng.uniform(0.1, 3, count) * np.exp(1j * angles)
    corners = corners if simple else rng.permutation(corners)
    flat = np.column_stack([corners.real, corners.imag, np.zeros(count)])
    turned = Rotation.random(random_state=seed % 2**32).apply(flat)
    faces = triangulated(turned, np.arange(count)[None])

    def winding(loop, points):
        spokes = loop - points[:, None]
        return np.round(np.angle(np.roll(spokes, -1, axis=1) / spokes).sum(axis=1) / (2 * np.pi))

    points = rng.uniform(-3, 3, (300, 2)) @ [1, 1j]
    windings = np.array([winding(corners[face], points) for face in faces])
    assert (windings.sum(axis=0) == winding(corners, points)).all()
    if simple:
        assert area_vectors(flat[faces])[:, 2].min() > -1e-12
