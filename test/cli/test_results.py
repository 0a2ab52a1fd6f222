"""Each command's result is short, and the command that it names can be pasted."""

import re
import shlex
from dataclasses import replace

import pytest

import quad_reach_avoid as qra
from quad_reach_avoid.cli.commands import NAMES
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from support.measured import measured_plan
from support.plans import published_hop, quick_hop
from support.recordings import fly, short_plan, x500_plan


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    """Run a command, and give its result the words of the next one."""
    monkeypatch.chdir(tmp_path)

    def brief(*arguments):
        result = cli(*arguments)
        assert len(result.lines) <= 6 and max(map(len, result.lines)) <= 100, result.lines
        label, program, *result.next = shlex.split(result.lines[-1])
        assert label in ("Next:", "Then:") and program == "quad-reach-avoid"
        return result

    return brief


def test_the_next_commands_lead_from_nothing_to_a_flight(run, tmp_path):
    (tmp_path / "plan.json").write_text("mine")
    planned = run(*run("init", "-o", "it's a room.yaml").next)
    assert planned.code == 0 and "a position estimate good to 0.03 m" in planned.said
    reported = run(*planned.next, "--starts", 0)
    assert reported.code == 0 and reported.next == ["fly", "plan-2.json"]
    assert (tmp_path / "plan.json").read_text() == "mine"
    assert run(*run("export", "plan-2.json", "--to", "csv", "-o", "a.csv").next).code == 0
    assert run("tune", "it's a room.yaml").next[:2] == ["plan", "it's a room.yaml"]


@pytest.mark.parametrize(
    ("made", "caveat"),
    [
        (measured_plan, "Certified: "),
        (published_hop, "It covers no real flight."),
        (x500_plan, "assumed and not proved"),
    ],
)
def test_a_short_result_keeps_what_the_proof_rests_on(run, made, caveat):
    qra.save_plan(made(), "plan.json")
    checked = run("verify", "plan.json")
    assert caveat in checked.said and "It rests on your map" in checked.said
    assert "Tightest margins" in checked.said
    tube = float(re.search(r"within ([\d.]+) m of the path", checked.said)[1])
    assert 0 <= tube - made().certificate.errors.peak.position < 0.01
    assert run(*checked.next, "--starts", 4, "--rounds", 0).next[:2] == ["fly", "plan.json"]


def test_two_provisos_and_a_long_path_still_fit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scenario = x500_plan().scenario
    continuous = replace(scenario, uncertainty=replace(scenario.uncertainty, period=0.0))
    qra.save_plan(qra.plan(continuous), "plan.json")
    qra.save_plan(x500_plan(), far := f"{'a' * 80}/plan.json")
    assert "only for continuous control" in cli("verify", "plan.json").said
    for result in (cli("verify", "plan.json"), cli("verify", far)):
        assert len(result.lines) <= 6 and max(map(len, result.lines)) <= 100, result.lines
        assert "assumed and not proved" in result.said and "your map" in result.said


def test_verify_counts_the_failures_that_it_has_no_room_for(run, cli):
    segments = [
        replace(s, duration=s.duration / 9, position_error=0.0) for s in quick_hop().segments
    ]
    qra.save_plan(replace(quick_hop(), segments=tuple(segments[1:-1])), "plan.json")
    failures = len(qra.verify(qra.load_plan("plan.json")).failures)
    result = run("verify", "plan.json")
    hidden = int(re.search(r"shows (\d+) more", result.said)[1])
    assert result.code == 1 and result.said.count(" and must be ") + hidden == failures
    assert cli("verify", "plan.json", "--verbose").said.count(" and must be ") == failures


def test_replay_and_report_begin_with_the_verdict(run, cli, tmp_path):
    write_flight(tmp_path / "a bag", fly(short_plan()))
    verdict = cli("replay", "a bag", "--json").json()["verdict"]
    replayed = run("replay", "a bag")
    assert replayed.said.startswith(verdict) and run(*replayed.next).said.startswith(verdict)
    assert "FAILED" in run("replay", "a bag", "--gain", "kp=19").said


def test_verbose_goes_before_or_after_the_command(run, cli):
    assert run("plan", "paper", "--method", "published", "-o", "plan.json").code == 0
    certificate = qra.load_plan("plan.json").certificate
    assert certificate.thrust[0] < 0  # by its padding
    before, after = cli("--verbose", "verify", "plan.json"), cli("verify", "plan.json", "--verbose")
    assert before.out == after.out and "Thrust: from 0.00 to" in before.out
    assert all(assumption in before.said for assumption in certificate.assumptions)
    assert "Thrust" not in run("verify", "plan.json").said


def test_version_and_help(cli):
    assert cli("--version").out == f"quad-reach-avoid {qra.__version__}\n"
    assert cli().code == 2 and "..." not in cli("--help").out.partition("Commands:")[2]
    for name in NAMES:
        result = cli(name, "--help")
        assert result.code == 0 and "--verbose" in result.out and max(map(len, result.lines)) <= 100


def test_json_keeps_the_keys_of_release_0_1(run, cli):
    figures = "method duration segments gains peak_errors settled_errors thrust figures shares"
    for command, keys in {
        "plan paper -o a.json": f"plan planning_seconds assumptions {figures}",
        "verify a.json": f"certified conditions assumptions {figures}",
        "simulate a.json --starts 2 --rounds 0": "held flights uncovered worst bounds conditions",
        "report a.json -o a.html --starts 0": "report verdict good reasons",
        "export a.json --to csv -o a.csv": "file rows",
        "tune x500_room": "method gains peak settled delay_margin",
        "init": "file",
        "plan": "error",
    }.items():
        assert set(keys.split()) <= set(cli(*command.split(), "--json", "--verbose").json())


def test_all_that_the_package_exports_can_be_had():
    assert {"NoPath", "GaveUp", "replan", "brake", "sight_distance"} <= set(qra.__all__)
    assert all(getattr(qra, name).__name__ == name for name in qra.__all__)
