"""The 3D view. Boxes travel as their corners, and the page's script makes the meshes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.certificate import PUBLISHED, Certificate
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.report.charts import compact

MAX_BOXES = 30_000  # of one kind; more than this stalls a browser with no graphics card
_CURVE_POINTS = 4000
_TUBE_RINGS = 3000
_DIGITS = 6


class Scene:
    """Each layer's `kind` picks its name and its look in report.js."""

    def __init__(self, scenario: Scenario) -> None:
        self._bounds, self._radius = scenario.world.bounds, scenario.vehicle.radius
        self._layers: list[dict[str, Any]] = []
        self._notes: list[str] = []

    def boxes(self, kind: str, boxes: BoxSet | Iterable[Box], near: Array | None = None) -> None:
        """Past MAX_BOXES, those nearest to the points `near`, of shape (3, n), are drawn."""
        found = boxes if isinstance(boxes, BoxSet) else BoxSet.of(boxes)
        corners = np.unique(np.hstack([found.min, found.max]), axis=0)
        # An obstacle may reach far past the world, and would shrink everything else.
        room = self._bounds.grown(0.02 * self._bounds.size.max())
        corners = corners[np.all((corners[:, :3] <= room.max) & (corners[:, 3:] >= room.min), 1)]
        corners = np.clip(corners, np.tile(room.min, 2), np.tile(room.max, 2))
        if len(corners) > MAX_BOXES:
            self._notes.append(f"Of {len(corners):,} boxes, the nearest {MAX_BOXES:,} are drawn.")
            points = self._bounds.center[None] if near is None else near.T
            centres, sizes = (corners[:, :3] + corners[:, 3:]) / 2, corners[:, 3:] - corners[:, :3]
            distances = KDTree(points).query(centres)[0] - np.linalg.norm(sizes, axis=1) / 2
            corners = corners[np.argsort(distances)[:MAX_BOXES]]
        if len(corners):
            self._layers.append({"kind": kind, "boxes": compact(corners, _DIGITS)})

    def lines(self, kind: str, paths: Sequence[Array]) -> None:
        """Each path has rows of t, x, y and z."""
        if paths:
            gap = np.full((4, 1), np.nan)
            times, *position = np.hstack([piece for path in paths for piece in (path, gap)])
            axes = dict(zip("xyz", compact(position, _DIGITS), strict=True))
            self._layers.append({"kind": kind, "t": compact(times, _DIGITS), **axes})

    def tube(self, path: Array, boxes: Iterable[Box], certificate: Certificate | None) -> None:
        """Draw where the whole vehicle is proved to stay about `path`, and the plan's boxes."""
        self.boxes("boxes", boxes)
        if certificate is None or not path.size:
            return
        # The default planner's boxes are large and overlap, so they start out hidden.
        if self._layers and self._layers[-1]["kind"] == "boxes":
            self._layers[-1]["hidden"] = certificate.method != PUBLISHED
        times, *position = path[:, :: -(-path.shape[1] // _TUBE_RINGS)]
        steps = np.maximum(certificate.errors.times.searchsorted(times, side="right") - 1, 0)
        rings = np.column_stack([*position, certificate.errors.position[steps] + self._radius])
        self._layers.append({"kind": "tube", "rings": compact(rings, _DIGITS)})

    def point(self, kind: str, position: Array, radius: float = 0.0) -> None:
        if np.isfinite(position).all():
            self._layers.append({"kind": kind, "at": compact(position, _DIGITS), "radius": radius})

    def to_dict(self) -> dict[str, Any]:
        bounds = compact([*self._bounds.min, *self._bounds.max], _DIGITS)
        return {"bounds": bounds, "layers": self._layers, "note": " ".join(self._notes)}


def sample_times(plan: Plan, count: int = _CURVE_POINTS) -> Array:
    """Return times across the plan that include each segment's ends."""
    times: Array = np.union1d(np.linspace(plan.start_time, plan.end_time, count), plan.times)
    return times


def curve_of(plan: Plan, count: int = _CURVE_POINTS // 4) -> Array:
    """Return the planned path as rows of t, x, y and z."""
    times = sample_times(plan, count)
    return np.vstack([times, plan.trajectory.sample(times).position])
