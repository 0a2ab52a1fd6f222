"""No command's word on a plan is kinder than the facts."""

from dataclasses import replace

import pytest

from quad_reach_avoid import save_plan
from quad_reach_avoid.certify.provisos import headline
from quad_reach_avoid.cli.plan_summary import describe_plan
from quad_reach_avoid.model.plan import Join
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.report.plan_report import plan_report
from support.plans import hop, published_hop, quick_hop
from support.recordings import x500_plan


@pytest.mark.parametrize(
    ("made", "verdict", "tone"),
    [
        (quick_hop, "Certified", "good"),
        (published_hop, "Certified only for an ideal vehicle", "caveat"),
        (x500_plan, "Certified only while the assumed tilt holds", "caveat"),
    ],
)
def test_the_page_and_verify_name_the_condition(cli, tmp_path, made, verdict, tone):
    report = plan_report(made(), "plan", starts=0)
    assert (report.verdict, report.tone, report.good) == (verdict, tone, True)
    save_plan(made(), tmp_path / "plan.json")
    result = cli("verify", tmp_path / "plan.json")
    assert result.code == 0 and result.out.startswith(f"{verdict}: ")


def test_every_condition_is_named():
    assert headline(hop(uncertainty=Uncertainty(force=1.0, tilt=0.1))) == (
        "Certified only for continuous control, and only while the assumed tilt holds"
    )


def test_a_stop_is_not_called_a_flight():
    stop = replace(quick_hop(), join=Join(1.0, "parent", braking=True))
    assert "a stop short of the targets" in describe_plan(stop).lines()[0]


def test_flights_that_leave_the_assumed_tilt_have_the_first_word(cli, tmp_path):
    save_plan(x500_plan(), plan := tmp_path / "plan.json")
    result = cli("report", plan, "-o", tmp_path / "out.html", "--json")
    assert result.code == 0 and result.json()["good"] and result.json()["caveat"]
    assert result.json()["verdict"].startswith("Not covered in ")
    result = cli("simulate", plan, "--starts", 20, "--rounds", 0)
    assert result.code == 0 and "NOT covered" in result.lines[0]
    assert "Every bound held" not in result.out
