"""What a recording of a flight holds, in our frames, whichever topics it came from."""

from typing import NamedTuple, TypeAlias

from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import State, Wrench


class Sample(NamedTuple):
    stamp: int  # ns
    state: State


class Command(NamedTuple):
    stamp: int  # ns, of the sample that it answers
    wrench: Wrench


class Text(NamedTuple):
    topic: str  # relative: status, verdict, hand_back, settings or px4_link
    text: str


Event: TypeAlias = Sample | Command | Text | Plan
