"""The measured route's six residuals over time, each against its budget."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.model.measured import RESERVE, RESIDUALS, SMOOTHING, Measured, Split
from quad_reach_avoid.report.charts import BOUND, LIMIT, TimeAxis
from quad_reach_avoid.report.content import Chart
from quad_reach_avoid.report.track import Track

SECTION = "Residuals against their budgets"
# The monitor's names for them, in the order of `residuals.Peaks`.
NAMES = tuple(f"{side} {kind} residual" for kind in RESIDUALS for side in Split._fields)
_CAUSES = {
    "drift": "The estimator's corrections",
    "force": "Gusts, and errors of thrust and attitude",
    "steering": "Delay, torques and saturation",
}


def residual_charts(
    measured: Measured, times: ArrayLike, peaks: ArrayLike, marks: Sequence[tuple[float, str]] = ()
) -> list[Chart]:
    """`peaks` has shape (3, 2, n): drift, force and steering; horizontal and vertical; time."""
    seconds, track = np.asarray(times, dtype=float), Track()
    track.add(seconds, dict(zip(NAMES, np.reshape(peaks, (len(NAMES), -1)), strict=True)))
    span = float(seconds.min()), float(seconds.max())
    return tracked_residual_charts(measured, TimeAxis([track], span, marks))


def tracked_residual_charts(measured: Measured, axis: TimeAxis) -> list[Chart]:
    """Draw the curves that the axis's tracks hold under NAMES."""
    charts = []
    for kind, unit in RESIDUALS.items():
        caption = f"{_CAUSES[kind]}, smoothed over {SMOOTHING:g} s."
        for side, budget in zip(Split._fields, getattr(measured, kind), strict=True):
            name = f"{side} {kind} residual"
            traces = axis.curves(name, "flown")
            traces += axis.level(budget, "budget: the alarm", BOUND)
            traces += axis.level(RESERVE * budget, "certified", LIMIT)
            charts.append(axis.chart(name.capitalize(), caption, unit, traces))
    return charts
