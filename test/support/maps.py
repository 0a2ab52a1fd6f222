"""Loading maps as a scenario would, and asking which points their boxes hold."""

from pathlib import Path

import numpy as np

from quad_reach_avoid.formats.scenario.file import scenario_from_dict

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
    """Whether each point is in some box."""
    points = np.reshape(points, (-1, 3))
    inside = np.ones((len(points), len(boxes)), dtype=bool)
    for values, low, high in zip(points.T, boxes.min.T, boxes.max.T, strict=True):
        inside &= (values[:, None] >= low - slack) & (values[:, None] <= high + slack)
    return inside.any(axis=1)


def corners(boxes):
    sides = np.array(np.meshgrid([0, 1], [0, 1], [0, 1])).reshape(3, 8).T.astype(bool)
    return np.where(sides[:, None], boxes.max, boxes.min).reshape(-1, 3)


def rows(boxes):
    """The boxes as a list of [xmin, ymin, zmin, xmax, ymax, zmax], to a micrometre."""
    return np.hstack([boxes.min, boxes.max]).round(6).tolist()
