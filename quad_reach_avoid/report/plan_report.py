"""The report on a plan, or on a scenario that has none."""

import numpy as np

from quad_reach_avoid.certify.provisos import headline, provisos
from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.certify.visits import find_visits
from quad_reach_avoid.control.geometric import GeometricLaw, to_body
from quad_reach_avoid.control.thrust_vector import needed_force
from quad_reach_avoid.errors import NoPlan, NotCertified
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.model.certificate import Certificate, Condition
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import State
from quad_reach_avoid.planning.refusals import GaveUp, NoPath
from quad_reach_avoid.report.charts import TimeCharts
from quad_reach_avoid.report.content import Margins, Report
from quad_reach_avoid.report.initial_set import initial_set_charts
from quad_reach_avoid.report.scene import Scene, curve_of, sample_times
from quad_reach_avoid.report.simulated import simulated_tracks
from quad_reach_avoid.report.tables import bound_fact, method_fact, scenario_facts, scenario_tables
from quad_reach_avoid.report.track import Track


def plan_report(plan: Plan, subject: str, starts: int = 20, seed: int = 0) -> Report:
    """Verify the plan, and fly it from `starts` sampled starts if it is certified."""
    verification = verify(plan)
    scenario, certificate = plan.scenario, verification.certificate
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
            how = "left the assumed tilt or the rotors' range"
            report.reasons.append(
                f"{found.uncovered} of the {starts} simulated flights "
                f"{'raised the alarm' if scenario.measured else how}. "
                "The guarantee ends there, and so do their curves."
            )
        if found.failures:
            report.verdict, report.good = "Certified, but the simulation fails", False
            report.reasons[:0] = [f"{condition}." for condition in found.failures]

    report.facts = {"duration": f"{plan.duration:.2f} s", **bound_fact(certificate)}
    report.facts |= {**method_fact(plan), **scenario_facts(scenario), "plan": plan.id}
    report.scene = _scene(plan, certificate, tracks)
    visits = [(visit.arrival, "in a target") for visit in find_visits(plan)[:-1]]
    charts = TimeCharts(scenario, certificate, tracks, (plan.start_time, plan.end_time), visits)
    source = f"{starts} simulated flights" if tracks else "the planned curve"
    report.charts = {
        f"Errors against their bounds: {source}": charts.errors(False) + charts.lyapunov(),
        f"Limits: {source}": charts.limits(None if tracks else _planned_track(plan)),
    }
    describe_proof(report, plan, certificate)
    return report


def describe_proof(report: Report, plan: Plan, certificate: Certificate | None) -> None:
    """Add the initial set, the tables and the assumptions."""
    report.tables += scenario_tables(plan.scenario, certificate)
    if certificate:
        report.assumptions = certificate.assumptions
        # On the measured route the set is three balls, which the table says in full.
        if plan.join is None and plan.scenario.measured is None:
            report.charts["The initial set"] = initial_set_charts(plan, certificate.initial_set)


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
        scene.boxes(kind, BoxSet(obstacles.min[chosen], obstacles.max[chosen]), focus[:, None])
    scene.boxes("targets", (target.box for target in scenario.targets))
    scene.point("start", scenario.start.position)
    report.scene, report.tables = scene.to_dict(), scenario_tables(scenario, None)
    return report


def _scene(plan: Plan, certificate: Certificate | None, tracks: list[Track]) -> dict[str, object]:
    scene, curve = Scene(plan.scenario), curve_of(plan)
    scene.boxes("obstacles", plan.scenario.world.obstacles, curve[1:])
    scene.boxes("targets", (target.box for target in plan.scenario.targets))
    scene.tube(curve, (segment.box for segment in plan.segments), certificate)
    scene.lines("planned", [curve])
    scene.lines("simulated", [track.path.points() for track in tracks])
    scene.point("start", curve[1:, 0])
    return scene.to_dict()


def _planned_track(plan: Plan) -> Track:
    """Return what the curve asks of a vehicle with no error."""
    times, track = sample_times(plan), Track()
    with np.errstate(all="ignore"):
        reference = plan.trajectory.sample(times)
        state = State(reference.position, reference.velocity)
        if measured := plan.scenario.measured:
            thrust = np.linalg.norm(needed_force(measured, reference), axis=0)
            track.add_motion(plan, times, state, None)
            track.add(times, {"thrust": plan.scenario.vehicle.mass * thrust})
            return track
        law = GeometricLaw.of(plan.scenario.vehicle, plan.scenario.given_gains)
        # The desired attitude follows from the curve, and its rate from that attitude.
        state = state._replace(rotation=np.swapaxes(law.demand(state, reference).axes, 0, 1))
        state = state._replace(rate=to_body(state.rotation, law.demand(state, reference).rate))
        track.add_motion(plan, times, state, law.wrench(state, reference))
        track.add(times, {"lift": law.demand(state, reference).force[2]})
    return track
