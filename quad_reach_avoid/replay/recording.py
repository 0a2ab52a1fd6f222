"""What a recording of a flight holds, in our frames, whichever topics it came from."""

from typing import NamedTuple, TypeAlias

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench


class Sample(NamedTuple):
    stamp: int  # ns
    state: State


class Command(NamedTuple):
    stamp: int  # ns, of the sample that it answers
    wrench: Wrench


class Text(NamedTuple):
    topic: str  # relative: such as status, verdict or summary
    text: str


Event: TypeAlias = Sample | Command | Text | Plan


def recorded_status(text: str) -> Status | None:
    """Return None for a damaged status, or for another program's text on that topic."""
    try:
        return Status.from_json(text)
    except BadInput:
        return None
