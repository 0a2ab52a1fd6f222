"""What a report shows of any route."""

from dataclasses import asdict

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import Reference, State
from quad_reach_avoid.report.charts import TimeCharts
from quad_reach_avoid.report.content import Chart, Table
from quad_reach_avoid.report.tables import norm_tables, numbers
from quad_reach_avoid.report.track import Track


class View:
    shares_heading = "m; they overlap"
    uncovered = "broke an assumption"  # what the flights did that the guarantee has left
    estimate_sign = 1  # the bound on the estimate is the true state's, plus this times its error

    def __init__(self, scenario: Scenario, certificate: Certificate | None) -> None:
        self.scenario, self.certificate = scenario, certificate

    def facts(self, plan: Plan) -> dict[str, str]:
        return {"method": plan.certificate.method}

    def signals(self, plan: Plan, times: Array, state: State) -> dict[str, Array]:
        """Return curves for the charts below, from a stretch flown on the plan."""
        return {}

    def add_planned(self, track: Track, plan: Plan, times: Array, reference: Reference) -> None:
        """Add what the curve asks of a vehicle with no error."""
        track.add_motion(plan, times, State(reference.position, reference.velocity), None)

    def error_charts(self, charts: TimeCharts) -> list[Chart]:
        return []

    def limit_charts(self, charts: TimeCharts, planned: Track | None) -> list[Chart]:
        return []

    def flight_sections(self, charts: TimeCharts) -> dict[str, list[Chart]]:
        """Return charts of what the monitor judged in a recorded flight."""
        return {}

    def start_sections(self, plan: Plan) -> dict[str, list[Chart]]:
        return {}

    def tables(self) -> list[Table]:
        """The keys and units are those of a scenario file."""
        tables, certificate = [], self.certificate
        if certificate:
            shares = dict(sorted(certificate.shares.items(), key=lambda share: -share[1]))
            tables.append(
                numbers("The tube's width that each term costs", self.shares_heading, shares)
            )
        budget = {term: size for term, size in asdict(self.scenario.uncertainty).items() if size}
        tables += norm_tables(self.scenario.limits) + self._law_tables()
        tables.append(numbers("Uncertainty", "bound, SI", budget))
        tables.append(numbers("Initial set", "value, SI", self._start_sizes()))
        if certificate:
            tables.append(numbers("The proof's constants", "value", dict(certificate.figures)))
        return tables

    def _law_tables(self) -> list[Table]:
        gains = self.scenario.gains
        return [numbers("Gains", "value", asdict(gains))] if gains else []

    def _start_sizes(self) -> dict[str, float]:
        return asdict(self.scenario.initial_set)
