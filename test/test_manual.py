"""Every link in the manual, and every page that the source names, leads somewhere."""

import re
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SOURCES = "benchmarks", "config", "examples", "launch", "quad_reach_avoid", "test"
TEXT = ".py", ".yaml", ".params", ".sh", ".js"


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)$", prose(page), flags=re.M)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


def links(page):
    return [link for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]


def leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors(target))


def test_every_link_and_anchor_exists():
    found = [(link, page) for page in PAGES for link in links(page)]
    assert found and [each for each in found if not leads_somewhere(*each)] == []


def test_the_readme_lists_every_page():
    listed = {ROOT / link.partition("#")[0] for link in links(PAGES[0])}
    assert set(PAGES[1:]) - listed == set()


def test_every_page_that_the_source_names_exists():
    files = [path for name in SOURCES for path in (ROOT / name).rglob("*") if path.suffix in TEXT]
    named = [
        (link, file)
        for file in files
        for link in re.findall(
            r"\bdocs/[\w/-]+\.\w+(?:#[\w-]+)?", file.read_text("utf-8", "ignore")
        )
    ]
    assert named and [each for each in named if not leads_somewhere(each[0], PAGES[0])] == []


def test_the_first_tutorial_shows_its_example_as_it_is():
    tutorial = (ROOT / "docs/tutorials/first-flight.md").read_text(encoding="utf-8")
    shown = re.search(r"```yaml\n(.+?)```", tutorial, flags=re.S)[1]
    assert (ROOT / "examples/room.yaml").read_text(encoding="utf-8").endswith(shown)
