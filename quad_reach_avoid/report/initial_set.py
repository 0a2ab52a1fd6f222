"""The starts from which the guarantee holds, drawn with the gate's own inequalities."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from quad_reach_avoid.certify.published.initial_set import start_conditions
from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.rotation import from_rotation_vector, from_yaw
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import InitialSet
from quad_reach_avoid.model.state import State
from quad_reach_avoid.report.charts import COLOURS, compact
from quad_reach_avoid.report.content import Chart

_PLANES = ((0, 1), (0, 2))
_RIM_POINTS = 90
_SURFACE_POINTS = 400
_BISECTIONS = 22
_MOST_OFFSET = 10.0  # m


def initial_set_charts(plan: Plan, starts: InitialSet) -> list[Chart]:
    """Draw the set in position and in attitude, each time with the other errors at zero."""
    law = GeometricLaw.of(plan.scenario.vehicle, plan.scenario.given_gains)
    reference = plan.trajectory.at(0.0)
    level = State(reference.position, reference.velocity, from_yaw(reference.yaw))

    def allows(state: State) -> Any:
        with np.errstate(all="ignore"):
            conditions = start_conditions(starts, law, state, reference)
        return np.all(np.broadcast_arrays(*(c.value <= c.limit for c in conditions)), axis=0)

    def moved(offsets: Array) -> Any:
        return allows(level._replace(position=(reference.position + offsets).T))

    def turned(vectors: Array) -> Any:
        turns = np.array([from_rotation_vector(vector) for vector in vectors])
        return allows(level._replace(rotation=np.moveaxis(level.rotation @ turns, 0, -1)))

    return [
        *_draw("position", "m", ("x", "y", "z"), lambda rays: _reach(moved, rays, _MOST_OFFSET)),
        *_draw(
            "attitude", "rad", ("roll", "pitch", "yaw"), lambda rays: _reach(turned, rays, np.pi)
        ),
    ]


def _reach(allows: Callable[[Array], Any], rays: Array, farthest: float) -> Array:
    """Return the set's edge along each unit ray from the nominal start."""
    inside, outside = np.zeros((len(rays), 1)), np.full((len(rays), 1), farthest)
    for _ in range(_BISECTIONS):
        middle = (inside + outside) / 2
        allowed = allows(rays * middle)[:, None]
        inside, outside = np.where(allowed, middle, inside), np.where(allowed, outside, middle)
    return rays * inside


def _draw(
    name: str, unit: str, axes: tuple[str, str, str], edge: Callable[[Array], Array]
) -> list[Chart]:
    angles = np.linspace(0, 2 * np.pi, _RIM_POINTS + 1)
    rims = []
    for (first, second), colour in zip(_PLANES, COLOURS, strict=False):
        rays = np.zeros((len(angles), 3))
        rays[:, first], rays[:, second] = np.cos(angles), np.sin(angles)
        rim = edge(rays)
        rims.append(
            {"x": compact(rim[:, first]), "y": compact(rim[:, second]), "mode": "lines"}
            | {"name": f"{axes[first]} and {axes[second]}", "line": {"color": colour}}
            | {"fill": "toself", "fillcolor": f"{colour}22"}
        )
    flat = {
        "xaxis": {"title": {"text": f"{axes[0]}, {unit}"}},
        "yaxis": {"title": {"text": f"{axes[1]} or {axes[2]}, {unit}"}, "scaleanchor": "x"},
    }

    # Points on a golden-angle spiral cover the sphere evenly.
    height = np.linspace(-1, 1, _SURFACE_POINTS)
    turn, width = np.arange(_SURFACE_POINTS) * np.pi * (3 - 5**0.5), np.sqrt(1 - height**2)
    rays = np.column_stack([width * np.cos(turn), width * np.sin(turn), height])
    surface = {"type": "mesh3d", "color": COLOURS[3], "flatshading": True}
    surface |= dict(zip("xyz", compact(edge(rays).T), strict=True))
    surface |= dict(zip("ijk", ConvexHull(rays).simplices.T.tolist(), strict=True))
    scene = {f"{key}axis": {"title": {"text": axis}} for key, axis in zip("xyz", axes, strict=True)}
    view = {"aspectmode": "data", "camera": {"eye": dict.fromkeys("xyz", 1.6)}}  # titles fit
    caption = f"The allowed {name} errors in {unit}, when every other error is zero."
    return [
        Chart(
            f"Start {name}",
            caption,
            {"data": [surface], "layout": {"scene": scene | view}},
        ),
        Chart(f"Start {name}, cut", "Two cuts through the centre.", {"data": rims, "layout": flat}),
    ]
