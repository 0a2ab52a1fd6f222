"""Six lines of 100 columns, which hide no reason without saying so."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.margins import tightest
from quad_reach_avoid.cli.shell import command_lines
from quad_reach_avoid.flight.result import Result
from quad_reach_avoid.formats.wording import rounded_up, unsigned_zeros
from quad_reach_avoid.model.certificate import Condition


@pytest.mark.parametrize("count", [1, 3, 7, 8, 9, 2000])
def test_each_reason_of_a_verdict_is_shown_or_counted(count):
    reasons = tuple(
        f"cause {n} was seen, and it took a good many words to say" for n in range(count)
    )
    verdict = Result(True, False, reasons)
    lines = Answer(verdict, reasons=["A remark."], asides=["An aside."], next=["report"]).lines()
    assert len(lines) <= 6 and max(map(len, lines)) <= 100
    text = " ".join(" ".join(lines).split())
    hidden = re.search(r"--verbose shows ([\d,]+) more", text)
    hidden = int(hidden[1].replace(",", "")) if hidden else 0
    shown = text.count("cause ")
    assert shown and shown + text.count("A remark.") + hidden == count + 1
    assert text.startswith(str(Result(True, False, reasons[:shown])))
    assert not (hidden and "An aside." in text)


def test_what_must_be_said_is_never_cut():
    said = [f"Warning {number}: {'word ' * 17}end." for number in range(8)]
    assert " ".join(" ".join(Answer(said=said).lines()).split()) == " ".join(said)


def test_a_name_cannot_steer_the_terminal():
    assert Answer(said=["a\x1b[2Jb\rc"]).lines() == ["a\\x1b[2Jb\\rc"]


def test_a_shell_reads_the_next_command_as_it_was_meant():
    words = ["two words", "it's", "$HOME `id` *", "é", os.fsdecode(b"\xe9'\\"), "a\nb", "x" * 70]
    lines = command_lines("", [*words, Path("-o")], 100)
    script = "quad-reach-avoid() { printf '%s\\0' \"$@\"; }\n" + "\n".join(lines)
    read = subprocess.run(["bash", "-c", script], capture_output=True, check=True).stdout
    assert read.split(b"\0")[:-1] == [*map(os.fsencode, words), b"./-o"]
    assert len(lines) > 1 and max(map(len, lines)) <= 100


def test_margins_are_compared_as_shares_of_their_limits():
    conditions = [
        Condition("tilt", 0.02, 0.08, "rad"),  # the least margin as a number
        Condition("thrust", 90.0, 100.0, "N"),
        Condition("clearance", 0.75, 0.5, "m", at_least=True),
        Condition("speed", 1.0, 5.0, "m/s"),
        Condition("stated least thrust", 4.0, 4.0, "N"),
        Condition("room", 0.1, 0.0, "m", at_least=True),
    ]
    assert tightest(conditions) == ["Tightest margins: thrust 10%, clearance 50%, tilt 75%."]


def test_only_a_zero_loses_its_sign():
    assert unsigned_zeros("from -0.00 to (-0, -0.0) or -0.") == "from 0.00 to (0, 0.0) or 0."
    kept = "-0.001 -0.5 -01 run-0 a/-0 -0.json 1e-05 -0/a"
    assert unsigned_zeros(kept) == kept


def test_a_bound_is_rounded_up():
    assert [rounded_up(x) for x in (0.2109, 0.14, 0.999, 0.0)] == ["0.22", "0.14", "1.00", "0.00"]
