"""A bag that release 0.1 recorded from its own nodes. Never record it again: users keep theirs."""

from pathlib import Path

BAG = Path(__file__).with_name("release_0_1")


def test_a_bag_of_the_first_release_still_replays_and_reports(cli, tmp_path):
    found = cli("replay", BAG, "--json").json()
    assert found["passed"], found
    assert (found["compared"], found["plans"]) == (255, 2)
    assert cli("replay", BAG, "--gain", "kw=1.44").code == 1
    assert cli("report", BAG, "-o", tmp_path / "flight.html").code == 0


def test_its_stop_is_compared_with_that_releases_own(cli):
    """Written by that release's pilot, which braked in a straight line after a gap."""
    found = cli("replay", BAG.with_name("release_0_1_stop"), "--json").json()
    assert "skipped" in found["violations"][0]
    assert found["compared"] > 80 and (found["differences"], found["gaps"]) == (0, [])


def test_it_is_not_called_covered_since_it_lacks_the_whole_delay(cli):
    found = cli("replay", BAG, "--json").json()
    assert found["reached"] and not found["covered"] and "whole delay" in found["verdict"]
