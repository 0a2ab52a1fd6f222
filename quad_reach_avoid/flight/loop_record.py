"""What the controller has seen of its own loop, which no sample shows the monitor."""

from dataclasses import dataclass

_MOST_DOUBTS = 3  # a doubt may hold figures, and so be new at each sample


@dataclass
class LoopRecord:
    """But for `samples`, it counts only while the plan is flown."""

    samples: int = 0
    longest_period: float = 0.0  # s
    longest_latency: float = 0.0  # s
    doubts: tuple[str, ...] = ()

    def add_period(self, seconds: float) -> None:
        self.longest_period = max(self.longest_period, seconds)

    def add_latency(self, seconds: float) -> None:
        self.longest_latency = max(self.longest_latency, seconds)

    def add_doubt(self, doubt: str) -> None:
        if doubt and doubt not in self.doubts and len(self.doubts) < _MOST_DOUBTS:
            self.doubts += (doubt,)
