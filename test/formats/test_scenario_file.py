import shutil
import unicodedata
from dataclasses import fields

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats import yaml_reader
from quad_reach_avoid.formats.bundled import DATA, bundled_names
from quad_reach_avoid.formats.scenario import settings as blocks
from quad_reach_avoid.formats.scenario import vehicle_file
from quad_reach_avoid.formats.scenario.file import (
    load_scenario,
    scenario_from_dict,
    scenario_from_text,
    scenario_to_dict,
)
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.px4_airframe import Px4Airframe
from quad_reach_avoid.model.scenario import Limits, LyapunovSet, Tolerances, Uncertainty
from quad_reach_avoid.model.vehicle import Rotors, Vehicle
from support.maps import EXAMPLES

TASK = """\
world:
  bounds: {min: [0, 0, 0], max: [5, 5, 5]}
  obstacles:
    - {min: [2, 2, 0], max: [3, 3, 5]}
start: {position: [1, 1, 1]}
target: {min: [4, 4, 4], max: [5, 5, 5]}
"""
SMALLEST = "vehicle: lee2010\n" + TASK
VEHICLE = """\
mass: 1.5
inertia: [0.02, 0.02, 0.04]
drag: 0.2
rotors:
  positions: [[0.2, -0.2], [-0.2, 0.2], [0.2, 0.2], [-0.2, -0.2]]
  spins: [1, 1, -1, -1]
  moment_ratio: 0.02
  max_thrust: 8
gains: {kp: 6, kv: 4, kr: 2, kw: 0.4}
limits: {velocity: 3, thrust: 25}
initial_set: {position: 0.2, rate: 0.3}
uncertainty: {force: 0.5, latency: 0.01}
"""


@pytest.fixture
def with_vehicle(tmp_path):
    def load(extra="", vehicle=VEHICLE):
        (tmp_path / "mine.yaml").write_text(vehicle)
        (tmp_path / "task.yaml").write_text(f"vehicle: mine.yaml\n{TASK}{extra}")
        return load_scenario(tmp_path / "task.yaml")

    return load


def test_the_papers_scenario_has_the_papers_figures():
    paper = load_scenario("paper")
    assert paper.vehicle.mass == 4.34
    assert paper.vehicle.inertia.tolist() == np.diag([0.0820, 0.0845, 0.1377]).tolist()
    assert paper.gains == Gains(18.5058, 5.6704, 23.5537, 1.4309, 0.55, 0.6047)
    assert paper.initial_set == LyapunovSet(0.005, 0.4, 0.4)
    assert paper.limits.thrust == pytest.approx(2 * paper.vehicle.weight)
    assert (len(paper.world.obstacles), paper.uncertainty) == (10, Uncertainty())


@pytest.mark.parametrize("name", [*bundled_names("scenario"), *sorted(EXAMPLES.glob("*.yaml"))])
def test_every_scenario_that_we_ship_survives_being_written_out(name, tmp_path):
    if name == EXAMPLES / "hover.yaml":  # it names the reader's own vehicle
        shutil.copy(DATA / "vehicles/x500.yaml", tmp_path / "mine.yaml")
        name = shutil.copy(name, tmp_path)
    data = scenario_to_dict(load_scenario(name))
    assert scenario_to_dict(scenario_from_text(yaml.safe_dump(data))) == data


@pytest.mark.parametrize(
    "spec, models",
    [
        (blocks.GainsSpec, [Gains]),
        (blocks.LimitsSpec, [Limits]),
        (blocks.InitialSetSpec, [Tolerances, LyapunovSet]),
        (blocks.UncertaintySpec, [Uncertainty]),
        (vehicle_file.RotorsSpec, [Rotors]),
        (vehicle_file.Px4Spec, [Px4Airframe]),
        (vehicle_file.VehicleSpec, [Vehicle]),
    ],
)
def test_every_field_of_the_model_has_a_documented_key(spec, models):
    keys = spec.model_fields.keys() - blocks.SettingsSpec.model_fields.keys()
    # A limit's norms are given under its own key.
    assert keys == {f.name.removesuffix("_norms") for model in models for f in fields(model)}
    manual = (EXAMPLES.parent / "docs/reference/scenario.md").read_text(encoding="utf-8")
    assert [key for key in keys if f"`{key}`" not in manual] == []


def test_a_vehicle_a_world_a_start_and_a_target_are_enough():
    scenario = scenario_from_text(SMALLEST + "limits:\nuncertainty:\n")
    assert (scenario.gains, scenario.initial_set, scenario.start.yaw) == (None, Tolerances(), 0)
    assert scenario.limits.velocity.tolist() == [2, 2, 2]
    assert scenario.start.velocity.tolist() == [0, 0, 0]


def test_several_targets_keep_their_order_dwell_and_yaw():
    data = yaml.safe_load(SMALLEST)
    box = data.pop("target")
    data["targets"] = [box | {"dwell": 2.0}, box | {"yaw": 0.0}]
    scenario = scenario_from_dict(data)
    assert [(each.dwell, each.yaw) for each in scenario.targets] == [(2, None), (0, 0)]
    assert scenario_to_dict(scenario)["targets"] == data["targets"]


def test_the_scenarios_keys_are_laid_over_the_vehicles(with_vehicle):
    scenario = with_vehicle(
        "gains: {kp: 7}\nlimits: {jerk: [5, 5, null]}\ninitial_set: {rate: 0.1}\n"
        "uncertainty: {force: 0, torque: 0.02}"
    )
    assert (scenario.vehicle.name, scenario.gains) == ("mine", Gains(7, 4, 2, 0.4))
    assert (scenario.limits.thrust, scenario.limits.velocity.tolist()) == (25, [3, 3, 3])
    assert scenario.limits.jerk.tolist() == [5, 5, np.inf]
    assert scenario.initial_set == Tolerances(position=0.2, rate=0.1)
    assert scenario.uncertainty == Uncertainty(torque=0.02, drag=0.2, latency=0.01)


def test_a_scenario_can_take_the_vehicles_settings_away(with_vehicle):
    scenario = with_vehicle(
        "gains: tune\nlimits: {thrust: null}\n"
        "initial_set: {psi_max: 0.1, alpha_psi: 0.5, v1_max: 1}"
    )
    assert (scenario.gains, scenario.limits.thrust) == (None, None)
    assert scenario.initial_set == LyapunovSet(0.1, 0.5, 1)


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("start", "strat", "line 6: strat: unknown key. Did you mean start"),
        ("obstacles", "obstacle", "line 4: world.obstacle: unknown key. Did you mean obstacles"),
        ("start: {position: [1, 1, 1]}", "", "start: missing"),
        ("target:", "#", "target: missing"),
        ("  bounds", "#", "world.bounds: missing"),
        ("[3, 3, 5]", "[1, 3, 5]", r"line 5: world.obstacles\[0\]: min is above max on x"),
        ("[3, 3, 5]", "[3, true, 5]", r"line 5: world.obstacles\[0\].max\[1\]: must be a number"),
        ("max: [3, 3, 5]", "mx: [3, 3, 5]", r"obstacles\[0\].mx: unknown key. Did you mean max"),
        (", max: [3, 3, 5]", "", r"obstacles\[0\].max: missing"),
        ("[0, 0, 0]", "[0, 0, 5]", "line 3: world.bounds: has no room"),
        ("[1, 1, 1]", "[1, .nan, 1]", r"line 6: start.position\[1\]: .* NaN"),
        ("[1, 1, 1]", "[1, 1e999, 1]", "finite"),
        ("[1, 1, 1]", "[1, 1e300, 1]", "at most"),
        ("[1, 1, 1]", "[1, true, 1]", "must be a number, but is true"),
        ("[1, 1, 1]", "[1, 1]", "needs at least 3 entries, but has 2"),
        ("[1, 1, 1]", "[1, 1, 1", "line 6: not valid YAML"),
        ("vehicle", "```yaml\nvehicle", "line 1: .*Remove the lines of ```"),
        ("  bounds", "\tbounds", "line 3: .*not tabs"),
        ("  obstacles", "  height: 3\n  obstacles", "world.map is missing"),
        ("lee2010", "lee201", "line 1: vehicle: .*Did you mean lee2010"),
        ("lee2010", "3", "vehicle: must be"),
        ("lee2010", "!!python/name:os.getcwd", "tag"),
        ("", "start: {}", "line 8: start: repeated key, first given on line 6"),
        ("", "targets: [{min: [0, 0, 0], max: [1, 1, 1]}]", "not both"),
        ("", "---\nlimits: {}", "second document"),
        ("", "limits: {thrust: 38.3}", r"limits.thrust: 38.3 N .* 42.58 N.*counts gravity"),
        ("", "limits: {specific_force: 3}", "specific_force: 3 m/s² on z.*counts gravity"),
        ("", "limits: {velocity: [1, 0, 1]}", r"velocity\[1\]: must be above 0"),
        ("", "limits:\n  thrust:", "line 9: limits.thrust: must be a number, but is empty"),
        ("", "limits:\n  thrust: 85,5", "a point before decimals"),
        ("", "limits: {thrust: 85 N}", "no unit after it"),
        ("", "limits: {thrust: '85'}", "Remove the quotes"),
        ("", "gains: {kp: 3}", "gains.kv: missing"),
        ("", "gains: {kp: 1, kv: 1, kr: 1, kw: 1, gamma1: 1}", "gamma1: must be below 1"),
        ("", "initial_set: {psi_max: 0.1}", "initial_set.alpha_psi: missing"),
        ("", "initial_set: {psi_max: 0.1, position: 0.1}", "not some of each"),
        ("", "uncertainty: {force: -1}", "uncertainty.force: must be at least 0"),
        ("", "uncertainty: {mass: 10}", "uncertainty.mass: must be below 1"),
    ],
)
def test_a_fault_is_named(old, new, words):
    with pytest.raises(BadInput, match=words):
        scenario_from_text(SMALLEST.replace(old, new, 1) if old else SMALLEST + new)


@pytest.mark.parametrize(
    "old, new, words",
    [
        ("1.5", "0", "line 1: mass: must be above 0"),
        ("[0.02, 0.02, 0.04]", "[[1, 2, 0], [2, 1, 0], [0, 0, 1]]", "line 2: .*positive definite"),
        ("[0.02, 0.02, 0.04]", "[[1, 0.1, 0], [0, 1, 0], [0, 0, 1]]", "symmetric"),
        ("[0.02, 0.02, 0.04]", "[0.02, 0.04]", "three moments"),
        ("max_thrust: 8", "max_thrust: 3.3", "line 8: rotors.max_thrust: 3.3 N cannot lift"),
        ("max_thrust: 8", "max_thrust: 8\n  min_thrust: 4", "too much to hover"),
        ("[1, 1, -1, -1]", "[1, 1, 1, 1]", "opposite ways"),
        ("[1, 1, -1, -1]", "[1, 1, -1]", "each of 4 rotors"),
        ("[1, 1, -1, -1]", "[1, 1, 0, 0]", r"spins\[2\]"),
        ("thrust: 25", "thrust: 13", "line 10: limits.thrust: 13 N cannot lift"),
        (
            "drag: 0.2",
            "px4: {allocator_positions: [], allocator_moments: [], thrust_curve: [0, 1, 0]}",
            "px4.allocator_positions: needs an entry for each of 4",
        ),
    ],
)
def test_a_fault_in_a_vehicle_is_named_in_its_own_file(with_vehicle, old, new, words):
    with pytest.raises(BadInput, match=words) as refusal:
        with_vehicle(vehicle=VEHICLE.replace(old, new))
    assert "mine.yaml" in str(refusal.value)


@pytest.mark.parametrize(
    "name, words", [("papr", "Did you mean paper"), ("a/b.yaml", "no such"), (".", "a folder")]
)
def test_a_missing_scenario_is_named(name, words):
    with pytest.raises(BadInput, match=words):
        load_scenario(name)


def test_text_from_elsewhere_opens_no_file(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    text = (EXAMPLES / "corridor.yaml").read_text()
    with pytest.raises(BadInput, match="no file can be opened"):
        scenario_from_text(text)
    with pytest.raises(BadInput, match="not a bundled vehicle"):
        scenario_from_text(SMALLEST.replace("lee2010", "workshop.yaml"))
    assert len(scenario_from_text(text, EXAMPLES).world.obstacles) > 0


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_files_as_people_save_them(tmp_path, encoding, newline):
    folder = tmp_path / "mes vols" / "véhicules"
    folder.mkdir(parents=True)
    name = unicodedata.normalize("NFD", "drône à moi.yaml")
    (folder / name).write_text("name: Zoë\n" + VEHICLE, encoding, newline=newline)
    path = folder.parent / "tâche 1.yaml"
    text = f"# 5 m², 20 °C…\nvehicle: véhicules\\drône à moi.yaml\n{TASK}"
    path.write_text(text + "uncertainty:\xa0{period: 5e-3}", encoding, newline=newline)
    scenario = load_scenario(path)
    assert (scenario.vehicle.name, scenario.vehicle.mass) == ("Zoë", 1.5)
    assert scenario.uncertainty.period == 0.005


@pytest.mark.parametrize("comment", ["Скорость", "速度の表", "속도", "速度".encode() + b"\x81\x85"])
def test_a_comment_in_any_code_page_is_harmless(tmp_path, comment):
    pages = {"Скорость": "cp866", "速度の表": "cp932", "속도": "cp949"}
    comment = comment if isinstance(comment, bytes) else comment.encode(pages[comment])
    (tmp_path / "a.yaml").write_bytes(b"# " + comment + b" x: 1\n" + SMALLEST.encode())
    assert load_scenario(tmp_path / "a.yaml").start.position.tolist() == [1, 1, 1]


def test_numbers_mean_what_they_look_like():
    text = SMALLEST.replace("[1, 1, 1]", "[010, 1E+1, \u2212.5]")
    assert scenario_from_text(text).start.position.tolist() == [10, 10, -0.5]


def test_aliases_and_merges_work():
    text = SMALLEST.replace("- {", "- &pillar {").replace(
        "start:", "    - {<<: *pillar, max: [4, 4, 4]}\nstart:"
    )
    obstacles = scenario_from_text(text).world.obstacles
    assert (obstacles.min[1].tolist(), obstacles.max[1].tolist()) == ([2, 2, 0], [4, 4, 4])


@pytest.mark.parametrize(
    "text, words",
    [
        (
            "a0: &a0 [0]\n"
            + "".join(f"a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}]\n" for k in range(20)),
            "limit of 1,000,000 values",
        ),
        ("a: &a [*a]", "not defined yet"),
        ("[" * 40 + "]" * 40, "limit of 32 levels"),
        ("[" * 100_000, "limit of 32 levels|nesting depth"),
        ("#" * (yaml_reader.MAX_YAML_BYTES + 1), "limit of 16 MiB"),
        ("# nothing\n---\n", "empty"),
        ("a: \0", "not a text file"),
    ],
    ids=lambda value: value[:12],
)
def test_limits_of_size_and_nesting(tmp_path, text, words):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(BadInput, match=words):
        load_scenario(tmp_path / "a.yaml")


ANY_VALUE = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=5,
)


@settings(max_examples=120)
@given(st.data(), ANY_VALUE)
def test_any_value_anywhere_is_read_or_refused_cleanly(choices, value):
    data = parent = scenario_to_dict(load_scenario("x500_room"))
    while True:
        key = choices.draw(
            st.sampled_from(list(parent if isinstance(parent, dict) else range(len(parent))))
        )
        if not isinstance(parent[key], dict | list) or choices.draw(st.integers(0, 3)) == 0:
            break
        parent = parent[key]
    parent[key] = value
    try:
        written = scenario_to_dict(scenario_from_dict(data))
    except BadInput as refusal:
        assert str(refusal).startswith("scenario: ")
    else:
        assert scenario_to_dict(scenario_from_dict(written)) == written
