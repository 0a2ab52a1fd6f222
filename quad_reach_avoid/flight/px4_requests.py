"""Asking PX4 for something over a link that may lose the question or the answer."""

from quad_reach_avoid.flight.px4_protocol import Answer, Autopilot, Request
from quad_reach_avoid.model.state import NANOSECONDS

_PATIENCE = 5.0  # s for PX4 to do as asked
_REPEAT = 0.5  # s between repeats on the ground
_URGENT_REPEAT = 0.05  # s: several tries fit inside the offboard timeout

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


class HandBack:
    """Get PX4 out of offboard mode, and never ask anything of it in another mode.

    Hold needs a global position, which a vehicle under motion capture lacks. Land is accepted
    always, so it follows at once when Hold is refused.
    """

    def __init__(self, request: Request, now: int) -> None:
        self._asking = Asking(request, now, _URGENT_REPEAT)

    def due(self, now: int, autopilot: Autopilot) -> Request | None:
        if self.done(autopilot):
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
