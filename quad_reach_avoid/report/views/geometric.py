"""The paper's law in a report: its lift, rotors and initial set, and what each proof adds."""

import numpy as np

from quad_reach_avoid.certify.published.lyapunov import cross_weight
from quad_reach_avoid.control.geometric import GeometricLaw, attitude_errors, multiply, to_body
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.report.charts import BOUND, COLOURS, LIMIT, TimeCharts
from quad_reach_avoid.report.content import Chart
from quad_reach_avoid.report.initial_set import initial_set_charts
from quad_reach_avoid.report.track import Track
from quad_reach_avoid.report.views.plain import View


class GeometricView(View):
    @property
    def law(self) -> GeometricLaw:
        return GeometricLaw.of(self.scenario.vehicle, self.scenario.given_gains)

    def signals(self, plan: Plan, times: Array, state: State) -> dict[str, Array]:
        demand = self.law.demand(state, plan.trajectory.sample(times))
        alignment = demand.thrust / np.linalg.norm(demand.force, axis=0)
        return {"lift": demand.force[2], "tilt": np.arccos(np.clip(alignment, -1, 1))}

    def add_planned(self, track: Track, plan: Plan, times: Array, reference: Reference) -> None:
        law, state = self.law, State(reference.position, reference.velocity)
        # The desired attitude follows from the curve, and its rate from that attitude.
        state = state._replace(rotation=np.swapaxes(law.demand(state, reference).axes, 0, 1))
        state = state._replace(rate=to_body(state.rotation, law.demand(state, reference).rate))
        track.add_motion(plan, times, state, law.wrench(state, reference))
        track.add(times, {"lift": law.demand(state, reference).force[2]})

    def limit_charts(self, charts: TimeCharts, planned: Track | None) -> list[Chart]:
        tracks, drawn = charts.tracks_or(planned), []
        if rotors := self.scenario.vehicle.rotors:
            forces = []
            for index in range(len(rotors.spins)):
                name = f"rotor {index + 1}"
                forces += charts.curves(name, name, COLOURS[index % len(COLOURS)], tracks)
            forces += charts.level((rotors.min_thrust, rotors.max_thrust), "limits", LIMIT)
            caption = "What the commands ask of each rotor, before any clipping."
            drawn.append(charts.chart("Rotors", caption, "N", forces))
        caption = "The vertical part of the desired force, which the proof keeps above zero."
        lifts = charts.curves("lift", "desired", tracks=tracks) + charts.level(0.0, "limit", LIMIT)
        return [*drawn, charts.chart("Lift", caption, "N", lifts)]

    def start_sections(self, plan: Plan) -> dict[str, list[Chart]]:
        if self.certificate is None or plan.join is not None:
            return {}
        return {"The initial set": initial_set_charts(plan, self.certificate.initial_set)}


class WatchedView(GeometricView):
    uncovered = "left the assumed tilt or the rotors' range"

    def error_charts(self, charts: TimeCharts) -> list[Chart]:
        traces = charts.curves("tilt", "flown")
        traces += charts.level(self.scenario.uncertainty.tilt, "assumed", LIMIT)
        caption = "From the desired force to the thrust. This limit is assumed, not proved."
        return [charts.chart("Tilt error", caption, "rad", traces)]


class PublishedView(GeometricView):
    def signals(self, plan: Plan, times: Array, state: State) -> dict[str, Array]:
        law, vehicle, reference = self.law, self.scenario.vehicle, plan.trajectory.sample(times)
        position = np.subtract(state.position, reference.position)
        velocity = np.subtract(state.velocity, reference.velocity)
        psi, attitude, rate = map(np.array, attitude_errors(state, law.demand(state, reference)))
        gains, least_moment = law.gains, float(np.linalg.eigvalsh(vehicle.inertia)[0])
        c1 = cross_weight(gains.kp, gains.kv, vehicle.mass, gains.gamma1)
        c2 = cross_weight(gains.kr, gains.kw, least_moment, gains.gamma2)
        v1 = (gains.kp * position**2 + vehicle.mass * velocity**2) / 2 + c1 * position * velocity
        v2 = rate * multiply(law.inertia, rate) / 2 + c2 * attitude * rate
        lyapunov = (v1 + v2).sum(axis=0) + gains.kr * psi
        return super().signals(plan, times, state) | {"lyapunov": lyapunov}

    def error_charts(self, charts: TimeCharts) -> list[Chart]:
        if not (self.certificate and charts.tracks_or(None)):
            return []
        traces = charts.curves("lyapunov", "flown")
        traces += charts.level(self.certificate.figures["Lu"] ** 2, "proved bound", BOUND)
        caption = "The published method's V = V₁ + V₂, against Lu²."
        return [charts.chart("Lyapunov function", caption, "J", traces)]
