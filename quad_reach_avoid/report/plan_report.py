"""The report on a plan, or on a scenario that has none."""

import numpy as np

from quad_reach_avoid.certify.provisos import headline, provisos
from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.errors import NoPlan, NotCertified
from quad_reach_avoid.model.certificate import Certificate, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.planning.refusals import GaveUp, NoPath
from quad_reach_avoid.report.charts import TimeCharts
from quad_reach_avoid.report.content import Chart, Margins, Report
from quad_reach_avoid.report.scene import Scene, curve_of, sample_times
from quad_reach_avoid.report.simulated import simulated_tracks
from quad_reach_avoid.report.tables import bound_fact, scenario_facts
from quad_reach_avoid.report.track import Track
from quad_reach_avoid.report.views import View, view_for


def plan_report(plan: Plan, subject: str, starts: int = 20, seed: int = 0) -> Report:
    """Verify the plan, and fly it from `starts` sampled starts if it is certified."""
    verification = verify(plan)
    scenario, certificate = plan.scenario, verification.certificate
    view = view_for(scenario, certificate)
    report = Report(subject, headline(scenario), verification.certified)
    report.reasons = [proviso.meaning for proviso in provisos(scenario)]
    report.caveat = bool(report.reasons)
    report.margins.append(Margins("The plan", verification.conditions))
    tracks: list[Track] = []
    if not verification.certified:
        report.verdict, report.reasons = "Not certified", [f"{c}." for c in verification.failures]
    elif starts:
        tracks, found = simulated_tracks(plan, verification.require(), starts, seed)
        report.margins.append(Margins(f"The worst of {starts} simulated flights", found.conditions))
        if found.uncovered:
            report.verdict = f"Not covered in {found.uncovered} of {starts} simulated flights"
            report.reasons.append(
                f"{found.uncovered} of the {starts} simulated flights {view.uncovered}. "
                "The guarantee ends there, and so do their curves."
            )
        if found.failures:
            report.verdict, report.good = "Certified, but the simulation fails", False
            report.reasons[:0] = [f"{condition}." for condition in found.failures]

    report.facts = {"duration": f"{plan.duration:.2f} s", **bound_fact(certificate)}
    report.facts |= {**view.facts(plan), **scenario_facts(scenario), "plan": plan.id}
    report.scene = _scene(plan, certificate, tracks)
    visits = [(visit.arrival, "in a target") for visit in find_visits(plan)[:-1]]
    charts = TimeCharts(scenario, certificate, tracks, (plan.start_time, plan.end_time), visits)
    source = f"{starts} simulated flights" if tracks else "the planned curve"
    planned = None if tracks else _planned_track(plan, view)
    limits = charts.limits(planned) + _acceleration_charts(plan, charts)
    report.charts = {
        f"Errors against their bounds: {source}": charts.errors() + view.error_charts(charts),
        f"Limits: {source}": limits + view.limit_charts(charts, planned),
    }
    describe_proof(report, plan, view)
    return report


def describe_proof(report: Report, plan: Plan, view: View) -> None:
    """Add the initial set, the tables and the assumptions."""
    report.tables += view.tables()
    report.charts |= view.start_sections(plan)
    if view.certificate:
        report.assumptions = view.certificate.assumptions


def refusal_report(scenario: Scenario, subject: str, refusal: NoPlan | NotCertified) -> Report:
    """Show the world, and where the way is blocked if the planner knows."""
    verdict = "No plan"
    if isinstance(refusal, GaveUp):
        verdict = "The planner gave up"
    elif isinstance(refusal, NotCertified):
        verdict = "No certificate"
    report = Report(subject, verdict, False, [str(refusal)], scenario_facts(scenario))
    obstacles, scene = scenario.world.obstacles, Scene(scenario)
    blocking, focus = np.zeros(len(obstacles), dtype=bool), scenario.start.position
    if isinstance(refusal, NoPath):
        report.verdict = "No path exists"
        blocking[list(refusal.obstacles)] = True
        if refusal.blocked_at is not None:
            focus = np.asarray(refusal.blocked_at)
            scene.point("blocked", focus, refusal.margin)
            report.facts["blocked at"] = ", ".join(f"{value:.2f}" for value in focus) + " m"
        if refusal.passable_margin is not None:
            room = Condition("clearance there", refusal.passable_margin, refusal.margin, "m", True)
            report.margins.append(Margins("Where the way is blocked", [room]))
    for kind, chosen in (("obstacles", ~blocking), ("blocking", blocking)):
        scene.shapes(kind, obstacles.take(chosen), focus[:, None])
    scene.shapes("targets", (target.box for target in scenario.targets))
    scene.point("start", scenario.start.position)
    report.scene, report.tables = scene.to_dict(), view_for(scenario, None).tables()
    return report


def _scene(plan: Plan, certificate: Certificate | None, tracks: list[Track]) -> dict[str, object]:
    scene, curve = Scene(plan.scenario), curve_of(plan)
    scene.shapes("obstacles", plan.scenario.world.obstacles, curve[1:])
    scene.shapes("targets", (target.box for target in plan.scenario.targets))
    scene.tube(curve, plan.segments, certificate)
    scene.lines("planned", [curve])
    scene.lines("simulated", [track.path.points() for track in tracks])
    scene.point("start", curve[1:, 0])
    return scene.to_dict()


def _acceleration_charts(plan: Plan, charts: TimeCharts) -> list[Chart]:
    """These limits are on the planned curve, so it is drawn even beside simulated flights."""
    times, track, norms = sample_times(plan), Track(), plan.scenario.limits.acceleration_norms
    what = "planned acceleration"
    with np.errstate(all="ignore"):
        track.add_norms(times, what, norms, plan.trajectory.sample(times).acceleration)
    return charts.by_norm(what, norms, "m/s²", [track])


def _planned_track(plan: Plan, view: View) -> Track:
    times, track = sample_times(plan), Track()
    with np.errstate(all="ignore"):
        view.add_planned(track, plan, times, plan.trajectory.sample(times))
    return track
