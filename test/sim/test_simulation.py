import math
from dataclasses import replace

import numpy as np
import pytest

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.verify import verified
from quad_reach_avoid.formats.plan.file import save_plan
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import yaw_of
from quad_reach_avoid.model.certificate import Certificate, ErrorBounds, Errors, ReferenceLimits
from quad_reach_avoid.model.plan import Join, Plan, Segment
from quad_reach_avoid.model.scenario import Limits, Start, Target, Tolerances, Uncertainty, World
from quad_reach_avoid.planning.planner import plan, plan_within
from quad_reach_avoid.sim.search import Effort, search
from quad_reach_avoid.sim.simulation import sample_flights, simulate
from support.simulation import BUDGET, LEE, LEE_GAINS, QUAD, open_air, there_and_back

PAPER = load_scenario("paper")
EXACT_START = Tolerances(0.0, 0.0, 0.0, 0.0)


def short_hop(yaw=0.0, target_yaw=None):
    target = Target(Box([2.2, 1, 1], [3.4, 3, 3]), yaw=target_yaw)
    world = World(Box([0, 0, 0], [5, 5, 5]), BoxSet.of([Box([0, 3, 0], [1, 4, 5])]))
    scenario = replace(PAPER, world=world, start=Start([2, 2, 2], yaw=yaw), targets=(target,))
    scenario = resolve(scenario, "published")
    return plan_within(scenario, bound_errors(scenario, "published"))


@pytest.fixture(scope="module")
def hop():
    return short_hop()


def claiming(position=9.0, starts=EXACT_START):
    errors = ErrorBounds.constant(Errors(position, 9.0, 99.0))
    return Certificate("robust", starts, errors, ReferenceLimits([-1] * 3, [1] * 3), (0.0, 99.0))


def attack(scenario, certificate, effort=Effort(0, 2, 60)):  # noqa: B008
    return search(scenario, certificate, there_and_back(1.0, 0.0, size=0.0), 2.0, effort)


def test_a_thousand_starts_keep_the_published_bounds_in_the_papers_scenario():
    result = simulate(plan(PAPER, "published"), starts=1000, rounds=2)
    assert result.held and result.flights == 1400
    assert {"clearance", "room in the target", "thrust"} <= {c.name for c in result.conditions}
    # The first is the initial set's own extent, √(v1_max [M1⁻¹]₁₁).
    assert result.worst() == pytest.approx((0.219, 0.496, 4.29), rel=2e-3)


@pytest.mark.parametrize(
    ("yaw", "target_yaw"),
    [(0.8, None), (math.pi, None), (-math.pi, None), (math.radians(179), math.radians(-179))],
)
def test_any_yaw_keeps_the_bound_with_no_spin(yaw, target_yaw):
    planned = short_hop(yaw, target_yaw)
    assert simulate(planned, starts=40, rounds=0).held
    _, states, _ = sample_flights(planned, 4)
    rotations = np.moveaxis(np.array(states.rotation), (0, 1), (-2, -1))
    yaws = np.unwrap([[yaw_of(rotation) for rotation in row] for row in rotations], axis=0)
    assert np.ptp(yaws, axis=0).max() < 0.15
    assert np.cos(yaws[-1] - (target_yaw or yaw)).min() > math.cos(0.01)


def test_the_search_reaches_the_known_worst_case_of_a_resonant_loop():
    """Vertically the loop is a mass on a spring, whose worst error is coth(πζ/2√(1-ζ²)) d/kp."""
    gains = replace(LEE_GAINS, kv=4.0)
    damping = gains.kv / 2 / math.sqrt(gains.kp * LEE.mass)
    exact = 0.7 / gains.kp / math.tanh(math.pi * damping / 2 / math.sqrt(1 - damping**2))
    found = attack(open_air(LEE, gains, Uncertainty(force=0.7)), claiming()).worst().position
    assert found > 0.97 * exact > 2.5 * 0.7 / gains.kp


def test_the_search_beats_random_flights_and_reaches_the_linear_floor():
    budget = replace(BUDGET, drag=0.0, mass=0.0, thrust=0.0)
    aimed = attack(open_air(uncertainty=budget), claiming(0.2))
    blind = attack(open_air(uncertainty=budget), claiming(0.2), Effort(60, 0))
    assert aimed.worst().position == pytest.approx(0.21, abs=0.01)
    assert "position error" in [condition.name for condition in aimed.failures]
    assert blind.held


def test_a_saturated_rotor_is_found():
    weak = replace(QUAD, rotors=replace(QUAD.rotors, max_thrust=5.5))
    result = attack(open_air(weak), claiming(), Effort(0, 1, 20))
    assert "most rotor force" in [condition.name for condition in result.failures]


def test_a_flight_counts_only_while_it_keeps_an_assumed_tilt():
    def attacked(tilt):
        budget = Uncertainty(torque=0.2, period=0.01, tilt=tilt)
        return attack(open_air(uncertainty=budget), claiming(), Effort(0, 1, 40))

    loose, tight, impossible = attacked(1.0), attacked(0.05), attacked(1e-6)
    assert 0 < tight.uncovered < 40 and tight.held
    assert tight.worst().position < 0.7 * loose.worst().position
    assert impossible.uncovered == 40 and not impossible.held


def test_an_unstable_loop_fails_and_does_not_crash():
    result = attack(open_air(QUAD, LEE_GAINS), claiming(), Effort(4, 2, 8))
    assert result.worst().position > 9 and not result.held


def test_a_bound_cut_just_below_the_worst_flight_is_caught():
    scenario = resolve(PAPER, "published")
    certificate = bound_errors(scenario, "published")
    cut = replace(certificate, errors=ErrorBounds.constant(Errors(0.218, 0.494, 4.27)))
    names = [condition.name for condition in attack(scenario, cut).failures]
    assert names == ["position error", "velocity error", "feedback force"]


def test_a_segment_shorter_than_a_step_is_flown_whole():
    """The ideal vehicle follows 3 m/s² that come within 16 ms, which must not pass for an error."""
    exact, limits = Tolerances(1e-6, 1e-6, 1e-6, 1e-6), Limits([3] * 3, acceleration=[11, 1, 1])
    scenario = open_air(LEE, LEE_GAINS, Uncertainty(), initial_set=exact, limits=limits)
    certificate, segments, place, speed = bound_errors(scenario), [], 0.0, 0.0
    for seconds, pushes in (0.016, [0, 0, 0, 1.5, 3, 3, 3]), (0.875, [3, 3, 3, -9.192, 0, 0, 0]):
        speeds = speed + np.cumsum([0, *pushes]) * seconds / 7
        places = place + np.cumsum([0, *speeds]) * seconds / 8
        points, (place, speed) = np.outer(places, [1, 0, 0]), (places[-1], speeds[-1])
        segments.append(Segment(seconds, points, Box.around(points), *certificate.errors.peak[:2]))
    abrupt = verified(Plan(scenario, certificate, tuple(segments)))
    assert certificate.errors.peak.position < 1e-3 and simulate(abrupt, starts=4, rounds=0).held


def test_the_world_is_checked_by_flying_through_it(hop):
    on_the_way = Box.around(hop.trajectory.at(hop.duration / 2).position).grown(0.02)
    world = World(Box([0, 0, 1.9], [5, 5, 5]), BoxSet.of([on_the_way]))
    elsewhere = Target(Box([4, 4, 4], [5, 5, 5]))
    limits = replace(hop.scenario.limits, velocity=[0.1] * 3, thrust=43.0)
    scenario = replace(hop.scenario, world=world, targets=(elsewhere,), limits=limits)
    failures = simulate(replace(hop, scenario=scenario), starts=50, rounds=0).failures
    expected = {"clearance", "room inside the bounds", "room in the target", "speed on an axis"}
    assert {condition.name for condition in failures} == expected | {"thrust"}


def test_the_command_prints_the_worst_errors_beside_the_bounds(cli, hop, tmp_path):
    save_plan(hop, tmp_path / "plan.json")
    arguments = "simulate", tmp_path / "plan.json", "--starts", 20, "--rounds", 0
    result = cli(*arguments, "--json")
    assert result.code == 0 and result.json()["held"]
    assert 0.1 < result.json()["worst"]["position"] < result.json()["bounds"]["position"]
    text = cli(*arguments, "--verbose").out
    assert f"{result.json()['worst']['position']:.4g}" in text and "0.3374" in text


def test_the_command_fails_a_tube_that_is_too_narrow(cli, hop, tmp_path):
    segments = tuple(replace(segment, position_error=0.1) for segment in hop.segments)
    save_plan(replace(hop, segments=segments), tmp_path / "plan.json")
    result = cli("simulate", tmp_path / "plan.json", "--starts", 20, "--rounds", 0)
    assert result.code == 1 and "position error in the tube" in result.err


def test_the_command_refuses_bad_input(cli, hop, tmp_path):
    save_plan(hop, tmp_path / "plan.json")
    save_plan(replace(hop, join=Join(1.0, hop.id)), tmp_path / "replan.json")
    for arguments, cause in [
        ((tmp_path / "absent.json",), "absent.json"),
        ((tmp_path / "plan.json", "--starts", 0), "starts"),
        ((tmp_path / "replan.json",), "replan"),
    ]:
        result = cli("simulate", *arguments)
        assert result.code == 2 and cause in result.err
