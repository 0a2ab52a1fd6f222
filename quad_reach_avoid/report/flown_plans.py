"""What a report keeps of a flight's plans, which may be thousands."""

from collections import deque

import numpy as np

from quad_reach_avoid.certify.verify import Verification
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.plan import Plan, Segment
from quad_reach_avoid.report.content import Margins, Table
from quad_reach_avoid.report.scene import Scene, curve_of
from quad_reach_avoid.report.track import Path

LISTED, DRAWN, MOST_SEGMENTS = 200, 20, 2000  # the latest ones
_STEP = 0.05  # s between the planned path's points


class FlownPlans:
    def __init__(self, first: Plan, verification: Verification) -> None:
        self.first = self.last = first
        self.verification = verification
        self.joins: deque[tuple[float, str]] = deque(maxlen=LISTED)
        self._rows: deque[tuple[str, ...]] = deque([_row(first, verification)], maxlen=LISTED)
        self._tightest: dict[str, Condition] = {}  # over the replans
        self._path = Path(20_000)
        self._abandoned: deque[Array] = deque(maxlen=DRAWN)
        self._tube: deque[Segment] = deque(maxlen=MOST_SEGMENTS)
        self._targets: deque[Box] = deque(maxlen=LISTED)

    def switch(self, plan: Plan, verification: Verification) -> None:
        if plan.start_time < self.last.end_time:
            curve = curve_of(self.last, 200)
            self._abandoned.append(curve[:, curve[0] >= plan.start_time])
        self._keep(plan.start_time)
        self.last = plan
        self.joins.append((plan.start_time, "new plan"))
        self._rows.append(_row(plan, verification))
        for condition in verification.conditions:
            known = self._tightest.get(condition.name)
            if known is None or not condition.margin >= known.margin:
                detail = ", ".join(filter(None, (f"plan {plan.id}", condition.detail)))
                self._tightest[condition.name] = condition._replace(detail=detail)

    def margins(self) -> list[Margins]:
        return [
            Margins("The first plan" if self.joins else "The plan", self.verification.conditions),
            Margins("The replans, each condition at its tightest", list(self._tightest.values())),
        ]

    def tables(self) -> list[Table]:
        title = "Plans" if len(self._rows) < LISTED else f"The last {LISTED} plans"
        headers = ("id", "from, s", "to end at, s", "")
        return [Table(title, headers, list(self._rows))] if self.joins else []

    def draw(self, scene: Scene) -> None:
        """Call this once, at the end."""
        self._keep(self.last.end_time)
        path = self._path.points()
        before, after = (Solids.like(p.scenario.world.obstacles) for p in (self.first, self.last))
        known = set(map(bytes, before.rows()))
        new = np.array([bytes(row) not in known for row in after.rows()], bool)
        scene.shapes("obstacles", before, path[1:])
        scene.shapes("appeared", after.take(new), path[1:])
        scene.shapes("targets", self._targets)
        scene.tube(path, self._tube, self.verification.certificate)
        scene.lines("abandoned", self._abandoned)
        scene.lines("tracked", [path])
        scene.point("start", self.first.segments[0].control_points[0])

    def _keep(self, until: float) -> None:
        """Keep the part of the last plan that was in force."""
        plan = self.last
        end = max(min(until, plan.end_time), plan.start_time)
        count = min(int((end - plan.start_time) / _STEP) + 2, 100_000)
        times = np.linspace(plan.start_time, end, count)
        self._path.extend(times, plan.trajectory.sample(times).position)
        self._tube.extend(s for s, t in zip(plan.segments, plan.times, strict=False) if t < end)
        if not (plan.join and plan.join.braking):
            self._targets.extend(target.box for target in plan.scenario.targets)


def _row(plan: Plan, verification: Verification) -> tuple[str, ...]:
    kind = "certified" if verification.certified else "NOT CERTIFIED"
    kind += ", braking" if plan.join and plan.join.braking else ""
    return plan.id, f"{plan.start_time:.2f}", f"{plan.end_time:.2f}", kind
