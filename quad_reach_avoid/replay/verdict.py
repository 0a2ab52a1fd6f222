"""The result of a replay: the weaker of the live monitor's word and the replay's own."""

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Status, Verdict
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.result import Result, Truth
from quad_reach_avoid.flight.summary import Summary
from quad_reach_avoid.replay.recording import Text


class RecordedVerdict:
    """The live monitor knew things that no replay does, such as the samples that it missed."""

    def __init__(self) -> None:
        self._summary: Summary | None = None
        self._truth: Truth | None = None

    def read(self, message: Text) -> None:
        try:
            if message.topic == "ground_truth":
                self._truth = Truth.from_json(message.text)
            elif message.topic == "summary":
                summary = Summary.from_json(message.text)
                self._summary = summary if summary.verdict else None  # release 0.1 has none
        except BadInput as error:
            if message.topic == "ground_truth":
                self._truth = Truth(uncovered=(str(error),))

    def result(
        self,
        monitor: Monitor,
        verdict: Verdict | None,
        status: Status | None,
        violations: list[str],
    ) -> Result:
        """`monitor` is the replay's, and `verdict` and `status` are those of its last sample."""
        live = self._summary
        monitor.truth = truth = self._truth or (live.truth if live else None)
        monitor.unplanned = live.unplanned if live else ""
        own = Summary.of(monitor, verdict).result(status)
        if violations and own.reached:
            own = own.missing(violations[0])
        if live is None:
            return own
        said = live.result(status, truth)
        if said.reached == own.reached and said.covered <= own.covered:
            return said
        if live.violation:  # one found between samples, such as a dead controller, is only here
            return own.missing(live.violation) if own.reached else own
        unheard = [] if live.over or not own.reached else ["the bag lacks the monitor's last word"]
        return own.doubting(*live.doubts, *unheard)
