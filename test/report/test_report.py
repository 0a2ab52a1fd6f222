"""What a report says, read back from its HTML."""

import html
import json
import os
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from quad_reach_avoid import verify
from quad_reach_avoid.flight.messages import Verdict
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.formats.plan.file import save_plan
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_to_dict
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.replay.recording import Sample
from quad_reach_avoid.report import scene
from quad_reach_avoid.report.flown_plans import FlownPlans
from quad_reach_avoid.report.initial_set import initial_set_charts
from quad_reach_avoid.report.track import Curve, Path
from support.recordings import fly, gust, mission, short_flight, short_plan, x500_plan
from support.solids import plan_among, turn


class Page:
    def __init__(self, cli, source, folder, *options):
        self.result = cli("report", source, "-o", folder / "out.html", *options)
        self.text = (folder / "out.html").read_text(encoding="utf-8").partition("<script")[0]
        whole = (folder / "out.html").read_text(encoding="utf-8")
        data = json.loads(re.search(r'type="application/json">(.*?)</script>', whole)[1])
        titles = re.findall(r"<figcaption><h3>(.*?)</h3>", self.text)
        self.figures = dict(zip(titles, data["figures"], strict=True))
        self.layers = {layer["kind"]: layer for layer in data["scene"].get("layers", ())}
        self.verdict = html.unescape(re.search(r'id="verdict">(.*?)<', self.text)[1])
        self.tone = re.search(r'<header class="(.*?)"', self.text)[1]

    def curve(self, title, name):
        trace = next(t for t in self.figures[title]["data"] if t["name"] == name)
        return np.array([y for y in trace["y"] if y is not None])


def test_the_papers_figures(cli, tmp_path):
    page = Page(cli, "paper", tmp_path, "--method", "published", "--starts", "3")
    assert (page.result.code, page.verdict) == (0, "Certified only for an ideal vehicle")
    assert set(page.layers) == {
        "obstacles",
        "targets",
        "boxes",
        "tube",
        "planned",
        "simulated",
        "start",
    }
    assert np.array(page.layers["tube"]["rings"])[:, 3] == pytest.approx(0.3374, abs=1e-4)
    assert len(page.layers["obstacles"]["boxes"]) == 10
    assert page.layers["simulated"]["x"].count(None) == 3
    for title, bound in (
        ("Position error", 0.3374),
        ("Velocity error", 0.6968),
        ("Lyapunov function", 0.9737**2),
    ):
        assert page.curve(title, "proved bound") == pytest.approx(bound, abs=2e-4)
        assert bound / 10 < page.curve(title, "flown").max() < bound
    assert page.curve("Thrust", "proved range").max() == pytest.approx(50.0763, abs=1e-3)
    assert page.curve("Lift", "desired").min() > 0
    assert 0 < page.curve("Speed", "z").max() < page.curve("Speed", "limit")[0] == 2


def test_the_initial_set_is_drawn_where_the_papers_inequalities_put_it():
    plan = short_plan()
    starts, gains = plan.certificate.initial_set, plan.scenario.gains
    cuts = {chart.title: chart.figure["data"] for chart in initial_set_charts(plan, starts)}
    tilt = np.arccos(1 - starts.alpha_psi * starts.psi_max)
    upright = cuts["Start position, cut"][1]
    assert max(upright["y"]) == pytest.approx((2 * starts.v1_max / gains.kp) ** 0.5, rel=2e-3)
    weight = plan.scenario.vehicle.weight
    assert upright["x"][0] == pytest.approx(np.tan(tilt) * weight / gains.kp, rel=1e-3)
    assert cuts["Start attitude, cut"][0]["x"][0] == pytest.approx(tilt, rel=1e-3)


def test_a_plans_own_claims_are_not_believed(cli, tmp_path):
    plan = short_plan()
    errors = replace(plan.certificate.errors, position=np.array([0.01]))
    save_plan(replace(plan, certificate=replace(plan.certificate, errors=errors)), tmp_path / "p")
    page = Page(cli, tmp_path / "p", tmp_path)
    assert (page.result.code, page.verdict) == (1, "Not certified")
    assert page.tone == "bad"
    assert "<td>FAILS</td><td>stated position bound</td>" in page.text
    assert page.curve("Position error", "proved bound")[0] > 0.3


def test_with_no_flights_the_curves_own_thrust_is_drawn(cli, tmp_path):
    plan = short_plan()
    save_plan(plan, tmp_path / "p.json")
    page = Page(cli, tmp_path / "p.json", tmp_path, "--starts", "0")
    push = plan.trajectory.sample(np.linspace(0, plan.end_time, 5000)).acceleration.T
    push[:, 2] += 9.81
    most = plan.scenario.vehicle.mass * np.linalg.norm(push, axis=1).max()
    assert page.curve("Thrust", "commanded").max() == pytest.approx(most, rel=1e-3)


def test_rotors_and_an_assumed_tilt_are_drawn_against_their_limits(cli, tmp_path):
    save_plan(x500_plan(), tmp_path / "p.json")
    page = Page(cli, tmp_path / "p.json", tmp_path, "--starts", "2")
    assert page.tone == "caveat" and "assumed tilt error" in page.text
    rotors = x500_plan().scenario.vehicle.rotors
    assert set(page.curve("Rotors", "limits")) == {rotors.min_thrust, rotors.max_thrust}
    for rotor in range(1, 5):
        assert np.median(page.curve("Rotors", f"rotor {rotor}")) == pytest.approx(5.06, abs=0.5)
    assert 0 < page.curve("Tilt error", "flown").max() < 0.2
    assert page.curve("Tilt error", "assumed")[0] == 0.08


def test_a_blocked_way_is_shown_where_it_is_blocked(cli, tmp_path):
    scenario = short_plan().scenario
    scenario = replace(scenario, vehicle=replace(scenario.vehicle, radius=0.2))
    walls = BoxSet.of([Box([2, 0, 0], [2.1, 3, 4]), Box([2, 3.3, 0], [2.1, 5, 4])])
    far = BoxSet.of([Box([5, 0, 0], [6, 1, 1])])
    blocked = replace(scenario, world=replace(scenario.world, obstacles=walls + far))
    (tmp_path / "s.json").write_text(json.dumps(scenario_to_dict(blocked)))
    page = Page(cli, tmp_path / "s.json", tmp_path)
    assert (page.result.code, page.verdict) == (1, "No path exists")
    assert page.layers["blocked"]["at"][:2] == pytest.approx([2.05, 3.15], abs=0.3)
    assert [5, 0, 0, 6, 1, 1] in page.layers["obstacles"]["boxes"]
    assert page.layers["blocking"]["boxes"]


def test_a_scenario_with_no_certificate_says_why(cli, tmp_path):
    page = Page(cli, "x500_room", tmp_path, "--method", "published")
    assert (page.result.code, page.verdict) == (1, "No certificate")
    assert "published method" in page.text and "obstacles" in page.layers


def test_a_flight_of_several_plans(cli, tmp_path):
    write_flight(tmp_path / "bag", mission())
    page = Page(cli, tmp_path / "bag", tmp_path)
    assert page.result.code == 0 and page.verdict.startswith("The target is reached, but")
    assert "the published method assumes continuous control" in page.text
    assert page.layers["appeared"]["boxes"] == [[4.5, 0, 0, 5, 1, 2]]
    assert len(page.layers["targets"]["boxes"]) == 3
    assert page.layers["abandoned"]["x"].count(None) == 2
    assert len(page.figures["Thrust"]["layout"]["shapes"]) == 2
    last = [event for event in mission() if isinstance(event, Sample)][-1]
    assert page.layers["flown"]["y"][-2] == pytest.approx(last.state.position[1], abs=1e-4)
    # The drawn peak is the one that the monitor found by its own arithmetic.
    tightest = cli("replay", tmp_path / "bag", "--json").json()["tightest"][0]
    assert page.curve("Position error", "flown").max() == pytest.approx(tightest["value"], 1e-3)


def test_a_failed_flight_shows_its_first_fault(cli, tmp_path):
    events = list(fly(short_plan(), {60: gust([0, 15.0, 0])}))
    write_flight(tmp_path / "bag", events)
    verdicts = (Verdict.from_json(e.text) for e in events if getattr(e, "topic", "") == "verdict")
    stamp = next(verdict.stamp for verdict in verdicts if verdict.violation)
    sample = next(e for e in events if isinstance(e, Sample) and e.stamp == stamp)
    page = Page(cli, tmp_path / "bag", tmp_path)
    assert (page.result.code, page.verdict) == (1, "The target is not reached")
    assert page.layers["fault"]["at"] == pytest.approx(sample.state.position, abs=1e-4)
    assert "disturbance force" in page.text


@pytest.mark.parametrize("share", [0.6, 0.001])
def test_a_partial_bag_is_never_shown_as_whole(cli, tmp_path, share):
    write_flight(tmp_path / "bag", short_flight())
    data = next((tmp_path / "bag").glob("*.mcap"))
    os.truncate(data, int(data.stat().st_size * share))
    page = Page(cli, data.parent, tmp_path)
    assert (page.result.code, page.verdict) == (1, "Partial recording")


def test_bad_input_writes_nothing(cli, tmp_path):
    save_plan(short_plan(), plan := tmp_path / "p.json")
    (tmp_path / "cut.json").write_text(plan.read_text()[:500])
    for source in ("nowhere", tmp_path / "cut.json", tmp_path / "none.mcap", tmp_path):
        assert cli("report", source, "-o", tmp_path / "out.html").code == 2
    assert cli("report", plan, "-o", plan).code == 2
    assert not (tmp_path / "out.html").exists() and plan.read_text().startswith("{")


@given(st.integers(0, 1000), st.integers(1, 700))
def test_thinning_keeps_the_extremes_and_the_ends(seed, block):
    values = np.random.default_rng(seed).standard_cauchy(3000)
    times, curve, path = np.arange(3000.0), Curve(20), Path(50)
    for first in range(0, 3000, block):
        part = slice(first, first + block)
        curve.extend(times[part], values[part])
        path.extend(times[part], np.tile(values[part], (3, 1)))
    kept_times, kept = curve.points()
    assert len(kept) <= 42 and (kept.min(), kept.max()) == (values.min(), values.max())
    assert (kept == values[kept_times.astype(int)]).all() and (np.diff(kept_times) > 0).all()
    along = path.points()[0]
    assert 25 <= len(along) <= 51 and (along[0], along[-1]) == (0, 2999)
    assert len(set(np.diff(along[:-1]))) == 1


def test_past_the_limit_the_nearest_boxes_are_drawn_and_the_page_says_so(monkeypatch):
    monkeypatch.setattr(scene, "MAX_BOXES", 2)
    view = scene.Scene(load_scenario("paper"))
    view.shapes("obstacles", [Box([x] * 3, [x + 0.5] * 3) for x in range(4)], np.full((3, 1), 3.0))
    drawn = view.to_dict()
    assert sorted(box[0] for box in drawn["layers"][0]["boxes"]) == [2, 3]
    assert "Of 4 boxes" in drawn["note"]


def test_a_wall_that_turned_within_its_bounding_box_is_drawn_as_new():
    walls = [Solids.boxes([3, 2, 1], [2, 0.2, 2], turn("z", degrees)) for degrees in (45, -45)]
    pillar, verification = short_plan().scenario.world.obstacles, verify(short_plan())
    flown = FlownPlans(plan_among(short_plan(), pillar + walls[0]), verification)
    flown.switch(plan_among(short_plan(), pillar + walls[0] + walls[1]), verification)
    view = scene.Scene(short_plan().scenario)
    flown.draw(view)
    known, new = view.to_dict()["layers"][:2]
    assert (len(known["boxes"]), new["kind"], new["boxes"]) == (len(pillar), "appeared", [])
    assert known["solids"] == new["solids"] == [[3, 2, 1, 0]]
    assert (known["forms"][0][8], new["forms"][0][8]) == pytest.approx((0.5**0.5, -(0.5**0.5)))


def test_turned_voxels_share_one_form():
    centers = np.random.default_rng(0).uniform(0, 5, (500, 3))
    view = scene.Scene(load_scenario("paper"))
    view.shapes("obstacles", Solids.boxes(centers, [0.1] * 3, turn("z", 30)))
    [layer] = view.to_dict()["layers"]
    assert (len(layer["forms"]), len(layer["solids"])) == (1, 500)
