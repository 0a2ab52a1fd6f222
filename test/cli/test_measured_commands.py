"""init, tune, plan and verify, for a vehicle with a `measured` block."""

import re

import yaml

from quad_reach_avoid import load_plan, load_scenario
from support.measured import MEASURED

VEHICLE = {"mass": 1.5, "inertia": [0.02, 0.02, 0.04], "radius": 0.3, "measured": MEASURED}


def test_from_a_vehicle_file_to_a_verified_plan(cli, tmp_path):
    vehicle, task, found = (tmp_path / name for name in ("own.yaml", "task.yaml", "plan.json"))
    vehicle.write_text(
        yaml.safe_dump(VEHICLE | {"uncertainty": {"position": 0.05, "velocity": 0.05}})
    )
    assert cli("init", "--vehicle", vehicle, "-o", task).code == 0
    written, as_written = task.read_text(), load_scenario(task)
    task.write_text(re.sub(r"^# (?= *\w+: )", "", written, flags=re.MULTILINE))
    assert "\n  steering: [1.2, 0.6]" in task.read_text()
    assert load_scenario(task).measured == as_written.measured is not None

    tuned = cli("tune", task, "--json").json()
    assert tuned["delay_margin"] >= tuned["delay_margin_asked"] == 0.06
    assert cli("tune", task, "--delay-margin", 0.15, "--json").json()["delay_margin"] >= 0.15
    task.write_text(written + cli("tune", task).out)
    result = cli("plan", task, "-o", found, "--json").json()
    assert result["measured"] and result["gains"] == tuned["gains"]
    assert result["settled_errors"] == tuned["settled"]
    assert load_plan(found).scenario.measured.gains != as_written.measured.gains

    checked = cli("verify", found, "--verbose")
    assert checked.code == 0 and "\nCertified: " in checked.out
    assert "command:=torque" in checked.said and "measured.force" in checked.out
    for command in (("plan", task, "-o", found), ("tune", task)):
        refused = cli(*command, "--method", "published")
        assert refused.code == 1 and "`measured`" in refused.err
