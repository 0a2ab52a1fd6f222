"""One convex step of a spline's knots and coefficients: linearise the rows, solve, and move."""

import numpy as np

from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.planning.curve.constraints import Constraints
from quad_reach_avoid.planning.curve.program import IDLE, Program
from quad_reach_avoid.planning.curve.solvers import Solver
from quad_reach_avoid.planning.curve.spline import Spline
from quad_reach_avoid.planning.momentum import PINNED

_PLACE_PRICE, _RATE_PRICE, _TIMING_PRICE = 2e3, 2e2, 1e4  # s, for each unit that a row is over
_LONG_SPAN = 50.0  # s: breaking a row saves more time in a longer one, so the prices must keep up
_KNOT_NUDGE, _COEFFICIENT_NUDGE = 1e-6, 1e-3  # of the finite differences


class Stepper:
    """Unknowns come a knot at a time, each beside the coefficient that acts most at it.

    A span's rows depend only on a window of them, so the programs are banded, and unknowns that
    are a window apart can be nudged together.
    """

    def __init__(self, constraints: Constraints, shortest: float, solve: Solver) -> None:
        self.constraints, self._shortest, self._solve = constraints, shortest, solve
        count, axes = constraints.count, constraints.axes
        extra = int(5 in constraints.orders)  # the crackle reaches one further
        knots = np.arange(count)[:, None] + np.arange(-4, 5 + extra)
        frees = np.arange(count)[:, None] + np.arange(-5, extra)
        self._knot_window, self._free_window = knots.shape[1], frees.shape[1]
        moves = (knots > min(constraints.led, PINNED)) & (knots <= count)
        exists = (frees >= 0) & (frees < count - 4)
        self._per_nudge = np.hstack([moves / _KNOT_NUDGE, exists / _COEFFICIENT_NUDGE])
        self._nudged_in = np.hstack(
            [knots % self._knot_window, frees % self._free_window + self._knot_window]
        )
        knot_columns = (knots.clip(0, count) * (axes + 1))[:, None].repeat(axes, axis=1)
        free_columns = ((frees + 3).clip(0, count) * (axes + 1))[:, None]
        free_columns = free_columns + np.arange(1, axes + 1)[:, None]
        self._columns = np.dstack([knot_columns, free_columns]).reshape(count * axes, -1)

    def step(self, spline: Spline, trust: float, gap: float, backoff: float = 0.0) -> Spline:
        """Change no duration by more than a factor 1 + trust, and come within `gap` of the best.

        With no trust the knots stay. Every row is then linear, and the step is exact.
        """
        program = self._program(spline, trust, backoff)
        change = self._solve(program, gap * (_worth(spline) if trust else 1.0))
        change = change.reshape(-1, self.constraints.axes + 1)
        durations = np.maximum(np.diff(spline.times + change[:, 0]), np.diff(spline.times) / 2)
        times = spline.times[0] + np.concatenate([[0.0], np.cumsum(durations)])
        return Spline(spline.state, times, spline.free + change[3:-2, 1:])

    def _program(self, spline: Spline, trust: float, backoff: float) -> Program:
        count, axes = self.constraints.count, self.constraints.axes
        first = 0 if trust else self._knot_window  # of the window's unknowns that may change
        times, free = self._batch(spline, first)
        rows = self.constraints.rows(spline.state, times, free, backoff, trust)
        groups = [(rows.places, _PLACE_PRICE), (rows.rates, _RATE_PRICE)]
        if trust:
            groups.append((self._timing(times, trust), _TIMING_PRICE))
        cost = np.zeros((count + 1) * (axes + 1))
        cost[count * (axes + 1)] = bool(trust) * _worth(spline)  # the last knot
        separate, prices = _stacked(groups)
        excess, slopes = self._differences(separate, first)
        program = Program(
            cost,
            self._columns[:, first:],
            excess,
            slopes,
            np.broadcast_to(prices, excess.shape),
            *self._differences(rows.roughness, first),
        )
        if not self.constraints.is_coupled:
            return program
        coupled, prices = _stacked(
            [(rows.coupled_places, _PLACE_PRICE), (rows.coupled_rates, _RATE_PRICE)]
        )
        knots = self._knot_window - first
        return _joined_axes(program, *self._differences(coupled, first), prices, axes, knots)

    def _batch(self, spline: Spline, first: int) -> tuple[Array, Array]:
        """Return the spline, and then a copy of it for each nudge."""
        size = 1 + self._knot_window + self._free_window - first
        times = spline.times[:, None, None].repeat(size, axis=1)
        free = spline.free[:, None].repeat(size, axis=1)
        knots, frees = np.arange(1, len(times)), np.arange(len(free))
        if not first:
            times[knots, 1 + knots % self._knot_window] += _KNOT_NUDGE
        free[frees, size - self._free_window + frees % self._free_window] += _COEFFICIENT_NUDGE
        return times, free

    def _timing(self, times: Array, trust: float) -> Array:
        spans = times[1:] - times[:-1]
        least = np.maximum(1 / (1 + trust), np.minimum(self._shortest / spans[:, :1], 1.0))
        rows = np.array([least - spans / spans[:, :1], spans / spans[:, :1] - 1 - trust])
        rows = rows.repeat(self.constraints.axes, axis=-1)
        if self.constraints.is_coupled:
            rows[..., 1:] = IDLE
        return rows

    def _differences(self, rows: Array, first: int) -> tuple[Array, Array]:
        """Return the rows' values and slopes, in a block for each span and axis."""
        rows = rows.transpose(1, 2, 3, 0)
        nudged = rows[np.arange(len(rows))[:, None], self._nudged_in[:, first:] + 1 - first]
        slopes = (nudged - rows[:, :1]) * self._per_nudge[:, first:, None, None]
        values = rows[:, 0].reshape(len(self._columns), -1)
        return values, slopes.transpose(0, 2, 3, 1).reshape(*values.shape, -1)


def _stacked(groups: list[tuple[Array, float]]) -> tuple[Array, Array]:
    """Return the rows of all the groups, and the price of each."""
    prices = [np.full(len(rows), price) for rows, price in groups]
    return np.concatenate([rows for rows, _ in groups]), np.concatenate(prices)


def _joined_axes(
    program: Program, excess: Array, slopes: Array, prices: Array, axes: int, knots: int
) -> Program:
    """Make one block of each span's axes, and add rows that are sums over the axes.

    The first `knots` columns of a block are those that its axes share.
    """
    count, own = len(excess) // axes, slopes.shape[2] - knots

    def side_by_side(values: Array, slopes: Array) -> tuple[Array, Array]:
        slopes = slopes.reshape(count, axes, *slopes.shape[1:])
        wide = np.zeros((*slopes.shape[:3], knots + axes * own))
        wide[..., :knots] = slopes[..., :knots]
        for axis in range(axes):
            wide[:, axis, :, knots + axis * own :][..., :own] = slopes[:, axis, :, knots:]
        return values.reshape(count, -1), wide.reshape(count, -1, wide.shape[-1])

    separate, separate_slopes = side_by_side(program.excess, program.slopes)
    live = (separate != IDLE).any(axis=0)
    slopes = slopes.reshape(count, axes, *slopes.shape[1:])
    summed = np.dstack([slopes[..., :knots].sum(axis=1), *slopes[..., knots:].swapaxes(0, 1)])
    excess = np.hstack([separate[:, live], excess.reshape(count, axes, -1).sum(axis=1)])
    columns = program.columns.reshape(count, axes, -1)
    return Program(
        program.cost,
        np.hstack([columns[:, 0, :knots], columns[..., knots:].reshape(count, -1)]),
        excess,
        np.hstack([separate_slopes[:, live], summed]),
        np.broadcast_to(np.append(np.tile(program.prices[0], axes)[live], prices), excess.shape),
        *side_by_side(program.roughness, program.roughness_slopes),
    )


def _worth(spline: Spline) -> float:
    """Return what a second of flight counts for in the objective, against the rows' prices."""
    return min(_LONG_SPAN / float(np.diff(spline.times).max()), 1.0)
