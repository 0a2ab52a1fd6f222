"""What a replay found."""

from dataclasses import dataclass, field

from quad_reach_avoid.flight.result import Result
from quad_reach_avoid.model.certificate import Condition


@dataclass
class Outcome:
    compared: int = 0  # commands
    differences: int = 0  # of those
    first_difference: str = ""
    largest_difference: float = 0.0  # N or N·m
    violations: list[str] = field(default_factory=list)  # also a flight that did not finish
    gaps: list[str] = field(default_factory=list)  # what the recording lacks
    notes: list[str] = field(default_factory=list)  # what is odd, but no failure
    reached: bool = False
    duration: float = 0.0  # s on the flight's clock, at the last sample
    plans: int = 0  # that were in force
    tightest: list[Condition] = field(default_factory=list)  # each bound at its least margin
    exceeded: list[Condition] = field(default_factory=list)  # each broken budget at its worst
    covered: bool = False  # as in `Result`
    reasons: list[str] = field(default_factory=list)  # why it is not reached, or not covered

    @property
    def result(self) -> Result:
        return Result(self.reached, self.covered, tuple(self.reasons))

    @property
    def passed(self) -> bool:
        return self.reached and not (self.differences or self.violations or self.gaps)

    def settle(self, result: Result) -> None:
        """Take the flight's result. What the recording does not bear out is not covered."""
        unproved = [f"the bag is partial: {gap}" for gap in self.gaps]
        unproved += ["the recorded commands are not the law's"] if self.differences else []
        result = result.doubting(*unproved)
        self.reached, self.covered, self.reasons = result.reached, result.covered, [*result.reasons]

    @property
    def failures(self) -> list[str]:
        """One sentence for each reason that it did not pass."""
        differing = f"{self.differences:,} of {self.compared:,} commands differ. The first is"
        return [
            *(f"The bag is partial: {gap}." for gap in self.gaps),
            *(f"Violation: {violation.rstrip('.')}." for violation in self.violations),
            *([f"{differing} {self.first_difference}."] if self.differences else []),
        ]

    @property
    def remarks(self) -> list[str]:
        return [
            *(f"A budget was exceeded: {condition}." for condition in self.exceeded),
            *(f"Note: {note.rstrip('.')}." for note in self.notes),
        ]
