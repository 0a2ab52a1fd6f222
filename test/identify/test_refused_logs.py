import numpy as np
import pytest

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.ulog.flight import read_flight
from support.piloted_flight import at_default_rates, during, piloted_topics, rows_of
from support.ulog_writer import write_topics


def setting(topic, field, value, first=12.0, last=14.0):
    def spoil(topics):
        topics[topic][field][during(topics[topic], first, last)] = value

    return spoil


def landing_at(seconds):
    return setting("vehicle_land_detected", "landed", 1, seconds, 99)


def dropping_out(topics):
    columns = topics["vehicle_attitude"]
    topics["vehicle_attitude"] = rows_of(columns, columns["timestamp"] % 4 > 0.5)


def refusal(result):
    assert result.code == 2 and not result.out
    return " ".join(result.err.split())


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (landing_at(15), "too short"),
        (landing_at(0), "never flew"),
        (lambda topics: topics.pop("vehicle_rates_setpoint"), "lacks vehicle_rates_setpoint"),
        (dropping_out, "of gaps in the log"),
        (setting("vehicle_local_position", "vx", np.nan, 5, 20), "of gaps in the log"),
        (setting("vehicle_local_position", "xy_valid", 0, 0, 99), "without a position estimate"),
        (setting("vehicle_control_mode", "flag_control_attitude_enabled", 0, 5, 25), "the bag"),
        (setting("vehicle_land_detected", "landed", 0, 1, 99), "ends in the air"),
        (setting("vehicle_land_detected", "freefall", 1), "at 112.0 s the vehicle fell"),
        (setting("vehicle_attitude", "q", [0, 1, 0, 0]), "overturned"),
        (setting("vehicle_local_position", "vz", 6, 26, 27), "crashed"),
        (setting("failure_detector_status", "fd_roll", 1), "failure detector found too much roll"),
        (setting("failure_detector_status", "fd_motor", 1), "a motor failure"),
        (setting("actuator_motors", "control", [0.4, 0.4, 1, 0.1]), "motor 3 stayed saturated"),
        (setting("estimator_status_flags", "cs_inertial_dead_reckoning", 1), "estimator had a"),
        (setting("vehicle_local_position", "xy_valid", 0), "position became invalid"),
        (setting("vehicle_torque_setpoint", "xyz", 0, 0, 99), "give --command rates"),
        (setting("vehicle_attitude_setpoint", "q_d", 0, 0, 99), "setpoint is empty or damaged"),
        (setting("vehicle_thrust_setpoint", "xyz", [0, 0, -0.97], 0, 99), "too little to steer"),
        (setting("vehicle_thrust_setpoint", "xyz", 0, 0, 99), "no lift"),
    ],
)
def test_a_poor_or_failed_flight_is_refused_with_the_cause(identify, tmp_path, spoil, cause):
    spoil(topics := at_default_rates(piloted_topics()))
    log, output = write_topics(tmp_path / "a.ulg", topics, {}), tmp_path / "a.yaml"
    assert cause in refusal(identify(log, "-o", output)) and not output.exists()


def two_estimators():
    """PX4 changes to the second one 10 s after the take-off."""
    topics = at_default_rates(piloted_topics())
    flags = topics["estimator_status_flags"]
    topics["estimator_status_flags/1"] = rows_of(flags, slice(None))
    selected = {"timestamp": flags["timestamp"], "primary_instance": 1.0 * during(flags, 10, 99)}
    return topics | {"estimator_selector_status": selected}


@pytest.mark.parametrize(
    ("instance", "first", "in_use"),
    [("", 6, True), ("", 12, False), ("/1", 6, False), ("/1", 12, True)],
)
def test_only_the_estimator_in_use_can_fail_a_flight(tmp_path, instance, first, in_use):
    topic, topics = f"estimator_status_flags{instance}", two_estimators()
    setting(topic, "cs_inertial_dead_reckoning", 1, first, first + 2)(topics)
    log = write_topics(tmp_path / "a.ulg", topics, {})
    if in_use:
        with pytest.raises(BadInput, match=f"at {100 + first}.. s the estimator had a fault"):
            read_flight(log)
    else:
        assert read_flight(log).notes == []


@pytest.mark.parametrize(
    "topic",
    [
        *("failure_detector_status", "actuator_motors", "actuator_armed"),
        *("estimator_status_flags", "estimator_status_flags/1", "estimator_selector_status"),
    ],
)
def test_a_check_that_lacks_its_topic_is_noted(tmp_path, topic):
    (topics := two_estimators()).pop(topic)
    (note,) = read_flight(write_topics(tmp_path / "a.ulg", topics, {})).notes
    assert f"lacks {topic}, so a failure" in note


def test_a_moment_of_saturation_is_no_failure(identify, tmp_path):
    setting("actuator_motors", "control", 1, 12, 12.5)(topics := piloted_topics())
    assert identify(write_topics(tmp_path / "a.ulg", topics, {})).code == 0


def test_a_hover_is_refused(identify, tmp_path):
    log = write_topics(tmp_path / "a.ulg", piloted_topics(briskness=0.02), {})
    assert "too little motion" in refusal(identify(log))


def test_a_fixed_wing_is_refused(identify, tmp_path):
    log = write_topics(tmp_path / "a.ulg", at_default_rates(piloted_topics()), {"MAV_TYPE": 1})
    assert "not a multicopter" in refusal(identify(log))


def test_logs_of_two_vehicles_are_refused(identify, piloted_log, tmp_path):
    topics = at_default_rates(piloted_topics())
    topics["vehicle_thrust_setpoint"]["xyz"] *= 1.5
    other = write_topics(tmp_path / "a.ulg", topics, {})
    assert "one vehicle" in refusal(identify(piloted_log, other))


@pytest.mark.parametrize("share", [0, 1e-5, 1e-3, 0.3, 0.9])
def test_a_truncated_log_is_refused(identify, piloted_log, tmp_path, share):
    content = piloted_log.read_bytes()
    (log := tmp_path / "cut.ulg").write_bytes(content[: int(share * len(content))])
    assert "cut.ulg" in refusal(identify(log))


def test_a_damaged_log_is_refused_or_gives_no_narrower_tube(identify, tmp_path):
    log = write_topics(tmp_path / "a.ulg", at_default_rates(piloted_topics()), {})
    whole, tube = log.read_bytes(), identify(log, "--json").json()["tube"]
    for seed in range(8):
        content, random = bytearray(whole), np.random.default_rng(seed)
        for place in random.integers(0, len(content) - 128, 1 + seed):
            content[place : place + 2**seed] = random.bytes(2**seed)
        log.write_bytes(content)
        result = identify(log, "--json")
        assert result.code in (0, 2)
        assert "a.ulg" in result.err if result.code else result.json()["tube"] > 0.95 * tube


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--mass", "nan"], "--mass must be from"),
        (["--radius", "0"], "--radius must be from"),
        (["--position-error", "-1"], "--position-error must be from"),
        (["--command", "attitude"], "torque or rates"),
        (["--vehicle", "x500"], "Leave it out"),
        (["absent.ulg"], "no such bag or ULog"),
        (["-o", "second.ulg"], "name of a recording"),
        (["-o", "a", "--report", "./a"], "the same file"),
    ],
)
def test_bad_options_are_named(identify, piloted_log, options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cause in refusal(identify(piloted_log, *options))


def test_the_three_figures_are_required(cli, piloted_log):
    assert "needs --mass, --radius and" in refusal(cli("identify", piloted_log, "--mass", 1))


@pytest.mark.parametrize("option", ["-o", "--report"])
def test_an_input_is_never_written_over(identify, piloted_log, tmp_path, option):
    content = piloted_log.read_bytes()
    (link := tmp_path / "mine.yaml").symlink_to(piloted_log)
    assert "is an input" in refusal(identify(piloted_log, option, link))
    assert piloted_log.read_bytes() == content
