"""A command's result for a person: a few lines, and the command to run next."""

import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

from quad_reach_avoid.cli.shell import Words, command_lines
from quad_reach_avoid.cli.streams import in_ascii
from quad_reach_avoid.formats.wording import counted, unsigned_zeros

if TYPE_CHECKING:
    from quad_reach_avoid.flight.result import Result

LINES, COLUMNS = 6, 100
UNCHECKED = "The proof rests on your map and the estimate's stated accuracy, which nothing checks."
verbose: ContextVar[bool] = ContextVar("verbose", default=False)
arguments: ContextVar[Sequence[str]] = ContextVar("arguments", default=())


@dataclass
class Answer:
    """The fields are in the order in which they are printed, and given room."""

    verdict: "Result | None" = None  # of a flight. Its first reason is always printed
    said: Sequence[str] = ()  # always printed, even past the limit
    reasons: Sequence[str] = ()  # those that find no room are counted
    asides: Sequence[str] = ()  # printed if there is room
    details: Sequence[str] = ()  # only with --verbose
    table: Sequence[str] = ()  # only with --verbose, first, and not wrapped
    next: Words = ()  # the arguments of the command to run next
    verbatim: str = ""  # in its place, another program's command
    again: bool = False  # the next command is this one, once its cause is put right

    def show(self, stderr: bool = False) -> None:
        print(*self.lines(), sep="\n", file=sys.stderr if stderr else sys.stdout)

    def lines(self) -> list[str]:
        label, words = ("Then:", arguments.get()) if self.again else ("Next:", self.next)
        command = command_lines(label, words, COLUMNS) if words else self.verbatim.splitlines()
        if verbose.get():
            verdict = [str(self.verdict)] if self.verdict else []
            text = [*verdict, *self.said, *self.reasons, *self.asides, *self.details]
            table = [*map(_printable, self.table), ""] if self.table else []
            return table + _wrapped(text) + command
        for lines in self._ever_shorter():
            if len(lines) + len(command) <= LINES:
                break
        return lines + command

    def _ever_shorter(self) -> Iterator[list[str]]:
        causes = self.verdict.reasons if self.verdict else ()
        total = len(causes) + len(self.reasons)
        least = min(len(causes), 1) if self.verdict or self.said else min(total, 1)
        # No more than this many could fit, and trying each of thousands would be slow.
        for kept in range(min(total + len(self.asides), LINES * COLUMNS // 10), least - 1, -1):
            verdict = [str(self.verdict._replace(reasons=causes[:kept]))] if self.verdict else []
            optional = [*self.reasons, *self.asides][: max(kept - len(causes), 0)]
            text, hint = [*verdict, *self.said, *optional], ""
            if kept < total:
                hint = f"--verbose shows {counted(total - kept, 'more reason')}."
            elif self.details or self.table or kept < total + len(self.asides):
                hint = "More: --verbose"
            yield _hinted(_wrapped(text), hint)
            if kept <= total:  # running the sentences together is better than losing one
                yield _hinted(_wrapped([*text[:1], " ".join(text[1:])]), hint)


def beyond(verdict: "Result", remarks: Sequence[str]) -> list[str]:
    """Return the remarks that do not just put a label on what the verdict says."""
    told = str(verdict)
    return [remark for remark in remarks if remark.split(": ", 1)[-1].rstrip(".") not in told]


def _hinted(lines: list[str], hint: str) -> list[str]:
    if hint and len(last := f"{lines[-1]}   {hint}") <= COLUMNS:
        return [*lines[:-1], last]
    return [*lines, hint] if hint else lines


def _wrapped(paragraphs: Sequence[str]) -> list[str]:
    """A path is never broken, so that it can be copied."""
    wrapper = textwrap.TextWrapper(
        COLUMNS, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return [line for text in paragraphs for line in wrapper.wrap(_printable(text))]


def _printable(text: str) -> str:
    """Spell out control characters, and what the terminal lacks, before the columns are counted."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    shown = (
        c if c.isprintable() and c.encode(encoding, "ignore") else in_ascii(c)
        for c in text.replace("\n", " ")
    )
    return unsigned_zeros("".join(shown))
