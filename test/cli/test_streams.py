"""No locale, closed stream or lost folder gives a traceback, or hides a failure."""

import os
import subprocess
import sys
from dataclasses import replace

import pytest

from quad_reach_avoid import load_scenario, save_plan
from quad_reach_avoid.cli.main import main
from quad_reach_avoid.formats.bundled import DATA
from support.plans import quick_hop

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture
def shell(tmp_path):
    """Run bash, in which `qra` is the command and descriptor 3 a pipe that nobody reads."""
    plan = quick_hop()
    save_plan(plan, tmp_path / "good.json")
    save_plan(replace(plan, segments=plan.segments[:1]), tmp_path / "bad.json")

    def run(script, **environment):
        reader, writer = os.pipe()
        os.close(reader)
        script = (
            f'qra() {{ "{sys.executable}" -m quad_reach_avoid "$@"; }}; exec 3>&{writer}; {script}'
        )
        done = subprocess.run(
            ["bash", "-c", script],
            cwd=tmp_path,
            env=os.environ | environment,
            pass_fds=[writer],
            capture_output=True,
        )
        os.close(writer)
        assert b"Traceback" not in done.stderr and b"internal error" not in done.stderr
        assert b"Exception ignored" not in done.stderr
        return done

    return run


@pytest.mark.parametrize(
    ("script", "code", "complaint"),
    [
        ("qra verify good.json -v >&3", 0, b""),
        ("qra verify bad.json --json >&3 2>&3", 1, b""),
        ("qra verify absent.json --json <&- >&- 2>&-", 2, b""),
        ("qra verify good.json --json >/dev/full", 2, b"stdout: cannot be written"),
        ("qra verify bad.json >/dev/full 2>/dev/full", 1, b""),
        ("mkdir a; cd a; rmdir ../a; qra init", 2, b"no longer exists"),
    ],
)
def test_a_broken_stream_never_hides_a_failure(shell, script, code, complaint):
    done = shell(script)
    assert done.returncode == code and complaint in b" ".join(done.stderr.split())


def test_an_ascii_terminal_gets_units_and_a_command_that_it_can_paste(shell, tmp_path):
    (tmp_path / "é.yaml").write_bytes((DATA / "vehicles" / "x500.yaml").read_bytes())
    script = """quad-reach-avoid() { qra "$@"; }
        next=$(qra init --vehicle é.yaml -o $'\\xe9 b.yaml' 2>&1 | tail -1); eval "${next#Next:} -v"
    """
    done = shell(script, **ASCII, TERM="dumb", COLUMNS="0")
    assert done.returncode == 0 and done.stdout.isascii() and b"m/s^2" in done.stdout
    assert load_scenario(tmp_path / os.fsdecode(b"\xe9 b.yaml")).vehicle.name == "x500"


def test_a_name_that_no_file_can_hold_is_refused(cli, tmp_path):
    vehicle = tmp_path / os.fsdecode(b"\xe9.yaml")
    vehicle.write_bytes((DATA / "vehicles" / "x500.yaml").read_bytes())
    result = cli("init", "--vehicle", vehicle, "-o", tmp_path / "task.yaml")
    assert result.code == 2 and "not UTF-8" in result.err and os.listdir(tmp_path) == [vehicle.name]


@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 1)])
def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path, monkeypatch, capsys, error, code):
    def fail(_):
        raise error

    (tmp_path / "task.yaml").write_text("mine")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(SystemExit) as ending:
        main(["init", "-o", str(tmp_path / "task.yaml"), "--force"])
    assert ending.value.code == code and "Traceback" not in capsys.readouterr().err
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
