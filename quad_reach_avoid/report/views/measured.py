"""The measured route in a report: its budget, its model and its residuals."""

import numpy as np

from quad_reach_avoid.certify.measured.start import start_sizes
from quad_reach_avoid.control.thrust_vector import needed_force
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Tolerances
from quad_reach_avoid.model.state import Reference
from quad_reach_avoid.report.charts import TimeCharts
from quad_reach_avoid.report.content import Chart, Table
from quad_reach_avoid.report.residual_charts import SECTION, tracked_residual_charts
from quad_reach_avoid.report.tables import measured_tables
from quad_reach_avoid.report.track import Track
from quad_reach_avoid.report.views.plain import View

_START_ERRORS = ("position", "velocity", "acceleration: g times attitude")


class MeasuredView(View):
    shares_heading = "m"
    uncovered = "raised the alarm"
    estimate_sign = -1  # it proves its bound for the estimate, and then adds the error

    def facts(self, plan: Plan) -> dict[str, str]:
        return {"route": "measured"}

    def add_planned(self, track: Track, plan: Plan, times: Array, reference: Reference) -> None:
        super().add_planned(track, plan, times, reference)
        thrust = np.linalg.norm(needed_force(self.scenario.given_measured, reference), axis=0)
        track.add(times, {"thrust": self.scenario.vehicle.mass * thrust})

    def flight_sections(self, charts: TimeCharts) -> dict[str, list[Chart]]:
        return {SECTION: tracked_residual_charts(self.scenario.given_measured, charts)}

    def _law_tables(self) -> list[Table]:
        return measured_tables(self.scenario.given_measured) + super()._law_tables()

    def _start_sizes(self) -> dict[str, float]:
        starts = self.scenario.initial_set
        if not isinstance(starts, Tolerances):
            return super()._start_sizes()
        return dict(zip(_START_ERRORS, start_sizes(starts), strict=False))
