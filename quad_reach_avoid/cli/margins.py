"""Conditions, as a table and as a line."""

import math
from collections.abc import Iterable, Sequence

from quad_reach_avoid.model.certificate import Condition

TIGHTEST = 3
# These hold with nothing to spare by construction, or are about the file and not the flight.
# Among them are a box's distances, since the planner grows each box until it touches.
_BOOKKEEPING = ("stated ", "claimed ", "jump in ", "shortest segment", "distance to ", "time of ")


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    rows = [headers, *rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] if rows[1:] else []


def condition_table(conditions: Iterable[Condition]) -> list[str]:
    return table(
        ("", "condition", "value", "limit", "margin", "unit", ""),
        (
            (
                "ok" if c.holds else "FAILS",
                c.name,
                f"{c.value + 0.0:.5g}",
                f"{'>=' if c.at_least else '<='} {c.limit + 0.0:.5g}",
                f"{c.margin + 0.0:.3g}",
                c.unit,
                c.detail,
            )
            for c in conditions
        ),
    )


def tightest(conditions: Iterable[Condition]) -> list[str]:
    """Return a line on those that hold most narrowly, each as a share of its own limit."""
    shares = sorted(
        (c.margin / abs(c.limit), c.name)
        for c in conditions
        if c.holds and c.unit and 0 < abs(c.limit) < math.inf
        if math.isfinite(c.margin) and not c.name.startswith(_BOOKKEEPING)
    )
    parts = [f"{name} {math.floor(1000 * share) / 10:g}%" for share, name in shares[:TIGHTEST]]
    return [f"Tightest margins: {', '.join(parts)}."] if parts else []
