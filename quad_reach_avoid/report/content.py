"""What a report says. Every string here is plain text, and the page escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from quad_reach_avoid.model.certificate import Condition


class Table(NamedTuple):
    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]


class Margins(NamedTuple):
    title: str
    conditions: Sequence[Condition]


class Chart(NamedTuple):
    """Plotly reads tags in its labels, so `figure` must hold none of the user's text."""

    title: str
    caption: str
    figure: dict[str, Any]


@dataclass
class Report:
    subject: str  # the file or name that it is about
    verdict: str  # a few words
    good: bool
    reasons: list[str] = field(default_factory=list)  # sentences under the verdict
    facts: dict[str, str] = field(default_factory=dict)
    scene: dict[str, Any] = field(default_factory=dict)
    charts: dict[str, list[Chart]] = field(default_factory=dict)  # by section
    margins: list[Margins] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    assumptions: Sequence[str] = ()
    caveat: bool = False  # a good verdict that holds only in part, or on a condition

    @property
    def tone(self) -> str:
        if not self.good:
            return "bad"
        return "caveat" if self.caveat else "good"
