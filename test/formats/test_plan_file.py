import json
import math
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from quad_reach_avoid.certify.verify import verified
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.atomic import open_atomically, write_atomically
from quad_reach_avoid.formats.plan.file import load_plan, plan_from_json, plan_to_json, save_plan
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_to_dict
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.certificate import Condition, ReferenceLimits
from quad_reach_avoid.model.plan import Join
from quad_reach_avoid.model.px4_airframe import Px4Response
from quad_reach_avoid.model.scenario import Norms

# Files of the first release. They are never rewritten: every later release must open them.
VERSION_1 = Path(__file__).parent / "version1"
PLAN = VERSION_1 / "published.json"


def test_a_plan_of_version_1_opens_keeps_its_id_and_verifies():
    assert verified(load_plan(PLAN)).id == "41706cd230390c9f"


def test_a_default_plan_of_version_1_opens_and_keeps_its_id():
    plan = load_plan(VERSION_1 / "robust.json")
    assert (plan.certificate.method, plan.id) == ("robust", "6b6face3b25c9b54")


def test_a_scenario_of_version_1_means_what_it_meant():
    expected = json.loads((VERSION_1 / "every_key.json").read_text())
    found = scenario_to_dict(load_scenario(VERSION_1 / "every_key.yaml"))
    # A later release may add keys to a block.
    for block, keys in expected.items():
        kept = {key: found[block][key] for key in keys} if isinstance(keys, dict) else found[block]
        assert kept == keys


def changed(part, **values):
    plan = load_plan(PLAN)
    block = replace(getattr(plan.scenario, part), **values)
    return replace(plan, scenario=replace(plan.scenario, **{part: block}))


@pytest.mark.parametrize(
    ("part", "values", "version"),
    [
        ("world", {"obstacles": Solids.boxes([1, 2, 3], [1, 1, 1])}, 1),
        ("world", {"obstacles": Solids.spheres([1, 2, 3], 1).take([False])}, 1),
        ("limits", {"acceleration": None, "acceleration_norms": Norms(norm=1)}, 2),
        ("vehicle", {"px4_response": Px4Response(0.5, 1.0)}, 2),
    ],
)
def test_a_plan_built_in_code_keeps_its_id_and_states_the_version_it_needs(part, values, version):
    plan = changed(part, **values)
    text = plan_to_json(plan)
    assert (json.loads(text)["version"], plan_from_json(text).id) == (version, plan.id)


def test_everything_in_a_plan_survives_exactly(tmp_path):
    rng = np.random.default_rng(0)
    plan = load_plan(PLAN)
    segments = tuple(
        replace(each, control_points=rng.normal(size=(6, 3)) * 1e-7, yaw=rng.normal(size=3))
        for each in plan.segments
    )
    certificate = replace(
        plan.certificate,
        reference=ReferenceLimits(np.array([-np.inf, -1, -2]), np.ones(3), yaw_rate=math.inf),
        thrust=(1 / 3, math.inf),
        conditions=(Condition("clear", math.inf, 0.1, "m", True, "é"), Condition("b", 1, math.inf)),
        figures={"c": np.float64(0.1)},
        shares={"wind": 0.25},
        assumptions=("no gusts",),
    )
    plan = replace(plan, segments=segments, certificate=certificate, join=Join(0.1, "a", "b", True))
    save_plan(plan, tmp_path / "new folder" / "plan.json")
    text = (tmp_path / "new folder" / "plan.json").read_text()
    json.loads(text, parse_constant=pytest.fail)

    loaded = plan_from_json(text)
    assert (loaded.id, loaded.join, plan_to_json(loaded)) == (plan.id, plan.join, text)
    for field in (
        "method",
        "initial_set",
        "thrust",
        "conditions",
        "figures",
        "shares",
        "assumptions",
    ):
        assert getattr(loaded.certificate, field) == getattr(certificate, field)
    for block in ("reference", "errors"):
        for key, value in vars(getattr(certificate, block)).items():
            assert np.array_equal(getattr(getattr(loaded.certificate, block), key), value)


def test_a_plan_that_went_through_another_tool_keeps_its_id(tmp_path):
    text = json.dumps(json.loads(PLAN.read_text(), parse_int=float), indent="\t", sort_keys=True)
    (tmp_path / "a.json").write_text(text, encoding="utf-16", newline="\r\n")
    assert load_plan(tmp_path / "a.json").id == load_plan(PLAN).id


@pytest.mark.parametrize(
    "path, value, words",
    [
        ("format", "other", "not a plan"),
        ("version", 3, "3 is newer.*Upgrade"),
        ("version", True, "whole number"),
        ("segments", [], "segments: needs at least 1"),
        ("segments.1.control_points", [[0, 0, 0]] * 3, r"segments\[1\].*one degree"),
        ("segments.0.control_points.2", [0, 0], r"control_points\[2\]: needs at least 3"),
        ("segments.0.control_points.2.1", math.nan, r"control_points\[2\]\[1\]: .*NaN"),
        ("segments.0.duration", 0, "duration: must be above 0"),
        ("segments.1.duration", 1e-300, "too short"),
        ("segments.0.position_error", -1, "position_error: must be at least 0"),
        ("segments.0.position_error", None, "position_error: must be a number"),
        ("segments.0.box.min", [9, 9, 9], "min is above max"),
        ("segments.0.durration", 1, "Did you mean duration"),
        ("certificate.method", "magic", "unknown method"),
        ("certificate.errors.times", [1], "begin at 0"),
        ("certificate.errors.force", [], "an entry for each"),
        ("scenario.gains", None, "scenario.gains: missing"),
        ("scenario.vehicle", "lee2010", "complete in itself"),
        ("scenario.world", "map.sdf", "complete in itself"),
        ("scenario.world.map", "map.sdf", "no file can be opened"),
    ],
)
def test_a_malformed_plan_is_refused(path, value, words):
    data = parent = json.loads(PLAN.read_text())
    *way, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in way:
        parent = parent[key]
    parent[last] = value
    with pytest.raises(BadInput, match=words):
        plan_from_json(json.dumps(data))


def test_a_key_is_named_with_its_line():
    text = PLAN.read_text()
    line = text[: text.rindex('"duration"')].count("\n") + 1
    last = len(json.loads(text)["segments"]) - 1
    for new, problem in [
        ('"duration": 1, "duration"', "duration: repeated"),
        ('"time"', "time: unk"),
    ]:
        with pytest.raises(BadInput, match=rf"line {line}: segments\[{last}\].{problem}"):
            plan_from_json(new.join(text.rsplit('"duration"', 1)))


@pytest.mark.parametrize(
    "text, words",
    [
        ("", "empty"),
        ("vehicle: x500", "not a plan"),
        ('{"format": "quad', "line 1, column 12: not valid JSON"),
        ('{"a": 1,}', "comma"),
        ('{"a":' * 100_000, "limit of 32 levels"),
        ('{"a": 1' + "0" * 5000 + "}", "digits|not a plan"),
    ],
    ids=lambda value: value[:12],
)
def test_what_is_no_plan_is_refused(text, words):
    with pytest.raises(BadInput, match=words):
        plan_from_json(text)


def test_a_failed_condition_is_never_written_as_one_that_holds():
    plan = load_plan(PLAN)
    failed = replace(plan.certificate, conditions=(Condition("bound", math.inf, 1),))
    with pytest.raises(BadInput, match="not finite"):
        plan_to_json(replace(plan, certificate=failed))


def test_reading_a_plan_loads_no_reader_of_maps():
    script = (
        "import sys; from quad_reach_avoid.formats.plan.file import load_plan;"
        "load_plan(sys.argv[1]); print([m for m in sys.modules if '.formats.maps' in m])"
    )
    assert subprocess.check_output([sys.executable, "-c", script, PLAN], text=True) == "[]\n"


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), open_atomically(path) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert (path.read_text(), os.listdir(tmp_path)) == ("old", ["a"])
    for unwritable in (tmp_path, path / "b"):
        with pytest.raises(BadInput, match="cannot be written"):
            write_atomically(unwritable, "new")


def test_a_write_keeps_links_permissions_and_pipes(tmp_path):
    real, link, pipe = tmp_path / "real", tmp_path / "link", tmp_path / "pipe"
    real.touch(0o600)
    link.symlink_to(real)
    write_atomically(link, "é")
    assert link.is_symlink()
    assert (real.read_bytes(), real.stat().st_mode & 0o777) == ("é".encode(), 0o600)
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_atomically(pipe, b"through")
        assert reader.read() == b"through"
