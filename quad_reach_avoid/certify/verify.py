"""Checking a plan. Only its scenario and its curve are believed; every bound is derived again."""

import math
from collections.abc import Iterator
from dataclasses import asdict, astuple, dataclass, replace

import numpy as np

from quad_reach_avoid.certify.certificate import derive, same_certificate
from quad_reach_avoid.certify.curve_checks import curve_conditions
from quad_reach_avoid.certify.route import Route
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.certify.tube_checks import error_conditions, tube_conditions
from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.errors import BadInput, NotCertified
from quad_reach_avoid.model.certificate import Certificate, Condition
from quad_reach_avoid.model.plan import Plan

FIGURE_TOLERANCE = 1e-6  # relative


@dataclass(frozen=True)
class Verification:
    conditions: tuple[Condition, ...]
    certificate: Certificate | None  # as derived here; None if the scenario has none

    @property
    def failures(self) -> list[Condition]:
        return [condition for condition in self.conditions if not condition.holds]

    @property
    def certified(self) -> bool:
        return not self.failures

    def require(self) -> Certificate:
        """Return the certificate, or raise NotCertified with what fails."""
        if self.certificate is None or self.failures:
            raise NotCertified(f"not certified: {'; '.join(map(str, self.failures))}.")
        return self.certificate


def verify(plan: Plan, parent: Plan | None = None) -> Verification:
    """Return every condition of the guarantee, with its margin.

    A replan is certified only together with `parent`, the certified plan that it joins.
    """
    try:
        certificate = derive(plan.scenario, plan.certificate.method)
    except NotCertified as refusal:
        return Verification((_fact("certificate", False, str(refusal)),), None)
    return check_plan(plan, certificate, parent)


def verified(plan: Plan, parent: Plan | None = None) -> Plan:
    """Return the plan with the certificate derived here, or raise NotCertified."""
    return replace(plan, certificate=verify(plan, parent).require())


def check_plan(plan: Plan, certificate: Certificate, parent: Plan | None = None) -> Verification:
    """As `verify`, for a caller that has itself derived the certificate of the plan's scenario."""
    _require_well_formed(plan)
    before = parent.trajectory.at(plan.start_time) if parent and plan.join else None
    with np.errstate(all="ignore"):  # an overflow becomes inf or NaN, and fails its condition
        conditions = (
            *certificate.conditions,
            *_claim_conditions(plan, certificate),
            *error_conditions(plan, certificate.errors),
            *tube_conditions(plan),
            *(visit.condition for visit in find_visits(plan)),
            *curve_conditions(plan, certificate.reference, before),
            *_join_conditions(plan, parent),
        )
    return Verification(conditions, certificate)


def _claim_conditions(plan: Plan, derived: Certificate) -> Iterator[Condition]:
    """What the plan says of its certificate must not be better than the truth."""
    claimed = plan.certificate
    times = np.union1d(claimed.errors.times, derived.errors.times)
    steps = [c.errors.times.searchsorted(times, side="right") - 1 for c in (claimed, derived)]
    for name, unit in (("position", "m"), ("velocity", "m/s"), ("force", "N")):
        stated = getattr(claimed.errors, name)[steps[0]]
        proved = getattr(derived.errors, name)[steps[1]]
        at = int((stated - proved).argmin())
        value, limit, detail = float(stated[at]), float(proved[at]), f"at {times[at]:.2f} s"
        yield Condition(f"stated {name} bound", value, limit, unit, at_least=True, detail=detail)
    yield Condition("stated least thrust", claimed.thrust[0], derived.thrust[0], "N")
    yield Condition("stated most thrust", claimed.thrust[1], derived.thrust[1], "N", at_least=True)
    wrong = list(_misstatements(claimed, derived, route_for(plan.scenario, derived.method)))
    yield Condition("number of misstatements", len(wrong), 0, detail=", ".join(wrong))


def _misstatements(claimed: Certificate, derived: Certificate, route: Route) -> Iterator[str]:
    """Name each stated set that is wider than the proved one, and each wrong published figure."""
    stated, proved = claimed.initial_set, derived.initial_set
    if type(stated) is not type(proved) or not np.allclose(
        astuple(stated), astuple(proved), rtol=FIGURE_TOLERANCE, atol=0
    ):
        yield "initial_set"
    reference = replace(claimed.reference, horizontal=claimed.reference.widest_horizontal())
    for name, limit in asdict(derived.reference).items():
        sign = -1 if name == "acceleration_min" else 1
        if not np.all(sign * getattr(reference, name) <= sign * limit + FIGURE_TOLERANCE):
            yield f"reference.{name}"
    if route.exact_figures:
        for name, figure in claimed.figures.items():
            truth = derived.figures.get(name, figure)
            if not math.isclose(figure, truth, rel_tol=FIGURE_TOLERANCE):
                yield name


def _join_conditions(plan: Plan, parent: Plan | None) -> Iterator[Condition]:
    if plan.join is None:
        return
    found = parent is not None and parent.id == plan.join.parent
    yield _fact("earlier plan", found, f"this replan holds only after plan {plan.join.parent}")
    if parent is not None and found:
        same = plan.certificate.method == parent.certificate.method and same_certificate(
            plan.scenario, parent.scenario
        )
        advice = "only the world and the targets can change in flight"
        yield _fact("inherited certificate", same, advice)
        yield Condition("time of the join", plan.start_time, parent.start_time, "s", at_least=True)


def _fact(name: str, holds: bool, detail: str) -> Condition:
    return Condition(name, float(holds), 1.0, at_least=True, detail=detail)


def _require_well_formed(plan: Plan) -> None:
    if not plan.segments or not plan.scenario.targets:
        raise BadInput("a plan needs at least one segment and one target.")
    shape = (len(plan.segments[0].control_points), 3)
    for number, segment in enumerate(plan.segments, start=1):
        if segment.control_points.shape != shape or not shape[0] or not len(segment.yaw):
            raise BadInput(
                f"segment {number}: control_points must be rows of x y z, of one degree."
            )
        if segment.planes.shape[1:] != (4,) or not segment.planes[:, :3].any(axis=1).all():
            raise BadInput(f"segment {number}: planes must be rows of a normal and an offset.")
        box, errors = segment.box, (segment.position_error, segment.velocity_error)
        numbers = np.concatenate(
            [
                segment.control_points.flat,
                segment.yaw,
                segment.planes.flat,
                box.min,
                box.max,
                errors,
            ]
        )
        if not np.isfinite(numbers).all():
            raise BadInput(f"segment {number}: holds a number that is not finite.")
    if not (np.isfinite(plan.times).all() and np.all(np.diff(plan.times) > 0)):
        raise BadInput("segments: each duration must be finite and above zero.")
    obstacles = plan.scenario.world.obstacles
    if not np.all(obstacles.min <= obstacles.max):
        raise BadInput("world.obstacles: one has min above max, or NaN.")
