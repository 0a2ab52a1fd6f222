"""Made-up logs of simulated flights, judged by their ground truth."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.departures import departures
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import Target
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.planning.replanner import brake, replan
from quad_reach_avoid.sitl.judging import Flown, judge, plans_in_force
from quad_reach_avoid.sitl.true_log import read_true_flight
from quad_reach_avoid.sitl.true_outcome import clearance
from support import px4_plans
from support.measured import measured_plan
from support.px4_plans import open_scenario, short_plan
from support.sitl_log import BODY_HEIGHT, START, estimates, write_sitl_log
from support.solids import plan_among, ramp, slanted_wall


@pytest.fixture
def judged(tmp_path):
    def run(plans=None, end=None, misread=None, origin=(0, 0, 0), **log):
        plans = plans or [short_plan()]
        end = end or departures(plans[-1])[-1] + 1
        heard = estimates(plans, end)
        heard = [(t, misread(t - START, state)) for t, state in heard] if misread else heard
        file = write_sitl_log(tmp_path / "flight.ulg", plans, end, **log)
        flight = read_true_flight(file, origin, BODY_HEIGHT)
        return judge(flight, Flown(plans, START, START + end, [h for h in heard if h[1]]))

    return run


def bump(offset, at):
    return lambda time: np.multiply(offset, np.exp(-(((time - at) / 0.4) ** 2)))


def with_obstacle(original, low, high):
    world = replace(original.scenario.world, obstacles=BoxSet.of([Box(low, high)]))
    return replace(original, scenario=replace(original.scenario, world=world))


def test_a_flight_on_its_plan_passes_and_its_errors_are_zero(judged):
    truth, figures = judged()
    assert (truth.missed, truth.uncovered) == ("", ())
    values = {name: condition["value"] for name, condition in figures["conditions"].items()}
    assert max(value for name, value in values.items() if "error" in name) < 1e-3
    assert (values["period at the motors"], values["latency to the motors"]) == (0.01, 0.008)
    assert values["true clearance"] == pytest.approx(4.5 - 0.39, abs=0.01)
    assert figures["afterwards"]["modes"] == [4] and "at most 0.000 m" in truth.account


def test_a_wrong_origin_shows_though_the_estimate_is_on_the_plan(judged):
    truth, figures = judged(astray=lambda _: np.array([-0.5, -1.0, -0.39]))
    assert "outside the target" in truth.missed and "at most 1.184 m" in truth.account
    assert [reason.split(" is ")[0] for reason in truth.uncovered] == [
        "true position error",
        "position estimate's error",
    ]
    assert figures["share_of_tube"] > 1


def test_the_truth_is_moved_by_its_own_origin(judged):
    truth, _ = judged(astray=lambda _: np.array([-1.0, 2.0, 0.0]), origin=(1, -2, 0))
    assert (truth.missed, truth.uncovered) == ("", ())


def test_leaving_the_tube_for_a_moment_uncovers_a_flight_that_arrives(judged):
    bound = short_plan().segment_at(1.0).position_error
    for share in 0.98, 1.02:
        truth, _ = judged(astray=bump([0, 0, share * bound], 1.0))
        outside = any("true position error" in reason for reason in truth.uncovered)
        assert not truth.missed and outside == (share > 1)


@pytest.mark.parametrize("name", ["position", "velocity", "attitude", "rate"])
def test_each_error_of_the_estimate_is_held_to_its_budget(judged, name):
    def misread(time, state):
        error = [0, share * getattr(short_plan().scenario.uncertainty, name) * (time == 1), 0]
        if name == "attitude":
            return state._replace(rotation=state.rotation @ Rotation.from_rotvec(error).as_matrix())
        return state._replace(**{name: np.add(getattr(state, name), error)})

    share = 0.9
    assert judged(misread=misread).truth.uncovered == ()
    share = 1.1
    (reason,) = judged(misread=misread).truth.uncovered
    assert reason.startswith(f"{name} estimate's error") and "at 1.00 s" in reason


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"delay": lambda t: 0.04 if t == 1 else 0.008}, "latency to the motors is 0.04 s"),
        ({"delay": lambda t: None if 1 < t < 1.05 else 0.008}, "period at the motors is 0.05 s"),
        ({"delay": lambda t: None if t > 2 else 0.008}, "period at the motors"),
        ({"keep": lambda t: not 1 < t < 1.3}, "true position has a gap of 0.30 s"),
        ({"keep": lambda t: t < 2}, "log ends"),
        ({"keep": lambda t: t > 1}, "does not hold the plan's start"),
        ({"keep": lambda t: t < -0.5}, "does not hold the plan's start"),
        ({"dropout": 1.0}, "dropped data"),
        ({"misread": lambda t, state: state if t > 0.5 else None}, "heard has a gap"),
        ({"misread": lambda t, state: None}, "heard no odometry"),
    ],
)
def test_bad_timing_and_what_the_log_cannot_show_uncover_the_flight(judged, changes, expected):
    assert expected in "; ".join(judged(**changes).truth.uncovered)


def test_the_measured_route_is_held_to_its_tube_and_its_estimate_but_to_no_timing(judged):
    flown = measured_plan()

    def tilted(_, state):
        return state._replace(rotation=np.eye(3), rate=(1, 0, 0))

    truth, figures = judged([flown], delay=lambda _: 0.06, misread=tilted)
    assert truth[:2] == ("", ()) and figures["worst_estimated_error"] < 1e-6
    wanted = flown.trajectory.sample(np.linspace(0, flown.end_time, 500))
    for name, series in ("speed", wanted.velocity), ("acceleration", wanted.acceleration):
        top = np.linalg.norm(series, axis=0).max()
        assert figures[f"top_{name}"] == pytest.approx(top, rel=0.05)

    truth, _ = judged([flown], astray=bump([0, 0, 1], 1.0))
    assert len(truth.uncovered) == 4

    def shifted(_, state):
        return state._replace(position=np.add(state.position, [0, 0.02, 0]))

    assert judged([flown], misread=shifted).figures["worst_estimated_error"] == pytest.approx(0.02)


def test_a_command_that_is_only_repeated_is_not_late_but_one_completed_late_is(judged):
    assert judged(again=0.7).truth.uncovered == ()
    assert "latency to the motors is 0.04 s" in str(judged(again=0.6).truth.uncovered)


def test_what_happens_off_the_plan_breaks_no_budget(judged):
    end = short_plan().end_time + 1
    truth, _ = judged(delay=lambda t: 0.008 if -0.1 < t < end + 0.01 else 0.1, dropout=-0.5)
    assert truth.uncovered == ()


@pytest.mark.parametrize(("at", "when"), [(1.0, "obstacle)"), (-0.6, "before"), (7.0, "after")])
def test_a_collision_is_a_miss_whenever_it_happens(judged, at, when):
    roofed = with_obstacle(short_plan(), [-5, -8, 6], [12, 5, 7])
    at = min(at, roofed.end_time + 3)
    assert not judged([roofed]).truth.missed
    missed = judged([roofed], astray=bump([0, 0, 1.3], at)).truth.missed
    assert "collided" in missed and when in missed


def test_what_the_vehicle_stood_on_is_no_collision(judged):
    x, y, z = px4_plans.START
    table = with_obstacle(short_plan(), [x - 1, y - 1, 0], [x + 1, y + 1, z - 1.227])
    assert not judged([table], astray=lambda t: np.array([0, 0, min(t, 0)])).truth.missed


def test_a_flight_that_ends_early_missed_even_inside_the_target(judged):
    assert "before its plan did" in judged(end=short_plan().end_time - 0.2).truth.missed


def test_each_target_must_be_truly_visited_for_its_dwell(judged):
    first = Target(Box([3, -3, 3.5], [5, -1, 5.5]), dwell=1.0)
    tour = plan(replace(open_scenario(), targets=(first, Target(Box([3, 1, 3.5], [5, 3, 5.5])))))
    assert not judged([tour]).truth.missed
    leaves = tour.end_time - 1

    def darting(time):
        return np.array([0, 0, 1.6 * (time < leaves) * (time % 0.8 < 0.2)])

    assert "never in target 1 for 1 s" in judged([tour], astray=darting).truth.missed


def test_a_replan_is_judged_from_its_join_on(judged):
    first = short_plan()
    goal = replace(first.scenario, targets=(Target(Box([3, -6, 3.5], [5, -4, 5.5])),))
    second = replan(first, 1.0, goal, "flight")
    stop = brake(first, 1.0, first.scenario, "flight")
    heard = {each.id: each for each in (stop, second, first)}
    assert plans_in_force(heard, second.id) == [first, second]
    assert plans_in_force({second.id: second}, second.id) == []

    assert judged([first, second]).truth[:2] == ("", ())
    assert judged([first, stop]).truth[:2] == ("the last plan only stopped the vehicle", ())

    def on_the_first(time):
        return np.subtract(first.trajectory.at(time)[0], second.trajectory.at(time)[0]) * (time > 1)

    assert "outside the target" in judged([first, second], astray=on_the_first).truth.missed


def test_a_log_that_is_no_use_is_named(tmp_path):
    whole = write_sitl_log(tmp_path / "a.ulg", [short_plan()], 1.0).read_bytes()
    cases = {b"": "cannot be read", whole.replace(b"actuator_m", b"actuator_n"): "lacks actuator_"}
    for content, expected in cases.items():
        (tmp_path / "a.ulg").write_bytes(content)
        with pytest.raises(BadInput, match=expected):
            read_true_flight(tmp_path / "a.ulg", (0, 0, 0), BODY_HEIGHT)
    (tmp_path / "a.ulg").write_bytes(whole[: len(whole) // 2 + 3])  # as while PX4 writes
    assert 1 < read_true_flight(tmp_path / "a.ulg", (0, 0, 0), BODY_HEIGHT).end - START < 3


def test_the_true_clearance_is_from_the_true_shapes(judged):
    curve = short_plan().trajectory
    path = np.array([curve.at(t).position for t in np.linspace(0, short_plan().end_time, 300)])
    leftmost = path[(path[:, 1] - path[:, 0]).argmax()]
    for gap in 0.6, 0.3:
        _, figures = judged([plan_among(short_plan(), slanted_wall(leftmost, gap))])
        true = figures["conditions"]["true clearance"]["value"]
        assert true == pytest.approx(gap - 0.39, abs=0.005)


@pytest.mark.parametrize(("across", "clear"), [(0, True), (2, False)])
def test_a_ramp_that_it_stood_on_counts_again_further_off(across, clear):
    places = np.linspace([0, 0, 0.2], [0, 0, 0.7], 20), np.linspace([0, 0, 0.7], [across, 0, 0.7])
    positions = np.vstack(places)
    flight = SimpleNamespace(positions=positions, times=np.arange(len(positions)) - 100.0)
    flown = plan_among(short_plan(), ramp([0, 0, 0], 15))
    leg = SimpleNamespace(plan=flown, positions=np.array([px4_plans.START]), times=[0.0])
    assert clearance(flight, [leg], 0.0).holds == clear
