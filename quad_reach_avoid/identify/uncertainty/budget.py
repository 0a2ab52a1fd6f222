"""The `uncertainty` block that would have covered a recorded flight."""

import heapq
import math
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.uncertainty.loop import Loop
from quad_reach_avoid.identify.uncertainty.motors import MotorFit, fit_motors
from quad_reach_avoid.identify.uncertainty.residuals import AirModel, Residuals, fit_air, residuals
from quad_reach_avoid.identify.uncertainty.stretch import LONGEST_GAP, SHORTEST, Stretch
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.vehicle import Vehicle

_LIVELIEST = 3  # stretches that the models are fitted to
_FEWEST_SAMPLES = 60  # in a stretch
# A fit shows nothing if its standard error is above both: in s, and as a share of delay plus lag.
_USEFUL_SPREAD, _USEFUL_SHARE = 0.005, 0.15
_PLAUSIBLE_EFFECT = 0.6, 1.6


class Term(NamedTuple):
    budget: float  # what to write in the scenario
    seen: float | None  # the flight's own figure, with no margin
    measured: bool  # if not, `seen` is at most a part, and `budget` keeps the earlier one
    note: str


@dataclass(frozen=True, eq=False)
class Identified:
    terms: dict[str, Term]  # by the names in Uncertainty
    wind: Array  # N, world: the mean force
    motors: MotorFit | None
    seconds: float  # of flight used

    @property
    def uncertainty(self) -> Uncertainty:
        return Uncertainty(**{name: term.budget for name, term in self.terms.items()})


def identify_budget(
    read: Callable[[], Iterable[Stretch]],
    vehicle: Vehicle,
    earlier: Uncertainty,
    margin: float,
    loop: Callable[[], Loop] = Loop,
) -> Identified:
    """Read the flight twice: to fit the models, and to find the most that they leave over.

    `margin` is the fraction added to each figure. `earlier` fills in what the log cannot show.
    `loop` is asked after the first reading.
    """
    if not 0 <= margin <= 10:
        raise BadInput(f"margin: must be a fraction from 0 to 10, not {margin}.")

    def usable() -> Iterable[Stretch]:
        return (stretch for stretch in read() if len(stretch.times) >= _FEWEST_SAMPLES)

    lively = heapq.nlargest(_LIVELIEST, usable(), key=_liveliness)
    if not lively:
        raise BadInput(
            f"the log holds no {SHORTEST} s of flight with both estimates and commands, "
            f"each at most {LONGEST_GAP} s apart."
        )
    known = loop()
    motors = None if known.sparse else fit_motors(lively, vehicle.inertia)
    doubt = known.sparse or _doubt(motors)
    motors = None if doubt else motors
    delay, lag = motors[:2] if motors else (earlier.latency / 2, earlier.motor_lag)
    air = fit_air(lively, vehicle, delay, lag)

    peaks, force_sum, rows, period = np.zeros(6), np.zeros(3), 0, 0.0
    seconds, covered = 0.0, (math.inf, -math.inf)
    for stretch in usable():
        left = residuals(stretch, vehicle, delay, lag, air)
        peaks = np.maximum(peaks, [np.linalg.norm(part, axis=1).max() for part in left])
        force_sum, rows = force_sum + left.force.sum(axis=0), rows + len(left.force)
        period = max(period, float(np.diff(stretch.command_times).max()))
        start, end = stretch.times[[0, -1]].tolist()
        seconds += end - (covered[1] if covered[0] <= start < covered[1] else start)
        covered = start, end

    terms = _Terms(earlier, margin)
    terms.add_motion(dict(zip(Residuals._fields, peaks.tolist(), strict=True)))
    terms.add_air(air, vehicle)
    terms.add_timing(period, motors, doubt, known)
    terms.add_tilt(known.tilt)
    ordered = {name: terms.found[name] for name in asdict(earlier)}
    return Identified(ordered, force_sum / rows, motors, seconds)


def _liveliness(stretch: Stretch) -> float:
    return stretch.duration * float(stretch.commands[:, 1:].std(axis=0).sum())


def _doubt(motors: MotorFit | None) -> str:
    if motors is None or max(motors.delay_spread, motors.lag_spread) > max(
        _USEFUL_SPREAD, _USEFUL_SHARE * (motors.delay + motors.lag)
    ):
        return "the flight is too calm or too short to show it"
    least, most = _PLAUSIBLE_EFFECT
    if not least < (effect := float(np.median(motors.effect))) < most:
        return (
            f"the body turned {effect:.2g} times as fast as commanded: check the vehicle's inertia"
        )
    return ""


class _Terms:
    def __init__(self, earlier: Uncertainty, margin: float) -> None:
        self._earlier, self._scale = earlier, 1 + margin
        self.found: dict[str, Term] = {}

    def add_motion(self, peaks: dict[str, float]) -> None:
        for name in ("force", "torque"):
            self._measured(name, peaks.pop(name), "the peak of its one-second mean")
        for name, jitter in peaks.items():
            self._unknown(name, "a log shows an estimate's jitter, never its bias or drift", jitter)

    def add_air(self, air: AirModel, vehicle: Vehicle) -> None:
        if air.drag is None:
            self._unknown("drag", "the velocity varied too little", least=vehicle.drag)
        else:
            self._measured("drag", air.drag, "fitted; at least the vehicle's", least=vehicle.drag)
        self._unknown("mass", "a mass error looks like a thrust error or a vertical force")
        if air.effect is None:
            self._unknown("thrust", "none stands out; a steady one is counted in force")
        else:
            self._measured("thrust", abs(air.effect), "fitted, with any mass error in it")

    def add_timing(self, period: float, motors: MotorFit | None, doubt: str, loop: Loop) -> None:
        if untimed := loop.untimed or loop.sparse:
            self._unknown("period", untimed)
        else:
            self._measured("period", period, "the longest gap between commands")
        if motors is None:
            self._unknown("motor_lag", doubt)
        else:
            note = f"fitted, ± {motors.lag_spread:.4f}"
            self._measured("motor_lag", motors.lag, note, 2 * motors.lag_spread)
        if motors is None or untimed:
            self._unknown("latency", untimed or doubt, None if untimed else loop.extra_latency)
        elif loop.relayed:
            note = "a bag shows only the mean delay through PX4, and its ULog the longest"
            self._unknown("latency", note, motors.delay + loop.extra_latency)
        else:
            note = f"a fitted delay of {motors.delay:.4f} ± {motors.delay_spread:.4f}"
            if loop.extra_latency:
                note += f", and up to {loop.extra_latency:.3g} more by the log's stamps"
            self._measured(
                "latency", motors.delay + loop.extra_latency, note, 2 * motors.delay_spread
            )

    def add_tilt(self, tilt: float | None) -> None:
        if not self._earlier.tilt:
            note = "left at 0, so that the attitude loop is proved and not assumed"
            self.found["tilt"] = Term(0.0, tilt, tilt is not None, note)
        elif tilt is None:
            self._unknown("tilt", "it needs a bag that holds the plan and the controller's status")
        else:
            self._measured("tilt", tilt, "the largest angle between the thrust and the demand")

    def _measured(
        self, name: str, seen: float, note: str, doubt: float = 0.0, least: float = 0.0
    ) -> None:
        budget = max(_rounded_up((seen + doubt) * self._scale), least)
        self.found[name] = Term(budget, seen, True, note)

    def _unknown(self, name: str, note: str, seen: float | None = None, least: float = 0.0) -> None:
        budget = max(_rounded_up((seen or 0.0) * self._scale), getattr(self._earlier, name), least)
        self.found[name] = Term(budget, seen or None, False, note)


def _rounded_up(value: float) -> float:
    """To three digits, and at most six decimals."""
    decimals = min(2 - math.floor(math.log10(value)), 6) if value > 0 else 0
    return round(math.ceil(value * 10.0**decimals - 1e-6) / 10.0**decimals, max(decimals, 0))
