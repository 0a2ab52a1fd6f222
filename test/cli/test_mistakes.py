"""One mistake gives one message. It names the user's key, and following its advice works."""

import re
import shlex

import pytest
import yaml

from quad_reach_avoid import save_plan
from quad_reach_avoid.formats.scenario.file import scenario_to_dict
from support.plans import hop, quick_hop

ROOM = {
    "vehicle": "x500",
    "world": {"bounds": {"min": [-3, -3, 0], "max": [6, 3, 4]}},
    "start": {"position": [0, 0, 2]},
    "target": {"min": [1, -1, 1], "max": [3, 1, 3]},
}
ROUTES = {
    "ideal": lambda: scenario_to_dict(hop()) | {"limits": {"velocity": 2}},
    "measured": lambda: ROOM,
    "watched": lambda: ROOM | {"measured": None},
}


@pytest.fixture
def plan(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(route, limits=(), **changes):
        scenario = ROUTES[route]() | changes
        scenario["limits"] = scenario.get("limits", {}) | dict(limits)
        (tmp_path / "task.yaml").write_text(yaml.safe_dump(scenario))
        result = cli("plan", "task.yaml", "-o", "plan.json")
        assert len(result.lines) <= 6 and max(map(len, result.lines)) <= 100
        return result

    return run


@pytest.mark.parametrize(
    ("route", "key", "value"),
    [
        ("ideal", "velocity", 0.3),
        ("ideal", "thrust", 43.5),
        ("watched", "velocity", 1),
        ("watched", "thrust", 21),
    ],
)
def test_a_limit_that_is_too_low_is_named_with_a_value_that_works(plan, route, key, value):
    refused = plan(route, {key: value})
    assert refused.code == 1 and "uncertainty." not in refused.err
    advised = float(re.search(rf"Raise limits\.{key} to ([\d.]+) ", refused.err)[1])
    assert plan(route, {key: advised}).code == 0


@pytest.mark.parametrize("key", ["acceleration", "jerk"])
def test_a_limit_that_is_too_high_is_named(plan, key):
    assert f"Lower limits.{key}, or leave it out" in plan("watched", {key: 500}).err


def test_the_measured_route_names_the_key_too(plan):
    slow = plan("measured", {"velocity": 0.3}).err
    error = float(re.search(r"limits.velocity .* alone may be ([\d.]+) m/s", slow)[1])
    assert plan("measured", {"velocity": 1.5 * error}).code == 0
    fast = plan("measured", start={"position": [0, 0, 2], "velocity": [9, 0, 0]})
    assert "Lower start.velocity" in fast.err
    grounded = plan("measured", start={"position": [0, 0, 0]})
    assert "Move start.position" in grounded.err and "initial_set" not in grounded.err
    assert grounded.lines[-1] == "Next: quad-reach-avoid report task.yaml -o blocked.html"


@pytest.mark.parametrize(
    ("value", "key"), [(0, "velocity"), ("2 m/s", "velocity"), ([1, 0, 1], "velocity[1]")]
)
def test_one_wrong_number_is_one_message(plan, value, key):
    refused = plan("measured", {"velocity": value})
    assert refused.err.count("must be") == 1 and f": limits.{key}: must be" in refused.err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("verify x500_room", "this is a scenario"),
        ("tune plan.json", "this is a plan"),
        ("plan x500room -o a.json", "Did you mean x500_room?"),
        ("plan x500_room --method published -o a.json", "published method"),
        ("export paper --to csv -o a.csv", "Plan it first"),
        ("simulate plan.json --starts 0", "--starts: must be"),
        ("fly plan.json --start-offset nan 0 0", "--start-offset: nan"),
        ("plan x500_room -o plan.json/a", "cannot be written"),
        ("plna", "No such command"),
    ],
)
def test_a_wrong_command_line_is_answered_with_one_that_works(
    cli, tmp_path, monkeypatch, command, cause
):
    monkeypatch.chdir(tmp_path)
    save_plan(quick_hop(), "plan.json")
    refused = cli(*command.split())
    assert refused.code and cause in refused.err and len(refused.lines) <= 3
    assert cli(*shlex.split(refused.lines[-1])[2:]).code == 0


def test_tune_names_the_limit_too(plan, cli):
    plan("watched", {"velocity": 0.3})
    advised = re.search(r"Raise limits.velocity to ([\d.]+) ", cli("tune", "task.yaml").err)[1]
    plan("watched", {"velocity": float(advised)})
    assert cli("tune", "task.yaml").code == 0
