"""Errors, speeds and forces over time, each against its bound."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Norms, Scenario
from quad_reach_avoid.report.content import Chart
from quad_reach_avoid.report.tables import norm_limits
from quad_reach_avoid.report.track import Track

# Okabe and Ito's palette, which stays distinct under colour blindness.
COLOURS = ("#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#555555")
BOUND, LIMIT = "#e69f00", "#b00000"
MAX_MARKS = 40

Trace = dict[str, Any]


def compact(values: ArrayLike, digits: int = 5) -> list[Any]:
    """Return nested lists, rounded to `digits` significant figures of the largest value."""
    array = np.asarray(values, dtype=np.float64)
    largest = float(np.abs(array[np.isfinite(array)]).max(initial=0.0))
    decimals = digits - int(np.clip(np.ceil(np.log10(largest or 1.0)), -12, 3))
    drawable = np.abs(array) < 1e30  # not NaN, and within what a graphics card can hold
    rounded = np.round(np.where(drawable, array, 0.0), decimals).astype(object)
    rounded[~drawable] = None
    return list(rounded.tolist())


class TimeAxis:
    """Draws charts over one span of time, with the same marks on each."""

    def __init__(
        self,
        tracks: Sequence[Track],
        span: tuple[float, float],
        marks: Sequence[tuple[float, str]] = (),
    ) -> None:
        self._tracks, self._span, self._marks = tracks, span, marks[-MAX_MARKS:]

    def curves(
        self, key: str, name: str, colour: str = COLOURS[0], tracks: Sequence[Track] | None = None
    ) -> list[Trace]:
        """Draw every track's curve as one trace, with a break between tracks."""
        tracks = self._tracks if tracks is None else tracks
        parts = [track.curves[key].points() for track in tracks if key in track.curves]
        if not parts:
            return []
        gap = np.full((2, 1), np.nan)
        times, values = np.hstack([piece for part in parts for piece in (part, gap)])
        line = {"color": colour, "width": 1.6 if len(parts) == 1 else 0.8}
        return [{"x": compact(times, 6), "y": compact(values), "name": name, "line": line}]

    def steps(self, times: Array, values: Array, name: str, colour: str = BOUND) -> Trace:
        shown = times <= max(self._span[1], 0.0)
        x, y = compact([*times[shown], self._span[1]], 6), compact(values[shown])
        line = {"color": colour, "dash": "dash", "shape": "hv", "width": 2}
        return {"x": x, "y": [*y, y[-1]], "name": name, "line": line}

    def level(self, levels: ArrayLike | None, name: str, colour: str) -> list[Trace]:
        if levels is None:
            return []
        heights = [level for level in np.atleast_1d(levels).tolist() if np.isfinite(level)]
        x = [*self._span, None] * len(heights)
        y = [value for height in heights for value in (height, height, None)]
        return [{"x": x, "y": y, "name": name, "line": {"color": colour, "dash": "dash"}}]

    def chart(self, title: str, caption: str, unit: str, traces: list[Trace]) -> Chart:
        marks = [
            {"type": "line", "x0": time, "x1": time, "y0": 0, "y1": 1, "yref": "paper"}
            | {"line": {"color": "#888", "width": 1, "dash": "dot"}, "layer": "below"}
            | {"name": name, "legendgroup": name}
            | {"showlegend": name not in (earlier for _, earlier in self._marks[:index])}
            for index, (time, name) in enumerate(self._marks)
        ]
        # An unseen point at zero keeps it in view, with room for a line that lies on it.
        zero = {"x": [self._span[0]], "y": [0], "mode": "markers", "opacity": 0, "name": "zero"}
        layout = {
            "xaxis": {"title": {"text": "time, s"}, "range": list(self._span)},
            "yaxis": {"title": {"text": unit}, "zeroline": False},
            "shapes": marks,
        }
        data = [trace | {"mode": "lines"} for trace in traces]
        data.append(zero | {"showlegend": False, "hoverinfo": "skip"})
        return Chart(title, caption, {"data": data, "layout": layout, "timed": True})


class TimeCharts(TimeAxis):
    """`certificate` is the one that `verify` derived; with none, no bound is drawn."""

    def __init__(
        self,
        scenario: Scenario,
        certificate: Certificate | None,
        tracks: Sequence[Track],
        span: tuple[float, float],
        marks: Sequence[tuple[float, str]] = (),
    ) -> None:
        super().__init__(tracks, span, marks)
        self._scenario, self._certificate = scenario, certificate

    def errors(self, estimate_sign: int = 0) -> list[Chart]:
        """Give a view's `estimate_sign` if the tracks hold the estimate, not the true state."""
        charts = []
        for name, unit in (("position", "m"), ("velocity", "m/s")):
            traces = self.curves(f"{name} error", "flown")
            caption = f"Distance from the planned {name}."
            if self._certificate:
                errors = self._certificate.errors
                traces.append(self.steps(errors.times, getattr(errors, name), "proved bound"))
                if estimate_sign and (slack := getattr(self._scenario.uncertainty, name)):
                    label = "less" if estimate_sign < 0 else "with"
                    judged = getattr(errors, name) + estimate_sign * slack
                    traces.append(
                        self.steps(errors.times, judged, f"{label} estimate error", LIMIT)
                    )
                    caption += " The bound is on the true state, and a bag holds the estimate."
            charts.append(self.chart(f"{name.capitalize()} error", caption, unit, traces))
        return charts

    def limits(self, planned: Track | None) -> list[Chart]:
        """`planned` is the curve itself, drawn where nothing was flown."""
        limits, tracks = self._scenario.limits, self.tracks_or(planned)
        speeds, one_limit = [], len(set(limits.velocity)) == 1
        for axis, limit, colour in zip("xyz", limits.velocity, COLOURS, strict=False):
            speeds += self.curves(f"speed {axis}", axis, colour, tracks)
            speeds += [] if one_limit else self.level(limit, f"{axis} limit", colour)
        speeds += self.level(limits.velocity[0], "limit", LIMIT) if one_limit else []

        thrusts = self.curves("thrust", "commanded", tracks=tracks)
        if self._certificate:
            thrusts += self.level(self._certificate.thrust, "proved range", BOUND)
        thrusts += self.level(limits.thrust, "limit", LIMIT)
        return [
            self.chart("Speed", "The size of the velocity along each axis.", "m/s", speeds),
            *self.by_norm("speed", limits.velocity_norms, "m/s", tracks),
            self.chart("Thrust", "The total thrust that the controller asks for.", "N", thrusts),
        ]

    def by_norm(
        self, what: str, norms: Norms | None, unit: str, tracks: Sequence[Track]
    ) -> list[Chart]:
        """Chart the curves of `Track.add_norms`, if there are such limits."""
        traces = []
        for (name, limit), colour in zip(norm_limits(norms).items(), COLOURS, strict=False):
            traces += self.curves(f"{name} {what}", name, colour, tracks)
            traces += self.level(limit, f"{name} limit", colour)
        caption = "These limits are the same on every heading."
        return [self.chart(f"{what.capitalize()} by norm", caption, unit, traces)] if traces else []

    def tracks_or(self, planned: Track | None) -> Sequence[Track]:
        return self._tracks or ([planned] if planned else [])
