"""The last word on a flight. The terminal, the log, `summary`, `replay` and the report share it."""

import json
from typing import NamedTuple

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import MALFORMED, known_keys, require_type


class Truth(NamedTuple):
    """What a simulator's ground truth showed, which the estimate cannot."""

    missed: str = ""  # why the target was not truly reached, or what the vehicle hit
    uncovered: tuple[str, ...] = ()  # each bound or budget that was broken, or could not be judged
    account: str = ""  # one line: the true error beside the tube

    def to_json(self) -> str:
        return json.dumps(self._asdict())

    @classmethod
    def from_json(cls, text: str) -> "Truth":
        try:
            given = known_keys(text, cls._fields)
            require_type(list, given["uncovered"])
            truth = cls(given["missed"], tuple(given["uncovered"]), given.get("account", ""))
            require_type(str, truth.missed, truth.account, *truth.uncovered)
        except MALFORMED as error:
            raise BadInput(f"ground_truth: not a judgement of a flight ({error}).") from error
        return truth


class Result(NamedTuple):
    reached: bool
    # The plan was flown to its end, and every assumption that can be checked was judged, and held.
    covered: bool
    reasons: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        if not self.reached:
            return "The target is not reached"
        if self.covered:
            return "The target is reached, and the certificate covered the flight"
        return "The target is reached, but the certificate did not cover the flight"

    def __str__(self) -> str:
        reasons = "; ".join(reason.rstrip(".") for reason in self.reasons)
        joint = ". However, " if self.reached and self.covered else ": "
        return f"{self.headline}{joint * bool(reasons)}{reasons}."

    def doubting(self, *doubts: str) -> "Result":
        """Return the result that is left if these speak against the certificate."""
        reasons = tuple(dict.fromkeys((*self.reasons, *doubts)))
        return Result(self.reached, self.covered and not doubts, reasons)

    def missing(self, cause: str) -> "Result":
        """Return the result that is left if `cause` kept the vehicle from its target."""
        return Result(False, False, tuple(dict.fromkeys((cause, *self.reasons)))) if cause else self
