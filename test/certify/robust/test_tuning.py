from dataclasses import replace

import pytest
import yaml

from quad_reach_avoid.certify.certificate import resolve
from quad_reach_avoid.certify.robust.limits import at_pace
from quad_reach_avoid.certify.robust.stability import delay_margin
from quad_reach_avoid.certify.robust.theorem import Prover
from quad_reach_avoid.certify.robust.tuning import tune
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Uncertainty
from support.simulation import BUDGET, LEE, LEE_GAINS, QUAD, open_air


def tube(scenario, gains):
    scenario = replace(scenario, gains=gains)
    return Prover(scenario).certify(at_pace(scenario, 0.5)).errors.over(3.0).position


def test_tuned_gains_beat_the_papers_against_wind_and_keep_the_margin():
    scenario = open_air(LEE, None, Uncertainty(force=0.7, torque=0.06))
    gains = resolve(scenario).gains
    assert tube(scenario, gains) < tube(scenario, LEE_GAINS) / 2
    assert delay_margin(LEE, gains, scenario.uncertainty) >= 0.01


def test_an_assumed_tilt_is_not_tuned_out_of_reach():
    budget = replace(BUDGET, drag=0.0, tilt=0.08)
    scenario = open_air(QUAD, None, budget)
    gains = tune(scenario, margin=0.03)
    assert delay_margin(QUAD, gains, budget) >= 0.03
    pull = gains.kp * budget.position + gains.kv * budget.velocity
    assert budget.torque / gains.kr + pull / QUAD.weight + budget.attitude < budget.tilt
    assert tube(scenario, gains) < tube(scenario, Gains(4, 3, 1.5, 0.25))


def test_a_loop_with_no_delay_gets_gains_gentle_enough_for_its_noise():
    noise = replace(BUDGET, drag=0, mass=0, thrust=0, period=0, latency=0, motor_lag=0)
    scenario = open_air(QUAD, None, noise)
    tuned = replace(scenario, gains=tune(scenario))
    assert Prover(tuned).certify(at_pace(tuned, 0.1)).errors.settled.position < 3.0


def test_a_budget_that_no_gains_certify_is_refused_with_its_cause():
    with pytest.raises(NotCertified, match=r"uncertainty\.force"):
        tune(open_air(LEE, None, Uncertainty(force=100.0)))


def test_the_command_prints_gains_that_a_scenario_can_take(cli):
    result = cli("tune", "paper", "--delay-margin", "0.03")
    assert result.code == 0
    gains = Gains(**yaml.safe_load(result.out)["gains"])
    assert delay_margin(LEE, gains, Uncertainty()) >= 0.03


def test_the_command_tunes_the_published_bound_too(cli):
    result = cli("tune", "paper", "--method", "published", "--json").json()
    assert result["method"] == "published"
    assert result["peak"] == result["settled"]


@pytest.mark.parametrize(
    "options", [("--delay-margin", "-1"), ("--delay-margin", "0.01", "--method", "published")]
)
def test_a_margin_that_makes_no_sense_is_bad_input(cli, options):
    result = cli("tune", "paper", *options)
    assert result.code == 2
    assert "margin" in result.err
