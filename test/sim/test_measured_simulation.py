from dataclasses import replace

import numpy as np
import pytest

from benchmarks.measured_soundness import cut, rising_force
from quad_reach_avoid.formats.plan.file import save_plan
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import World
from quad_reach_avoid.report.simulated import simulated_tracks
from quad_reach_avoid.sim.measured import attacks as kind
from quad_reach_avoid.sim.measured.attacks import Attacks
from quad_reach_avoid.sim.measured.batch import fly_batch
from quad_reach_avoid.sim.simulation import sample_flights, simulate
from quad_reach_avoid.sim.task_judge import true_errors
from support.measured import measured_plan


def test_no_attack_leaves_the_tube_unannounced_and_riders_come_close():
    found = simulate(measured_plan(), starts=120, rounds=1)
    assert found.held and found.flights == 320 and 100 < found.uncovered < 300
    assert found.alarms.escapes == 0 and 0.75 < found.alarms.share < 1
    # The estimate errs by all that is allowed, and interpolation adds little.
    assert found.alarms.position_estimate == pytest.approx(0.031, abs=0.0011)


def test_a_cut_tube_and_an_unmapped_wall_are_caught(cli, tmp_path):
    plan = cut(measured_plan(), 0.7)
    wall = BoxSet.of([Box([4, -8, 0], [4.1, 8, 8])])
    scenario = replace(plan.scenario, world=World(plan.scenario.world.bounds, wall))
    save_plan(replace(plan, scenario=scenario), tmp_path / "plan.json")
    result = cli("simulate", tmp_path / "plan.json", "--starts=8", "--rounds=1", "--json")
    found = result.json()
    assert result.code == 1 and not found["held"] and found["alarms"]["escapes"] > 10
    broken = {condition["name"] for condition in found["conditions"] if not condition["holds"]}
    assert broken == {"position error in the tube", "clearance"}


def test_every_hard_blow_alarms_and_one_in_a_stall_outruns_the_proof():
    plan, random = measured_plan(), np.random.default_rng(0)
    blows = np.array([kind.NO_BLOW, *range(kind.STEP, kind.JUMPS + 1), kind.STEP])
    calm, ones = (
        Attacks.at_random(plan.scenario, 0 * blows + kind.CALM, 1.0, random),
        blows * 0 + 1.0,
    )
    blind = np.append(0 * ones[1:], 0.1)
    attacks = calm._replace(
        blow=blows, onset=0.5 * ones, strength=100 * ones, parts=calm.parts | True, blind=blind
    )
    steps = list(fly_batch(plan.scenario, plan.trajectory, attacks, 1.0, random))
    assert steps[-1].alarmed.tolist() == (blows != kind.NO_BLOW).tolist()
    assert all(step.moment.covered.all() for step in steps if step.moment.time <= 0.49)
    unproved = [s.moment for s in steps if s.unwarned[-1] and not s.moment.covered[-1]]
    assert [unproved[0].time, unproved[-1].time] == pytest.approx([0.505, 0.6])
    assert true_errors(unproved[-1])[1, -1] > plan.certificate.errors.peak.velocity


def test_sampled_flights_keep_the_budget_and_reach_the_target():
    plan = measured_plan()
    times, states, commands = sample_flights(plan, 6)
    assert times[0] == 0 and commands.thrust.shape == (len(times), 6)
    assert plan.scenario.targets[0].box.contains(np.array(states.position)[:, -1].T)
    tracks, found = simulated_tracks(plan, plan.certificate, 20, 0)
    assert found.held and not found.uncovered and len(tracks) == 20


def test_a_slowly_rising_force_is_stopped_inside_the_tube():
    at_alarm, in_stop, seconds = rising_force(measured_plan(), "rates", 1.0, (1, 0, 0), 0)
    assert 0 < at_alarm <= in_stop < 1 and seconds >= 1
