import math
from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pytest
import yaml

from quad_reach_avoid.flight.budget import BudgetWatch
from quad_reach_avoid.flight.messages import Phase, Status
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_from_dict
from quad_reach_avoid.formats.scenario.vehicle_file import load_vehicle
from quad_reach_avoid.identify.uncertainty.budget import identify_budget
from quad_reach_avoid.identify.uncertainty.stretch import EventCutter
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.replay.recording import Command, Sample, Text
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from support.px4_plans import open_scenario
from support.simulation import BUDGET, QUAD, closed_loop, open_air, there_and_back
from support.ulog_writer import write_ulog

CLEAN = Disturbances((0.4, -0.3, 0.0), (0.01, 0.0, 0.003), latency=0.015, motor_lag=0.025)
NOISY = replace(CLEAN, position=0.03, velocity=0.05, attitude=0.01, rate=0.02)


@cache
def flown(disturbances=NOISY, seconds=10.0, period=0.01, size=1.0):
    curve = there_and_back(turn=size / 2, size=size)
    flight = closed_loop(open_air(), disturbances, period, seconds, curve=curve)
    return [(vehicle.time_ns, state, wrench) for vehicle, state, wrench in flight]


def events(flight):
    for stamp, state, wrench in flight:
        yield Sample(stamp, state)
        yield Command(stamp, wrench)


def identified(stream, earlier=Uncertainty(), margin=0.25):  # noqa: B008
    listed = list(stream)
    return identify_budget(lambda: EventCutter().stretches(listed), QUAD, earlier, margin)


def assert_recovered(wind, delay, lag, truth=NOISY):
    assert math.dist(wind, truth.force) < 0.2 * math.hypot(*truth.force)
    assert (delay, lag) == pytest.approx((truth.latency, truth.motor_lag), rel=0.2)


@pytest.mark.parametrize(
    ("truth", "period"),
    [
        (CLEAN, 0.01),
        (NOISY, 0.01),
        (replace(NOISY, force=(-1.0, 0.2, 0.5), gust=0.3, latency=0.006, motor_lag=0.01), 0.004),
        (replace(NOISY, drag=0.25, latency=0.025, motor_lag=0.008), 0.01),
    ],
)
def test_wind_delay_and_lag_are_recovered(truth, period):
    found = identified(events(flown(truth, period=period)))
    assert_recovered(found.wind, found.motors.delay, found.motors.lag, truth)
    assert found.terms["period"].seen == pytest.approx(period)


def test_white_gyro_noise_in_the_loop_does_not_bias_the_fit(monkeypatch):
    random, measure = np.random.default_rng(0), SimulatedVehicle.measure

    def noisy(vehicle):
        state = measure(vehicle)
        return state._replace(rate=(state.rate + 0.05 * random.normal(size=3)).tolist())

    monkeypatch.setattr(SimulatedVehicle, "measure", noisy)
    found = identified(events(flown.__wrapped__(NOISY, 45.0)))
    assert_recovered(found.wind, found.motors.delay, found.motors.lag)
    assert found.seconds == pytest.approx(45.0, abs=0.1)
    assert found.terms["rate"].budget > 0.15


def test_a_wrong_inertia_is_named_and_not_taken_for_a_lag():
    listed, wrong = list(events(flown())), replace(QUAD, inertia=2 * QUAD.inertia)
    found = identify_budget(lambda: EventCutter().stretches(listed), wrong, BUDGET, 0.25)
    assert not found.terms["motor_lag"].measured and "inertia" in found.terms["motor_lag"].note


def test_drag_and_a_mass_error_are_recovered():
    found = identified(events(flown(replace(CLEAN, drag=0.25, mass=0.05))))
    assert found.terms["drag"].seen == pytest.approx(0.25, rel=0.1)
    assert found.terms["thrust"].seen == pytest.approx(0.05, rel=0.1)


def test_the_block_covers_the_flight():
    truth = replace(NOISY, gust=0.3, mass=0.02)
    budget = identified(events(flown(truth))).uncertainty
    watch = BudgetWatch(open_air(uncertainty=budget))
    assert all(c.holds for sample in flown(truth) for c in watch.update(*sample, truth.latency))
    assert budget.force >= 1.3 * 0.5 and budget.torque >= 1.3 * math.hypot(*truth.torque)
    assert budget.motor_lag >= truth.motor_lag


def test_a_calm_flight_claims_no_timing_and_keeps_the_earlier_budget():
    calm = Disturbances(latency=0.015, motor_lag=0.025)
    found = identified(events(flown(calm, 4.0, size=0.0)), BUDGET)
    assert {name for name, term in found.terms.items() if term.measured} == {
        *("force", "torque", "period")
    }
    assert replace(found.uncertainty, force=0.5, torque=0.02, period=0.01) == BUDGET


def test_holes_repeats_nan_and_commands_that_were_not_flown_are_left_out():
    stream = []
    for index, (stamp, state, wrench) in enumerate(flown(seconds=14.0)):
        engaged = index >= 200
        wrench = wrench if engaged else Wrench(0.0)
        state = state._replace(velocity=(math.nan,) * 3) if index == 1000 else state
        status = Status(stamp, Phase.HOLDING, wrench=wrench, engaged=engaged).to_json()
        state = state._replace(position=(1e300,) * 3) if index == 1001 else state
        status = "another program's" if index == 900 else status
        if not 600 <= index < 650:
            stream += [Command(stamp, wrench), Sample(stamp, state), Text("status", status)] * 2
    found = identified(stream)
    assert_recovered(found.wind, found.motors.delay, found.motors.lag)
    assert found.terms["force"].seen < 1.0
    assert found.seconds == pytest.approx(11.5, abs=0.1)


def test_the_command_prints_a_block_that_a_scenario_takes(cli, tmp_path):
    write_flight(tmp_path / "bag", events(flown()))
    arguments = "identify", tmp_path / "bag", "--vehicle", "x500", "--margin", 0.5
    result, text = cli(*arguments, "--json").json(), cli(*arguments).out
    assert_recovered(result["wind"], result["delay"], result["terms"]["motor_lag"]["seen"])
    assert result["uncertainty"]["period"] == 0.015 and "margin of 50%" in text
    unmeasured = [
        line.split(":")[0].strip() for line in text.splitlines() if "NOT MEASURED:" in line
    ]
    assert {"position", "velocity", "attitude", "rate", "mass"} <= set(unmeasured)
    room = {"min": [0, 0, 0], "max": [5, 5, 5]}
    task = {"vehicle": "x500", "world": {"bounds": room}, "start": {"position": [1, 1, 1]}}
    scenario = scenario_from_dict(task | {"target": room} | yaml.safe_load(text))
    assert asdict(scenario.uncertainty) == result["uncertainty"]


def test_a_bags_plan_and_status_give_the_vehicle_the_tilt_and_late_commands(cli, tmp_path):
    planned = plan(load_scenario("paper"), "published")
    start, wind = State(planned.scenario.start.position), Disturbances((0.7, 0, 0))
    flight = closed_loop(planned.scenario, wind, 0.01, 3.0, start=start, curve=planned.trajectory)
    stream = [planned]
    for vehicle, state, wrench in flight:
        stamp, late = vehicle.time_ns, 0.004 * (vehicle.time_ns == 10**9)
        status = Status(stamp, Phase.FLYING, planned.id, 0, wrench=wrench, latency=late)
        stream += [Sample(stamp, state), Command(stamp, wrench), Text("status", status.to_json())]
    write_flight(tmp_path / "bag", stream)
    result = cli("identify", tmp_path / "bag", "--json").json()
    assert result["wind"] == pytest.approx([0.7, 0, 0], abs=0.01)
    assert result["uncertainty"]["latency"] >= 0.004
    assert 0 < result["terms"]["tilt"]["seen"] < 0.01 and result["uncertainty"]["tilt"] == 0


def test_a_bag_of_a_px4_flight_does_not_lower_the_latency(cli, tmp_path):
    status = Status(0, Phase.HOLDING, wrench=Wrench(20.0), link="in offboard control")
    truth = replace(NOISY, latency=0.002)
    write_flight(tmp_path / "bag", [Text("status", status.to_json()), *events(flown(truth, 4.0))])
    terms = cli("identify", tmp_path / "bag", "--vehicle", "x500", "--json").json()["terms"]
    assert terms["motor_lag"]["measured"] and not terms["latency"]["measured"]
    assert terms["latency"]["budget"] == open_scenario("x500").uncertainty.latency


def test_one_damaged_stamp_costs_a_ulog_one_sample(cli, tmp_path):
    path = write_ulog(tmp_path / "log.ulg", load_vehicle("x500"), flown()[:500], 0.01)
    stamp, wild = (6_000_000).to_bytes(8, "little"), (2**50).to_bytes(8, "little")
    path.write_bytes(path.read_bytes().replace(stamp, wild))
    assert cli("identify", path, "--vehicle", "x500", "--json").json()["flight_seconds"] > 4.9


def from_ulog(cli, tmp_path, **options):
    path = write_ulog(tmp_path / "log.ulg", load_vehicle("x500"), flown(), 0.01, **options)
    return cli("identify", path, "--vehicle", "x500", "--json").json()


def test_a_ulog_gives_wind_delay_and_lag_across_an_estimator_reset(cli, tmp_path):
    result = from_ulog(cli, tmp_path, reset_at=6.0)
    terms = result["terms"]
    assert_recovered(result["wind"], terms["latency"]["seen"], terms["motor_lag"]["seen"])
    assert terms["force"]["seen"] < 1.0
    assert terms["torque"]["seen"] == pytest.approx(math.hypot(*NOISY.torque), rel=0.2)


@pytest.mark.parametrize(
    ("options", "cause"), [({"thinned": True}, "SDLOG_PROFILE"), ({"offboard": False}, "PX4's own")]
)
def test_a_ulog_says_when_it_cannot_show_the_loop(cli, tmp_path, options, cause):
    terms = from_ulog(cli, tmp_path, **options)["terms"]
    for name in ("period", "latency"):
        assert not terms[name]["measured"] and cause in terms[name]["note"]


def test_bad_input_is_named(cli, tmp_path):
    whole = write_ulog(tmp_path / "whole.ulg", load_vehicle("x500"), flown(), 0.01)
    (tmp_path / "cut.ulg").write_bytes(whole.read_bytes()[:300])
    (tmp_path / "text.ulg").write_text("hello")
    write_flight(tmp_path / "short", events(flown()[:100]))
    for arguments, cause in [
        ((tmp_path / "absent",), "no such"),
        ((whole,), "--vehicle"),
        ((whole, "--vehicle", "lee2010"), "cannot fly on PX4"),
        ((whole, "--vehicle", "x500", "--margin", "nan"), "margin"),
        ((tmp_path / "cut.ulg", "--vehicle", "x500"), "cut.ulg"),
        ((tmp_path / "text.ulg", "--vehicle", "x500"), "not a ULog"),
        ((tmp_path / "short",), "no plan"),
        ((tmp_path / "short", "--vehicle", "x500"), "2.5 s of flight"),
    ]:
        result = cli("identify", *arguments)
        assert result.code == 2 and cause in result.err
