"""The reports of the measured route."""

from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.formats.bags.replaying import BagReplay
from quad_reach_avoid.replay.recording import Command, Sample, Text
from quad_reach_avoid.report.bag_report import bag_report
from quad_reach_avoid.report.page import render
from quad_reach_avoid.report.plan_report import plan_report
from quad_reach_avoid.report.residual_charts import SECTION, residual_charts
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.measured import measured_plan


def curves(charts):
    return {
        (chart.title, trace["name"]): np.array([y for y in trace["y"] if y is not None])
        for chart in charts
        for trace in chart.figure["data"]
    }


def all_curves(report):
    assert report.verdict in render(report)
    return curves(chart for section in report.charts.values() for chart in section)


def test_a_plan_alone_shows_the_thrust_that_it_needs_and_its_budget():
    plan = measured_plan()
    report = plan_report(plan, "plan", starts=0)
    assert (report.verdict, report.tone, report.facts["route"]) == ("Certified", "good", "measured")
    thrust = all_curves(report)["Thrust", "commanded"]
    assert thrust[0] == pytest.approx(plan.scenario.vehicle.weight, abs=0.01)
    assert thrust[0] + 1 < thrust.max() < plan.certificate.thrust[1]
    tables = {table.title: table.rows for table in report.tables}
    assert ("force, m/s²", "0.15", "0.25") in tables["The budget"]


def test_simulated_flights_are_drawn_inside_the_bound():
    report = plan_report(measured_plan(), "plan", starts=3)
    drawn = all_curves(report)
    bound = drawn["Position error", "proved bound"].max()
    assert report.good and bound / 10 < drawn["Position error", "flown"].max() < bound


def gusty_flight():
    flight = Rehearsal(measured_plan())
    yield measured_plan()
    while flight.status.phase is not Phase.LEFT:
        if flight.status.phase is Phase.FLYING and flight.status.time > 1.0:
            calm = flight.vehicle.disturbances
            flight.vehicle.disturbances = replace(calm, force=(0.0, 0.0, 1.0))
        yield Sample(flight.stamp, state := flight.vehicle.measure())
        status = flight.step(state)
        yield Command(status.stamp, status.wrench)
        yield Text("status", status.to_json())
        assert flight.stamp < 20e9


def test_a_bag_shows_which_residual_raised_the_alarm(tmp_path):
    write_flight(tmp_path / "bag", gusty_flight())
    report = bag_report(BagReplay(tmp_path / "bag"), "bag")
    drawn = all_curves(report)
    over = [
        chart.title
        for chart in report.charts[SECTION]
        if drawn[chart.title, "flown"].max() > drawn[chart.title, "budget: the alarm"][0]
    ]
    assert not report.good and len(report.charts[SECTION]) == 6
    assert over == ["Vertical force residual"]
    assert drawn["Vertical force residual", "certified"] == pytest.approx(1.25 * 0.25)
    narrowed = drawn["Position error", "proved bound"] - 0.03
    assert drawn["Position error", "less estimate error"] == pytest.approx(narrowed, abs=1e-4)


def test_arrays_are_drawn_in_the_order_of_the_peaks():
    peaks = np.arange(1.0, 7.0).reshape(3, 2, 1) * np.ones(5)
    drawn = curves(residual_charts(measured_plan().scenario.measured, np.arange(5), peaks))
    assert drawn["Vertical drift residual", "flown"] == pytest.approx(2)
    assert drawn["Horizontal steering residual", "flown"] == pytest.approx(5)
    assert drawn["Horizontal steering residual", "budget: the alarm"] == pytest.approx(1.2)
