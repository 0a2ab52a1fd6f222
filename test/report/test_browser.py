"""The page in a real browser. These run wherever Chromium is on PATH."""

import io
import shutil
from dataclasses import replace
from importlib import resources

import numpy as np
import pytest
from PIL import Image

from quad_reach_avoid import load_scenario
from quad_reach_avoid.formats.bags.flight_writer import write_flight
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.report.scene import Scene
from support.recordings import fly, short_plan
from support.solids import turn

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
FLAGS = ["--disable-quic", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
MARKUP = "</script></title><img src=x onerror=\"document.title='ran'\"><b>é&amp;"
PATIENCE = 240_000  # ms
FITTED = """[...document.querySelectorAll(".chart, #world")].every((plot) =>
    Math.abs(plot.querySelector(".main-svg").clientWidth - plot.clientWidth) < 2)"""
# The text of each legend, caption or control that a toolbar overlaps.
COVERED = """[...document.querySelectorAll(".modebar")].flatMap((bar) => {
    const a = bar.getBoundingClientRect();
    return [...document.querySelectorAll(".legend, figcaption, .controls")].filter((other) => {
        const b = other.getBoundingClientRect();
        return a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    }).map((other) => other.textContent);
})"""

pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs chromium")


def pixels(page):
    return np.array(Image.open(io.BytesIO(page.locator("#world").screenshot())).convert("RGB"), int)


def test_the_page_draws_offline_responds_and_keeps_text_as_text(cli, tmp_path):
    from playwright.sync_api import sync_playwright

    plan = short_plan()
    vehicle = replace(plan.scenario.vehicle, name=MARKUP)
    plan = replace(plan, scenario=replace(plan.scenario, vehicle=vehicle))
    bag = tmp_path / "<i>bag"
    write_flight(bag, fly(plan, {170: lambda flight: flight.pilot.leave(MARKUP)}))
    assert cli("report", bag, "-o", tmp_path / "out.html").code == 1

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=FLAGS, timeout=PATIENCE)
        page = browser.new_page(offline=True, viewport={"width": 900, "height": 700})
        page.set_default_timeout(PATIENCE)
        requests, errors = [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.goto((tmp_path / "out.html").as_uri())
        page.wait_for_selector("body[data-drawn]")

        assert page.inner_text("#verdict") == "The target is not reached"
        assert page.inner_text("#subject") == str(bag)
        assert page.inner_text("header").count(MARKUP) == 3  # verdict, violation, vehicle
        assert page.locator("img, b, i").count() == 0 and page.title() != "ran"
        assert page.locator(".chart .main-svg").count() >= page.locator(".chart").count() > 5

        for width in (380, 1300, 900):
            page.set_viewport_size({"width": width, "height": 700})
            page.wait_for_function(FITTED)
            assert page.evaluate(COVERED) == [], width
        assert page.locator(".modebar").count() == page.locator(".chart, #world").count()

        corner = pixels(page)[:, 250:]  # clear of the legend
        red, green, blue = corner.T
        assert (
            np.count_nonzero((red > green + 20) & (green > blue + 30)) > 100
        )  # the flight, orange
        assert np.count_nonzero(green > np.maximum(red, blue) + 10) > 100  # the target
        page.click("[data-view=top]")
        page.wait_for_function("world.layout.scene.camera.projection.type == 'orthographic'")
        assert np.abs(pixels(page)[:, 250:] - corner).mean() > 1
        page.locator("#ceiling").fill("0.5")
        page.wait_for_function("Math.max(...world.data[0].z) == 2")

        chart = page.locator(".chart .nsewdrag").first
        chart.scroll_into_view_if_needed()
        area = chart.bounding_box()
        page.mouse.move(area["x"] + 60, area["y"] + 50)
        page.mouse.down()
        page.mouse.move(area["x"] + 160, area["y"] + 50, steps=3)
        page.mouse.up()
        page.wait_for_function("document.querySelectorAll('.chart')[4].layout.xaxis.range[0] > 0")

        assert errors == [] and requests == [(tmp_path / "out.html").as_uri()]
        browser.close()


def test_the_meshes_have_the_shapes_volumes_and_places_whole_and_cut():
    from playwright.sync_api import sync_playwright

    shapes = {  # each is centred at a height of 2, so a cut there halves it
        "box": (Solids.boxes([1, 2, 2], [1, 2, 0.5], turn("xyz", [20, 30, 40])), 1),
        "cylinder": (Solids.cylinders([2, 2, 2], 0.5, 2, turn("x", 40)), np.pi / 2),
        "sphere": (Solids.spheres([2, 3, 2], 1), 4 * np.pi / 3),
        "capsule": (Solids.capsules([3, 2, 2], 0.5, 2, turn("y", 60)), 2 * np.pi / 3),
    }
    assets = resources.files("quad_reach_avoid.report") / "assets"
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=BROWSER, args=FLAGS, timeout=PATIENCE)
        page = browser.new_page(offline=True)
        for script in "shapes.js", "solids.js", "scene.js":
            page.add_script_tag(content=(assets / script).read_text(encoding="utf-8"))
        for name, (solid, whole) in shapes.items():
            scene = Scene(load_scenario("paper"))
            scene.shapes("obstacles", solid)
            for ceiling, expected in (9, whole), (2, whole / 2):
                mesh = page.evaluate(
                    "([s, ceiling]) => layerTraces(s.layers[0], { room: s.room, ceiling })[0]",
                    [scene.to_dict(), ceiling],
                )
                points = np.array([mesh[axis] for axis in "xyz"]).T
                a, b, c = (points[mesh[corner]] for corner in "ijk")
                assert np.sum(a * np.cross(b, c)) / 6 == pytest.approx(expected, rel=0.04), name
                assert solid.point_distances(points).max() < 1e-4, name
        browser.close()
