"""The 3D view. Shapes travel as a few numbers each, and the page's script makes the meshes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids, alike
from quad_reach_avoid.model.certificate import PUBLISHED, Certificate
from quad_reach_avoid.model.plan import Plan, Segment
from quad_reach_avoid.model.regions import regions_of
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.report.charts import compact

MAX_BOXES = 30_000  # of one kind; more than this stalls a browser with no graphics card
_BOXES_A_BALL = 5  # a round shape has this many boxes' triangles
_CURVE_POINTS = 4000
_TUBE_RINGS = 3000
_DIGITS = 6


class Scene:
    """Each layer's `kind` picks its name and its look in report.js."""

    def __init__(self, scenario: Scenario) -> None:
        self._bounds, self._radius = scenario.world.bounds, scenario.vehicle.radius
        # An obstacle may reach far past the world, and would shrink everything else.
        self._room = self._bounds.grown(0.02 * self._bounds.size.max())
        self._layers: list[dict[str, Any]] = []
        self._notes: list[str] = []

    def shapes(self, kind: str, shapes: BoxSet | Iterable[Box], near: Array | None = None) -> None:
        """Past MAX_BOXES, those nearest to the points `near`, of shape (3, n), are drawn."""
        solids = Solids.like(shapes if isinstance(shapes, BoxSet) else BoxSet.of(shapes))
        solids = solids.take(np.unique(solids.rows(), axis=0, return_index=True)[1])
        solids = self._nearest(solids.take(BoxSet.distances(solids, self._room) == 0), near)
        if len(solids):
            boxes, others = solids.take(solids.upright), solids.take(~solids.upright)
            low, high = np.clip([boxes.min, boxes.max], self._room.min, self._room.max)
            layer = {"kind": kind, "boxes": compact(np.hstack([low, high]), _DIGITS)}
            self._layers.append(layer | (_by_form(others) if len(others) else {}))

    def lines(self, kind: str, paths: Sequence[Array]) -> None:
        """Each path has rows of t, x, y and z."""
        if paths:
            gap = np.full((4, 1), np.nan)
            times, *position = np.hstack([piece for path in paths for piece in (path, gap)])
            axes = dict(zip("xyz", compact(position, _DIGITS), strict=True))
            self._layers.append({"kind": kind, "t": compact(times, _DIGITS), **axes})

    def tube(
        self, path: Array, segments: Iterable[Segment], certificate: Certificate | None
    ) -> None:
        """Draw where the whole vehicle is proved to stay about `path`, and the plan's regions."""
        boxes, regions = regions_of(segments)
        layer: dict[str, Any] = {
            "kind": "boxes",
            "boxes": compact(np.hstack([boxes.min, boxes.max]), _DIGITS),
            "regions": [
                {"vertices": compact(region.vertices, _DIGITS), "faces": region.faces}
                for region in regions
            ],
        }
        if len(boxes) or regions:
            self._layers.append(layer)
        if certificate is None or not path.size:
            return
        # The default planner's regions are large and overlap, so they start out hidden.
        layer["hidden"] = certificate.method != PUBLISHED
        times, *position = path[:, :: -(-path.shape[1] // _TUBE_RINGS)]
        steps = np.maximum(certificate.errors.times.searchsorted(times, side="right") - 1, 0)
        rings = np.column_stack([*position, certificate.errors.position[steps] + self._radius])
        self._layers.append({"kind": "tube", "rings": compact(rings, _DIGITS)})

    def point(self, kind: str, position: Array, radius: float = 0.0) -> None:
        if np.isfinite(position).all():
            self._layers.append({"kind": kind, "at": compact(position, _DIGITS), "radius": radius})

    def to_dict(self) -> dict[str, Any]:
        bounds = compact([*self._bounds.min, *self._bounds.max], _DIGITS)
        room, note = compact([*self._room.min, *self._room.max], _DIGITS), " ".join(self._notes)
        return {"bounds": bounds, "room": room, "layers": self._layers, "note": note}

    def _nearest(self, solids: Solids, near: Array | None) -> Solids:
        costs = np.where(solids.disc + solids.ball > 0, _BOXES_A_BALL, 1)
        if costs.sum() <= MAX_BOXES:
            return solids
        low, high = np.clip([solids.min, solids.max], self._room.min, self._room.max)
        points = self._bounds.center[None] if near is None else near.T
        distances = KDTree(points).query((low + high) / 2)[0]
        order = np.argsort(distances - np.linalg.norm(high - low, axis=1) / 2)
        kept = order[costs[order].cumsum() <= MAX_BOXES]
        what = "boxes" if (costs == 1).all() else "shapes"
        self._notes.append(f"Of {len(solids):,} {what}, the nearest {len(kept):,} are drawn.")
        return solids.take(kept)


def _by_form(solids: Solids) -> dict[str, Any]:
    """Voxels share one form, so each is only a place and that form's number."""
    members, groups = alike(solids)
    forms = solids.take(members)
    rows = np.column_stack([forms.half_size, forms.disc, forms.ball, forms.rotation.reshape(-1, 9)])
    places = zip(compact(solids.center, _DIGITS), groups.tolist(), strict=True)
    return {"forms": compact(rows, _DIGITS + 3), "solids": [[*at, form] for at, form in places]}


def sample_times(plan: Plan, count: int = _CURVE_POINTS) -> Array:
    """Return times across the plan that include each segment's ends."""
    times: Array = np.union1d(np.linspace(plan.start_time, plan.end_time, count), plan.times)
    return times


def curve_of(plan: Plan, count: int = _CURVE_POINTS // 4) -> Array:
    """Return the planned path as rows of t, x, y and z."""
    times = sample_times(plan, count)
    return np.vstack([times, plan.trajectory.sample(times).position])
