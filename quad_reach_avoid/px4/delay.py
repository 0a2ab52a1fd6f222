"""Bounding the time from a sample to its command's arrival in PX4, on PX4's own clock.

A ping follows each command down the same wire, and PX4 answers with the time at which it read it.
It sends at most 100 answers a second, and so loses some. A command that is lost or held up while
its ping gets through goes unseen: they are separate topics, which the agent need not keep in order.
"""

from collections import deque

from quad_reach_avoid.model.state import NANOSECONDS

_LONGEST_WAIT = NANOSECONDS // 10


class DelayWatch:
    """Stamps are those of the samples, in nanoseconds."""

    def __init__(self) -> None:
        self._unconfirmed: deque[int] = deque()
        self._newest = 0
        self._worst = 0.0
        self._absurd = ""

    def sent(self, stamp: int) -> None:
        if stamp < self._newest:  # PX4 has restarted
            self._unconfirmed.clear()
        self._newest = stamp
        if not self._overdue:  # the oldest decides the bound, so no more need be kept
            self._unconfirmed.append(stamp)

    def echoed(self, stamp: int, read_at: int) -> float:
        """Return the delay, in seconds, of the oldest command that this echo confirms.

        A command whose own echo was lost counts as arriving with this one.
        """
        oldest, waiting = stamp, self._unconfirmed
        while waiting and waiting[0] <= stamp:
            oldest = min(oldest, waiting.popleft())
        if not waiting and stamp < self._newest:
            waiting.append(stamp + 1)  # stands for those that were not kept
        delay = (read_at - oldest) / NANOSECONDS
        self._worst = max(self._worst, delay)
        if read_at < stamp:
            self._absurd = "PX4 dates a command before its sample"
        return delay

    def take(self) -> tuple[float, str]:
        """Return the greatest delay learnt since the last call, and why it may not be all."""
        worst, doubt = self._worst, self._absurd
        self._worst, self._absurd = 0.0, ""
        if self._overdue:
            doubt = f"PX4 has confirmed no command for {_LONGEST_WAIT / NANOSECONDS:g} s"
        return worst, doubt and f"the control latency is unknown: {doubt}"

    @property
    def _overdue(self) -> bool:
        return bool(self._unconfirmed) and self._newest - self._unconfirmed[0] > _LONGEST_WAIT
