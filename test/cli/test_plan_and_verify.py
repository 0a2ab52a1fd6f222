import json

import pytest
import yaml

from quad_reach_avoid import load_plan, save_plan
from quad_reach_avoid.formats.scenario.file import scenario_to_dict
from support.plans import hop, published_hop


@pytest.fixture
def scenario(tmp_path):
    def write(**changes):
        path = tmp_path / "scenario.yaml"
        path.write_text(yaml.safe_dump(scenario_to_dict(hop()) | changes))
        return path

    return write


@pytest.mark.parametrize("method", ["published", "robust"])
def test_the_same_seed_gives_the_same_plan_and_it_verifies(cli, scenario, tmp_path, method):
    first, second = tmp_path / "first.json", tmp_path / "second.json"
    result = cli("plan", scenario(), "-o", first, "--method", method, "--seed", 3, "--json").json()
    assert cli("plan", scenario(), "-o", second, "--method", method, "--seed", 3).code == 0
    assert first.read_bytes() == second.read_bytes()
    assert result["duration"] == load_plan(first).duration and result["planning_seconds"] > 0
    checked = cli("verify", first, "--json")
    assert checked.code == 0 and checked.json()["certified"]
    assert all(condition["margin"] >= 0 for condition in checked.json()["conditions"])
    assert "distance to obstacles" in cli("verify", first, "--verbose").out


def test_a_plan_with_an_obstacle_edited_in_fails(cli, tmp_path):
    save_plan(published_hop(), tmp_path / "plan.json")
    data = json.loads((tmp_path / "plan.json").read_text())
    data["scenario"]["world"]["obstacles"].append({"min": [2, 0, 0], "max": [2, 4, 4]})
    (tmp_path / "plan.json").write_text(json.dumps(data))
    result = cli("verify", tmp_path / "plan.json")
    assert result.code == 1 and "NOT certified" in result.out and "obstacle 2" in result.said
    assert cli("fly", tmp_path / "plan.json").code == 1


@pytest.mark.parametrize(
    ("changes", "code", "named"),
    [
        ({"start": {"position": [0.1, 1, 1]}}, 1, "no plan: the start"),
        ({"start": {"position": [1, float("nan"), 1]}}, 2, "start.position"),
        ({"limit": {}}, 2, "limit"),
    ],
)
def test_a_refusal_leaves_the_old_file(cli, scenario, tmp_path, changes, code, named):
    (tmp_path / "plan.json").write_text("before")
    result = cli(
        "plan", scenario(**changes), "-o", tmp_path / "plan.json", "--json", "--method", "published"
    )
    assert result.code == code and named in result.err and named in result.json()["error"]
    assert (tmp_path / "plan.json").read_text() == "before"


def test_bad_paths_are_bad_input(cli, scenario, tmp_path):
    source = scenario()
    text = source.read_text()
    assert cli("plan", source, "-o", source).code == 2 and source.read_text() == text
    assert cli("plan", source, "-o", tmp_path, "--method", "published").code == 2
    assert cli("verify", tmp_path / "absent.json").code == cli("verify", source).code == 2
    assert cli("fly", "paper", "--namespace", "two words").code == 2
