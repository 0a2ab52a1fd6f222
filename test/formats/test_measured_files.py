"""The `measured` block, the choice of a route, and plans of version 2."""

import json
import re
from pathlib import Path

import pytest
import yaml

from quad_reach_avoid import load_plan, load_scenario, save_plan
from quad_reach_avoid.certify.verify import verified
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.scenario.file import scenario_from_dict, scenario_to_dict
from quad_reach_avoid.model.measured import Measured
from support.measured import MEASURED, measured_plan, measured_scenario

# These are never rewritten: every later release must open them.
VERSION_2 = Path(__file__).parent / "version2"
SAMPLE = yaml.safe_load((VERSION_2 / "measured.yaml").read_text())


def test_files_of_version_2_mean_what_they_meant():
    stored = verified(load_plan(VERSION_2 / "measured.json"))
    assert stored.id == "027d148309d8cc09"
    budget = (0.04, 0.01), (0.15, 0.25), (1.2, 0.6)
    motion, model = ((6, 2), (5, 1.5), (8, 8)), ((0.12, 0.1), 0.05, 0.025)
    meant = Measured(*budget, *motion, *model, (70, 48, 11.5), (60, 40, 11), ("rates",))
    assert stored.scenario.measured == load_scenario(VERSION_2 / "measured.yaml").measured == meant


def test_a_plan_survives_exactly_and_must_hold_its_gains(tmp_path):
    path = tmp_path / "plan.json"
    save_plan(measured_plan(), path)
    loaded, data = verified(load_plan(path)), json.loads(path.read_text())
    assert (data["version"], loaded.id) == (2, measured_plan().id)
    assert scenario_to_dict(loaded.scenario) == scenario_to_dict(measured_plan().scenario)
    del data["scenario"]["measured"]["vertical_gains"]
    path.write_text(json.dumps(data))
    with pytest.raises(BadInput, match=r"measured\.vertical_gains: missing"):
        load_plan(path)


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ({"force": None}, "measured.force: missing"),
        ({"force": [0.1, 0.2, 0.3]}, "measured.force"),
        ({"drift": 0}, "measured.drift"),
        ({"speed": True}, "measured.speed"),
        ({"drag": -0.1}, "measured.drag"),
        ({"lag": 5}, "measured.lag"),
        ({"horizontal_gains": [1, 2]}, "measured.horizontal_gains"),
        ({"commands": ["rate"]}, "measured.commands"),
        ({"commands": []}, "measured.commands"),
        ({"stering": 1}, "Did you mean steering?"),
    ],
)
def test_a_bad_block_is_refused_by_name(block, message):
    with pytest.raises(BadInput, match=re.escape(message)):
        measured_scenario(block)


@pytest.mark.parametrize(
    "keys",
    [
        {"gains": {"kp": 8, "kv": 6, "kr": 1.5, "kw": 0.3}},
        {"uncertainty": {"position": 0.9, "tilt": 0.15}},
        {"initial_set": {"psi_max": 0.1, "alpha_psi": 0.5, "v1_max": 1}},
    ],
)
def test_a_scenario_written_for_the_papers_law_keeps_to_it(keys):
    assert scenario_from_dict(SAMPLE | keys).measured is None
    with pytest.raises(BadInput, match="is not used with `measured`"):
        scenario_from_dict(SAMPLE | keys | {"measured": MEASURED})


def test_an_x500_that_declines_the_route_is_watched_as_before():
    old = scenario_from_dict(SAMPLE | {"vehicle": "x500", "measured": None})
    assert old.measured is None and old.uncertainty.tilt and old.gains


def test_a_scenario_changes_the_vehicles_block_key_by_key():
    own = {"measured": {"force": 0.5}, "uncertainty": {"position": 0.2}}
    scenario = scenario_from_dict(SAMPLE | own)
    assert (scenario.measured.force, scenario.measured.drift) == ((0.5, 0.5), (0.04, 0.01))
    assert (scenario.uncertainty.position, scenario.uncertainty.velocity) == (0.2, 0.05)
