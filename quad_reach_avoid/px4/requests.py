"""Asking PX4 for something over a link that may lose the question or the answer."""

from quad_reach_avoid.model.state import NANOSECONDS
from quad_reach_avoid.px4.protocol import Answer, Autopilot, Request

_PATIENCE = 5.0  # s for PX4 to do as asked
_REPEAT = 0.5  # s between repeats on the ground
_URGENT_REPEAT = 0.05  # s: several tries fit inside the offboard timeout
_GOOD_FOR = 0.3  # s that news of offboard mode is acted on: too short for a pilot to step in
_BACKLOG = 0.1  # s after a stall, in which PX4's reports may be old ones
STALL = NANOSECONDS // 2  # ns: a node that was deaf for longer no longer knows PX4's mode

_WORDING = {Request.OFFBOARD: "enter offboard mode", Request.ARM: "arm"}


class Asking:
    """One request, repeated until PX4 accepts it. The caller watches for its effect."""

    def __init__(self, request: Request, now: int, repeat: float = _REPEAT) -> None:
        self.request = request
        self.answer: Answer | None = None
        self._since, self._next, self._repeat = now, now, round(repeat * NANOSECONDS)

    def due(self, now: int) -> Request | None:
        """Once accepted it is never sent again, since that could undo the pilot's choice."""
        if now < self._next or self.answer in (Answer.ACCEPTED, Answer.IN_PROGRESS):
            return None
        self._next = now + self._repeat
        return self.request

    def hear(self, command: int, answer: Answer) -> None:
        if command == self.request.command:
            self.answer = answer

    @property
    def refused(self) -> bool:
        return self.answer not in (None, Answer.ACCEPTED, Answer.IN_PROGRESS)

    def failure(self, now: int) -> str | None:
        """Return why asking further is of no use, once that is so."""
        final = self.refused and self.answer is not Answer.REJECTED_FOR_NOW
        if not final and now - self._since < _PATIENCE * NANOSECONDS:
            return None
        what = f"the command to {_WORDING.get(self.request, self.request.name.lower())}"
        if self.answer is None:
            return f"PX4 never acknowledged {what}. Check the link with `quad-reach-avoid doctor`."
        if self.refused:
            return f"PX4 refused {what} ({self.answer}). Its console or ground station says why."
        return f"PX4 accepted {what}, but did not carry it out."


class StallWatch:
    def __init__(self, now: int) -> None:
        self._seen, self._doubt_until = now, now

    def has_stalled(self, now: int) -> bool:
        """Call this often. Return whether a long gap between calls has only just ended."""
        if now - self._seen > STALL:
            self._doubt_until = now + STALL
        self._seen = now
        return now < self._doubt_until


class HandBack:
    """Get PX4 out of offboard mode, and never ask anything of it in another mode.

    Hold needs a global position, which a vehicle under motion capture lacks, so Land follows
    at once when Hold is refused. PX4 1.15 refuses Land too if it has no local position. Its
    offboard failsafe then descends, since the heartbeat has stopped.

    A request would overrule a pilot who has taken over unheard. So it goes out only just after a
    report of offboard mode, or at the outset unless the caller has just `stalled`.
    """

    def __init__(self, request: Request, now: int, stalled: bool = False) -> None:
        self._asking = Asking(request, now, _URGENT_REPEAT)
        self._began, self._stalled = now, stalled

    def due(self, now: int, autopilot: Autopilot) -> Request | None:
        if self.done(autopilot) or not self._knows_mode(now, autopilot):
            return None
        if self._asking.request is Request.HOLD and self._asking.refused:
            self._asking = Asking(Request.LAND, now, _URGENT_REPEAT)
        return self._asking.due(now)

    def hear(self, command: int, answer: Answer) -> None:
        self._asking.hear(command, answer)

    def done(self, autopilot: Autopilot) -> bool:
        return not (autopilot.armed and autopilot.offboard)

    def failure(self, now: int) -> str | None:
        return self._asking.failure(now)

    def _knows_mode(self, now: int, autopilot: Autopilot) -> bool:
        known_at = max(autopilot.heard_at or 0, self._began)
        if self._stalled and known_at - self._began < _BACKLOG * NANOSECONDS:
            return False
        return now - known_at <= _GOOD_FOR * NANOSECONDS
