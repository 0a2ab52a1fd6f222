"""Loading maps as a scenario would, and asking which points their boxes hold."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.formats.scenario.file import scenario_from_dict
from quad_reach_avoid.geometry.solids import Solids

EXAMPLES = Path(__file__).parents[2] / "examples"
WIDE = {"min": [-30, -30, -30], "max": [30, 30, 30]}


def load_world(path, **keys):
    scenario = {
        "vehicle": "lee2010",
        "world": {"map": str(path), **keys},
        "start": {"position": [0, 0, 1]},
        "target": {"min": [0, 0, 1], "max": [1, 1, 2]},
    }
    return scenario_from_dict(scenario, Path()).world


def held(boxes, points, slack=0.0):
    """Whether each point is in some obstacle."""
    points = np.reshape(points, (-1, 3))
    inside = np.ones((len(points), len(boxes)), dtype=bool)
    for values, low, high in zip(points.T, boxes.min.T, boxes.max.T, strict=True):
        inside &= (values[:, None] >= low - slack) & (values[:, None] <= high + slack)
    if isinstance(boxes, Solids):
        point, member = np.nonzero(inside & ~boxes.upright)
        local = np.einsum("ni,nij->nj", points[point] - boxes.center[member], _turns(boxes)[member])
        x, y, z = np.maximum(np.abs(local) - boxes.half_size[member], 0).T
        across = np.maximum(np.hypot(x, y) - boxes.disc[member], 0)
        inside[point, member] = np.hypot(across, z) <= boxes.ball[member] + slack
    return inside.any(axis=1)


def _turns(solids):
    return Rotation.from_quat(np.roll(solids.quaternion, -1, axis=1)).as_matrix()


def corners(boxes):
    """The corners of boxes, upright or turned, and four points on each rim of a cylinder."""
    sides = np.array(np.meshgrid([0, 1], [0, 1], [0, 1])).reshape(3, 8).T.astype(bool)
    if not isinstance(boxes, Solids):
        return np.where(sides[:, None], boxes.max, boxes.min).reshape(-1, 3)
    half = boxes.half_size + np.outer(boxes.disc, [0.5**0.5, 0.5**0.5, 0])
    local = np.where(sides[:, None], half, -half)
    return (np.einsum("nij,knj->kni", _turns(boxes), local) + boxes.center).reshape(-1, 3)


def rows(boxes):
    """The boxes as a list of [xmin, ymin, zmin, xmax, ymax, zmax], to a micrometre."""
    return np.hstack([boxes.min, boxes.max]).round(6).tolist()
