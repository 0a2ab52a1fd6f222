from dataclasses import replace

import numpy as np
import pytest
import yaml

from quad_reach_avoid import plan
from quad_reach_avoid.certify.measured.tuning import delay_margin
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.formats.scenario.file import scenario_from_dict
from quad_reach_avoid.formats.scenario.identified_vehicle import identified_to_yaml, identify_logs
from quad_reach_avoid.formats.ulog.flight import read_flight
from quad_reach_avoid.identify import turning
from quad_reach_avoid.identify.filters import lagged, rate_of
from quad_reach_avoid.identify.flight import LINK_STEPS, STEP
from quad_reach_avoid.identify.vehicle import Given
from quad_reach_avoid.model.measured import RESIDUALS, Split
from quad_reach_avoid.replay.recording import Command, Sample, Text
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support import piloted_flight as truth
from support.piloted_flight import at_default_rates, during, piloted_topics
from support.recordings import short_flight
from support.ulog_writer import write_topics

GIVEN = Given(truth.VEHICLE.mass, truth.VEHICLE.radius, 0.03)
LINK = LINK_STEPS * STEP
LAG = truth.RATE_LAG + LINK
ON_PX4 = Text("px4_link", '{"origin": [0, 0, 0], "origin_yaw": 0, "trim": 1, "stamp": 0}')


@pytest.fixture(scope="module")
def found(piloted_log):
    return identify_logs("mine", [piloted_log], GIVEN)


def planned(found, target=None):
    return plan(
        scenario_from_dict(
            {
                "vehicle": yaml.safe_load(identified_to_yaml(found)),
                "world": {
                    "bounds": {"min": [-3, -6, 0], "max": [16, 6, 8]},
                    "obstacles": [{"min": [5, -6, 0], "max": [6, 1, 8]}],
                },
                "start": {"position": [0, -2, 3]},
                "target": target or {"min": [11, -3, 3], "max": [13, -1, 5]},
            }
        )
    )


def rehearse(plan, command, gust=0.0):
    """Fly the true vehicle, in other gusts. Return the rehearsal, its events and its residuals."""
    weather = replace(
        truth.WEATHER, latency=0.015, rate_lag=truth.RATE_LAG, drag=truth.VEHICLE.drag
    )
    flight, events, peaks = Rehearsal(plan, weather, seed=7, command=command), [plan], {}
    flight.pilot.start_wanted = False
    while flight.status.phase.value not in ("arrived", "left") and flight.stamp < 30e9:
        flight.pilot.start_wanted = flight.stamp > 3e9
        if gust and flight.status.time > 3.5:
            flight.vehicle.disturbances = replace(
                weather, force=np.add(weather.force, [gust, 0, 0])
            )
        events.append(Sample(flight.stamp, state := flight.vehicle.measure()))
        status = flight.step(state)
        events += [Command(status.stamp, status.wrench)] * (command == "torque")
        events += [Text("status", status.to_json()), Text("verdict", flight.verdict.to_json())]
        for name, value, *_ in flight.monitor.budgets if status.phase.on_plan else ():
            peaks[name] = max(peaks.get(name, 0.0), value)
    seen = [[peaks[f"{side} {kind} residual"] for side in Split._fields] for kind in RESIDUALS]
    return flight, events, np.array(seen)


def budget_of(found):
    return np.array([getattr(found.budget.measured, kind) for kind in RESIDUALS])


@pytest.fixture(scope="module")
def second_flight(found, tmp_path_factory):
    flight, events, seen = rehearse(planned(found), "torque")
    folder = tmp_path_factory.mktemp("second")
    write_flight(folder / "simulated", events)
    write_flight(folder / "bag", [*events, ON_PX4])
    return flight, folder / "bag", seen


def assert_recovered(found):
    vehicle, model = found.scenario.vehicle, found.budget.measured
    response = vehicle.px4_response
    assert response.hover_thrust == pytest.approx(truth.HOVER, rel=0.01)
    assert response.thrust_exponent == pytest.approx(truth.EXPONENT, rel=0.05)
    authority = response.torque_scale / vehicle.inertia.diagonal()
    assert authority == pytest.approx(truth.AUTHORITY, rel=0.05)
    assert model.drag == pytest.approx([truth.VEHICLE.drag / truth.VEHICLE.mass] * 2, rel=0.15)
    assert model.lag == pytest.approx(LAG, rel=0.1)
    assert model.thrust_lag == pytest.approx(truth.MOTOR_LAG + LINK - STEP / 2, abs=0.005)


def test_the_vehicle_is_recovered(found):
    assert_recovered(found)


def test_the_motion_is_no_more_than_was_flown(found):
    local, model = piloted_topics()["vehicle_local_position"], found.budget.measured
    velocity = np.column_stack([local["vx"], local["vy"], local["vz"]])
    for figure, rows in (model.speed, velocity), (model.acceleration, rate_of(velocity)):
        flown = np.array([np.hypot(*rows.T[:2]).max(), np.abs(rows[:, 2]).max()])
        assert (0.8 * flown < figure).all() and (figure <= flown).all()
    advice = " ".join(found.budget.advice)
    assert "more horizontal speed" in advice and "more horizontal acceleration" not in advice


def test_default_rates_give_the_same_vehicle_and_a_wider_budget(found, tmp_path):
    log = write_topics(tmp_path / "thin.ulg", at_default_rates(piloted_topics()), {})
    thin = identify_logs("mine", [log], GIVEN)
    assert_recovered(thin)
    assert (budget_of(thin) >= budget_of(found)).all() and thin.tube > 1.1 * found.tube


def test_gusts_bias_a_plain_fit_of_the_lag_more_than_ours(tmp_path, monkeypatch):
    legs = read_flight(write_topics(tmp_path / "a.ulg", piloted_topics(shaking=7.0), {})).legs
    assert np.mean([lag.value for lag in turning.fit_lag(legs)]) == pytest.approx(LAG, rel=0.1)
    monkeypatch.setattr(turning, "_instruments", lambda leg, axis: [rate_of(leg.rate[:, axis])])
    assert np.mean([lag.value for lag in turning.fit_lag(legs)]) < 0.85 * LAG


def test_the_budget_covers_another_flight_by_rates(piloted_log, tmp_path):
    found = identify_logs("mine", [piloted_log], replace(GIVEN, command="rates"))
    assert found.budget.measured.commands == ("rates",) and not found.budget.provisional
    flight, events, seen = rehearse(planned(found), "rates")
    assert flight.status.phase.value == "arrived"
    assert (seen < budget_of(found)).all()
    assert (seen[:, 0] > 0.25 * budget_of(found)[:, 0]).all()
    # Its bag shows nothing of our torque loop.
    write_flight(tmp_path / "bag", [*events, ON_PX4])
    assert identify_logs("mine", [piloted_log, tmp_path / "bag"], GIVEN).budget.provisional


def test_the_provisional_budget_covers_another_flight_by_torque(found, second_flight):
    flight, _, seen = second_flight
    assert found.budget.provisional and "PROVISIONAL" in identified_to_yaml(found)
    assert flight.status.phase.value == "arrived" and (seen < budget_of(found)).all()


def test_a_bag_replaces_the_allowance_by_what_its_monitor_saw(found, piloted_log, second_flight):
    _, bag, seen = second_flight
    both = identify_logs("mine", [piloted_log, bag], GIVEN)
    assert both.budget.traces[-1][1].residuals.max(axis=0) == pytest.approx(seen, rel=1e-6)
    assert not both.budget.provisional and "PROVISIONAL" not in identified_to_yaml(both)
    before, after = found.budget.measured, both.budget.measured
    assert 1.25 * seen[2, 0] <= after.steering.horizontal < before.steering.horizontal
    assert after.speed.horizontal < before.speed.horizontal
    assert (after.speed.vertical, after.lag) == (before.speed.vertical, before.lag)


def test_a_bag_of_our_simulator_keeps_the_allowance(found, piloted_log, second_flight):
    both = identify_logs("mine", [piloted_log, second_flight[1].with_name("simulated")], GIVEN)
    assert both.budget.provisional and (budget_of(both) >= budget_of(found)).all()
    assert both.budget.measured.speed == found.budget.measured.speed
    notes = " ".join(both.notes)
    assert "not of a flight on PX4" in notes and "has flown" not in notes


@pytest.mark.parametrize(
    ("setpoint", "factor", "cause"),
    [
        ("thrust", 0.88, "its hover thrust"),
        ("torque", [1, 1.4, 1], "its pitch torque authority"),
        ("torque", [1, 1, 0.6], "its yaw torque authority"),
    ],
)
def test_a_bag_of_another_model_is_refused(second_flight, tmp_path, setpoint, factor, cause):
    (topics := piloted_topics())[f"vehicle_{setpoint}_setpoint"]["xyz"] *= factor
    with pytest.raises(BadInput, match=f"do not show: {cause}[^;]*$"):
        identify_logs(
            "mine", [write_topics(tmp_path / "a.ulg", topics, {}), second_flight[1]], GIVEN
        )


@pytest.fixture(scope="module")
def quick(piloted_log):
    return identify_logs("mine", [piloted_log], replace(GIVEN, lag=0.045))


def test_a_short_lag_must_leave_a_margin_at_the_real_one(quick, tmp_path):
    setpoints = (topics := piloted_topics())["vehicle_rates_setpoint"]
    for axis in "roll", "pitch":  # they lead by more, so the rate loop lags by more
        setpoints[axis] += 0.15 * np.gradient(lagged(setpoints[axis], 0.02), STEP)
    slow = write_topics(tmp_path / "a.ulg", topics, {})
    for command in "rates", "torque":
        with pytest.raises(BadInput, match=r"--lag: .* leaves a delay margin"):
            identify_logs("mine", [slow], replace(GIVEN, command=command, lag=0.04))
    write_flight(tmp_path / "bag", rehearse(planned(quick), "torque")[1])
    with pytest.raises(BadInput, match=r"bag: .* leaves a delay margin"):
        identify_logs("mine", [slow, tmp_path / "bag"], GIVEN)


def test_the_margin_at_the_real_lag_is_told(found, quick):
    margin = delay_margin(replace(quick.budget.measured, lag=found.budget.measured.lag))
    assert margin < delay_margin(quick.budget.measured)
    assert f"bears {margin:.3f} s more delay" in " ".join(quick.notes)


def test_a_bag_must_fit_the_rest(identify, piloted_log, second_flight, tmp_path):
    bag = second_flight[1]
    write_flight(tmp_path / "old", short_flight())
    for arguments, cause in (
        ([bag], "give the ULog"),
        ([piloted_log, bag, "--mass", 3], "its vehicle has 1.5 kg"),
        ([piloted_log, bag, "--lag", 0.2], "was flown with"),
        ([piloted_log, bag, "-o", bag / "metadata.yaml"], "is an input"),
        ([piloted_log, tmp_path / "old"], "no flight of a plan on the measured route"),
    ):
        result = identify(*arguments)
        assert result.code == 2 and cause in " ".join(result.err.split())


def test_a_bag_of_the_measured_route_gives_no_block_for_the_papers_law(cli, second_flight):
    result = cli("identify", second_flight[1])
    assert result.code == 2 and "--position-error" in result.err


def test_a_flight_that_alarmed_raises_the_budget(found, piloted_log, tmp_path):
    flight, events, seen = rehearse(planned(found), "torque", gust=1.0)
    assert "force residual" in flight.verdict.violation
    write_flight(tmp_path / "bag", events)
    both = identify_logs("mine", [piloted_log, tmp_path / "bag"], GIVEN)
    assert "an alarm cut it short" in " ".join(both.notes)
    assert budget_of(both)[1, 0] >= 1.25 * seen[1, 0] > 1.25 * budget_of(found)[1, 0]


def test_a_hover_that_alarmed_raises_the_budget_but_does_not_vouch_for_torque(
    found, piloted_log, tmp_path
):
    hover = planned(found, {"min": [-1, -3, 2], "max": [1, -1, 4], "dwell": 6})
    flight, events, seen = rehearse(hover, "torque", gust=1.0)
    assert "force residual" in flight.verdict.violation
    write_flight(tmp_path / "bag", [*events, ON_PX4])
    logs = [piloted_log, tmp_path / "bag"]
    both = identify_logs("mine", logs, replace(GIVEN, command="rates"))
    assert budget_of(both)[1, 0] >= 1.25 * seen[1, 0] > 1.25 * budget_of(found)[1, 0]
    with pytest.raises(BadInput, match="bag: too little motion"):
        identify_logs("mine", logs, GIVEN)


def test_the_bag_of_a_failed_flight_is_refused(found, identify, piloted_log, tmp_path):
    write_flight(tmp_path / "bag", rehearse(planned(found), "torque", gust=20.0)[1])
    result = identify(piloted_log, tmp_path / "bag")
    assert result.code == 2 and "this flight failed" in result.err


def test_several_logs_give_the_worst_of_each(found, piloted_log, tmp_path):
    topics = piloted_topics()
    local = topics["vehicle_local_position"]
    local["x"] += 0.2 * np.clip(local["timestamp"] - truth.TAKE_OFF - 12, 0, 1)
    logs = [piloted_log, write_topics(tmp_path / "drifting.ulg", topics, {})]
    both = identify_logs("mine", logs, GIVEN)
    assert both.budget.measured.drift.horizontal == pytest.approx(1.25 * 0.2, rel=0.1)
    assert both.budget.measured.force == pytest.approx(found.budget.measured.force, rel=0.05)


def test_the_ground_and_resets_are_left_out(found, tmp_path):
    topics = piloted_topics()
    local, thrust = topics["vehicle_local_position"], topics["vehicle_thrust_setpoint"]
    local["x"][during(local, 7, 99)] += 3.0
    local["xy_reset_counter"][during(local, 7, 99)] = 1
    local["vz"][during(local, 0, 1.5)] = 0.5
    # It touches down over two seconds before the land detector says so.
    local["vz"][during(local, 25.6, 99)] = -1.0
    thrust["xyz"][during(thrust, 25.7, 99)] *= 0.3
    topics["vehicle_land_detected"]["landed"][:] = 0
    topics["vehicle_land_detected"]["landed"][[0, -1]] = 1
    for columns in topics.values():  # and so that enough is left, it flies all this twice
        for key, column in columns.items():
            columns[key] = np.concatenate([column, column + 40 * (key == "timestamp")])
    spoilt = identify_logs("mine", [write_topics(tmp_path / "a.ulg", topics, {})], GIVEN)
    assert (budget_of(spoilt) < 1.3 * budget_of(found)).all()
    assert "at estimator resets" in spoilt.notes[0]


def test_the_command_writes_a_file_a_report_and_json(identify, piloted_log, tmp_path):
    file, page = tmp_path / "1e3: mine.yaml", tmp_path / "mine.html"
    options = "--position-error", 0.01, "--velocity-error", 0.2, "--lag", 0.05, "--margin", 0.5
    result = identify(piloted_log, *options, "-o", file, "--report", page, "--json").json()
    written = yaml.safe_load(file.read_text())
    assert written == result["vehicle"] and written["name"] == "1e3: mine"
    assert written["uncertainty"] == {"position": 0.01, "velocity": 0.2}
    assert written["measured"]["lag"] == 0.05
    budget = np.array(written["measured"]["force"]) / result["seen"]["force"]
    assert (budget >= 1.5).all() and (budget < 1.52).all()
    notes = " ".join(result["notes"])
    assert "less margin" in notes and "more than --position-error" in notes
    assert "Vertical steering residual" in page.read_text()


def test_the_tube_that_is_told_is_the_plans(found):
    assert planned(found).certificate.errors.position[-1] == pytest.approx(found.tube, rel=1e-3)
