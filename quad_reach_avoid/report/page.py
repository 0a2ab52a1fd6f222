"""The HTML of a report."""

import html
import json
from collections.abc import Iterable, Sequence
from importlib.resources import files

from plotly.offline import get_plotlyjs

from quad_reach_avoid.formats.wording import unsigned_zeros
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.report.content import Chart, Margins, Report, Table

# The page may load nothing. Plotly's 3D drawing compiles code, and so needs eval.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)


def render(report: Report) -> str:
    """Return one page that needs no other file and no network."""
    charts = [chart for section in report.charts.values() for chart in section]
    data = {"scene": report.scene, "figures": [chart.figure for chart in charts]}
    data_text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    sections = [
        *(_section(title, "grid", map(_chart, each)) for title, each in report.charts.items()),
        _section("Margins", "stack", map(_margins, report.margins)),
        _section("Details", "grid", map(_table, report.tables)),
        _section("What the proof assumes", "stack", [_list(report.assumptions)]),
    ]
    facts = "".join(
        f"<div><dt>{escape(name)}</dt><dd>{escape(value)}</dd></div>"
        for name, value in report.facts.items()
    )
    page = f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(report.verdict)}: {escape(report.subject)}</title>
<style>{_asset("report.css")}</style>
</head>
<body>
<header class="{report.tone}">
<p id="subject">{escape(report.subject)}</p>
<h1 id="verdict">{escape(report.verdict)}</h1>
{_list(report.reasons)}
<dl>{facts}</dl>
</header>
<main>
{_asset("scene.html") if report.scene else ""}
{"".join(sections)}
</main>
<script id="data" type="application/json">{data_text}</script>
<script>{get_plotlyjs()}</script>
<script>{_asset("shapes.js")}{_asset("solids.js")}{_asset("scene.js")}{_asset("report.js")}</script>
</body>
</html>
"""
    # A file name that is not valid Unicode must not stop the page from being saved.
    return page.encode(errors="replace").decode()


def escape(text: str) -> str:
    return html.escape(unsigned_zeros(text))


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _section(title: str, layout: str, parts: Iterable[str]) -> str:
    body = "".join(parts)
    return body and f'<section><h2>{escape(title)}</h2><div class="{layout}">{body}</div></section>'


def _list(sentences: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(sentence)}</li>" for sentence in sentences)
    return items and f"<ul>{items}</ul>"


def _chart(chart: Chart) -> str:
    caption = f"<h3>{escape(chart.title)}</h3><p>{escape(chart.caption)}</p>"
    return f'<figure><figcaption>{caption}</figcaption><div class="chart"></div></figure>'


def _row(cells: Iterable[str], tag: str = "td", style: str = "") -> str:
    body = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
    return f'<tr class="{style}">{body}</tr>'


def _card(title: str, style: str, headers: Sequence[str], rows: Iterable[str]) -> str:
    table = f'<table class="{style}">{_row(headers, "th")}{"".join(rows)}</table>'
    return f'<div class="card"><h3>{escape(title)}</h3>{table}</div>'


def _table(table: Table) -> str:
    return _card(table.title, "", table.headers, map(_row, table.rows)) if table.rows else ""


def _margins(margins: Margins) -> str:
    headers = ("", "condition", "value", "limit", "margin", "unit", "")
    failures_first = sorted(margins.conditions, key=lambda condition: condition.holds)
    rows = [_condition(condition) for condition in failures_first]
    return _card(margins.title, "margins", headers, rows) if rows else ""


def _condition(c: Condition) -> str:
    limit = f"{'≥' if c.at_least else '≤'} {c.limit:.5g}"
    cells = (c.name, f"{c.value:.5g}", limit, f"{c.margin:.3g}", c.unit, c.detail)
    return _row(("ok" if c.holds else "FAILS", *cells), style="holds" if c.holds else "fails")
