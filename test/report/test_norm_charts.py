"""Limits by norm in a report, against differences of the planned positions."""

from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.model.scenario import Norms
from quad_reach_avoid.report.plan_report import plan_report
from support.recordings import short_plan


def charts_of(report):
    return {chart.title: chart.figure["data"] for each in report.charts.values() for chart in each}


def test_each_norm_is_drawn_against_its_limit_and_listed():
    plan = short_plan()
    norms = {"velocity_norms": Norms(horizontal=2.5, down=1), "acceleration_norms": Norms(norm=4)}
    limits = replace(plan.scenario.limits, **norms)
    report = plan_report(replace(plan, scenario=replace(plan.scenario, limits=limits)), "a", 0)
    times, step = np.linspace(0, plan.end_time, 2000, retstep=True)
    velocity = np.diff(plan.trajectory.sample(times).position) / step
    expected = {
        "Speed by norm": {
            "horizontal": np.hypot(*velocity[:2]).max(),
            "horizontal limit": 2.5,
            "downward": max(-velocity[2].min(), 0),
            "downward limit": 1,
        },
        "Planned acceleration by norm": {
            "total": np.linalg.norm(np.diff(velocity) / step, axis=0).max(),
            "total limit": 4,
        },
    }
    for title, peaks in expected.items():
        drawn = {t["name"]: np.nanmax(np.array(t["y"], float)) for t in charts_of(report)[title]}
        assert drawn == pytest.approx(peaks | {"zero": 0}, abs=0.005)
    [table] = [table for table in report.tables if table.title == "Limits by norm"]
    assert ("downward speed, m/s", "1") in table.rows and len(table.rows) == 3
    assert not set(expected) & set(charts_of(plan_report(plan, "a", 0)))
