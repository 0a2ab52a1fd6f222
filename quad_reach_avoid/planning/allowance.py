"""What a certificate allows the curve to do, as a function of the flight's clock."""

import numpy as np
from numpy.typing import ArrayLike

from quad_reach_avoid.errors import NoPlan
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Norms, Scenario

_KEPT = 1 - 1e-4  # of each limit, so that a solver's tolerance cannot break it
_SETTLED = 0.01  # m: an error this near to its final value is not worth waiting on
CRACKLE_ROUNDING = 1e-12  # times distance from the origin, over a span's duration to the fifth
_QUICKEST_RAMP = 0.25  # s
_NAMES = ("velocity", "acceleration", "jerk", "snap", "crackle")


class Allowance:
    """Errors are the worst from a time onward, so that being late never makes a curve unsafe."""

    def __init__(self, scenario: Scenario, certificate: Certificate) -> None:
        errors, reference, given = certificate.errors, certificate.reference, scenario.limits
        self.radius = scenario.vehicle.radius
        self.errors = errors
        self._position = np.maximum.accumulate(errors.position[::-1])[::-1]
        self._velocity = np.maximum.accumulate(errors.velocity[::-1])[::-1]
        speeds, pushes = given.velocity_norms or Norms(), given.acceleration_norms or Norms()
        self._speed_limits = np.minimum(np.abs(speeds.box), given.velocity)  # back, and forth
        self._speed_norms = np.array([speeds.horizontal, speeds.norm])
        self._norms = np.column_stack([reference.horizontal, np.full(5, np.inf)])
        self._norms[1] = np.minimum(self._norms[1], [pushes.horizontal, pushes.norm])
        self._highest = np.full((5, 4), np.inf)
        for place, proved, asked in (
            (np.s_[0, :3], reference.velocity, None),
            (np.s_[2, :3], reference.jerk, given.jerk),
            (np.s_[3, :3], reference.snap, given.snap),
            (np.s_[4, :3], reference.crackle, given.crackle),
            (np.s_[0, 3], reference.yaw_rate, given.yaw_rate),
            (np.s_[1, 3], reference.yaw_acceleration, given.yaw_acceleration),
        ):
            self._highest[place] = proved if asked is None else np.minimum(proved, asked)
        self._lowest = -self._highest
        lowest, highest = given.acceleration_range()
        self._lowest[1, :3] = np.maximum(reference.acceleration_min, lowest)
        self._highest[1, :3] = np.minimum(reference.acceleration_max, highest)
        self._highest[:, :2] = np.minimum(self._highest[:, :2], self._norms[:, :1])
        self._lowest[:, :2] = np.maximum(self._lowest[:, :2], -self._norms[:, :1])
        for order, axis in np.argwhere(np.minimum(self._highest, -self._lowest)[:, :3] <= 0):
            raise NoPlan(
                f"the limits leave the curve no {_NAMES[order]} along {'xyz'[axis]}, in one "
                "direction or both. Raise them; specific_force counts gravity."
            )
        reach = np.minimum(self._highest[1], -self._lowest[1])[:3]
        jerk, snap, crackle = self._highest[2:, :3]
        # With little jerk, the top speed comes before the full acceleration does.
        reach = np.minimum(reach, 2 * np.sqrt(self._speed_limits.max(axis=0) * jerk))
        ramps = [reach / jerk, np.sqrt(4 * reach / snap), np.cbrt(32 * reach / crackle)]
        self.ramp_times = np.max(ramps, axis=0).clip(_QUICKEST_RAMP)  # to full acceleration
        self.ramp_time = float(self.ramp_times.max())
        self.settled_time = self.time_when(0.0)
        self.settling_time = self.time_when(self._position[-1] + _SETTLED)

    def error_at(self, times: ArrayLike) -> Array:
        """Return the position error that holds from each time onward."""
        return self._position[self._steps(times)]

    def velocity_error_at(self, times: ArrayLike) -> Array:
        return self._velocity[self._steps(times)]

    def sloped_errors(self, times: Array) -> tuple[Array, Array]:
        """Return continuous upper bounds on the two errors, which an optimiser can follow."""
        edges, late = self.errors.times, np.maximum(np.arange(len(self._position)) - 1, 0)
        return (
            np.interp(times, edges, self._position[late]),
            np.interp(times, edges, self._velocity[late]),
        )

    def time_when(self, error: float) -> float:
        """Return the time from which the position error is at most this, or else has settled."""
        step = np.searchsorted(-self._position, -max(error, self._position[-1]))
        return float(self.errors.times[step])

    def top_speeds(self, velocity_errors: ArrayLike) -> Array:
        """Return the curve's greatest speeds (2, ..., 3), back and forth, at each error."""
        errors = np.asarray(velocity_errors)[..., None]
        left = np.array([limits - errors for limits in self._speed_limits])
        speeds: Array = np.minimum(self._highest[0, :3], left) * _KEPT
        return speeds

    def limits_at(self, time: float) -> tuple[Array, Array]:
        """Return the least and greatest velocity to crackle (rows) of x, y, z and yaw."""
        lowest, highest = self._lowest * _KEPT, self._highest * _KEPT
        back, highest[0, :3] = self.top_speeds(self.velocity_error_at(time))
        lowest[0, :3] = -back
        return lowest, highest

    def inner_limits_at(self, time: float) -> tuple[Array, Array]:
        """As `limits_at`, but narrowed so that they imply the limits on norms too."""
        lowest, highest = self.limits_at(time)
        for order in range(1, 6):
            for count, norm in enumerate(self.top_norms(order, self.velocity_error_at(time)), 2):
                axes = np.s_[order - 1, :count]
                if np.linalg.norm(np.maximum(highest, -lowest)[axes]) > norm:
                    highest[axes] = np.minimum(highest[axes], norm / count**0.5)
                    lowest[axes] = np.maximum(lowest[axes], -norm / count**0.5)
        return lowest, highest

    def top_norms(self, order: int, velocity_errors: ArrayLike) -> Array:
        """Return a derivative's greatest horizontal norm, and its greatest norm, at each error."""
        errors = np.asarray(velocity_errors)[..., None]
        left = self._speed_norms - errors if order == 1 else np.inf + errors
        norms: Array = np.minimum(self._norms[order - 1], left) * _KEPT
        return norms

    def usage(self, order: int, vectors: Array, time: float = np.inf) -> Array:
        """Return how much of the tightest limit on a derivative each row of `vectors` uses."""
        width = vectors.shape[-1]
        lowest, highest = (limits[order - 1, :width] for limits in self.limits_at(time))
        used: Array = np.maximum(vectors / lowest, vectors / highest).max(axis=-1)
        for count, limit in enumerate(self.top_norms(order, self.velocity_error_at(time)), start=2):
            if limit < np.inf:
                used = np.maximum(used, np.linalg.norm(vectors[..., :count], axis=-1) / limit)
        return used

    def sliver(self, points: Array) -> float:
        """Return the least duration of a span about these points that survives rounding.

        Rounding its control points must leave the jerk continuous, and most of the crackle's limit.
        """
        farthest = max(float(np.abs(points).max()), 15.0)
        by_crackle = (5 * CRACKLE_ROUNDING * farthest / self._highest[4].min()) ** (1 / 5)
        return max(0.0028 * farthest ** (1 / 3), float(by_crackle))

    def pace(self, distance: float) -> Array:
        """Return the seconds per metre along each axis, over a move of about this length."""
        lowest, highest = (limits[:, :3] for limits in self.limits_at(np.inf))
        ramps = 1 / highest[1] - 1 / lowest[1]
        seconds: Array = np.maximum(1 / highest[0], np.sqrt(2 * ramps / max(distance, 1.0)))
        return seconds

    def time_to_cover(self, distances: Array) -> Array:
        """Return about the least time in which a vehicle at rest goes each row of distances."""
        lowest, highest = (limits[:, :3] for limits in self.limits_at(np.inf))
        fastest = np.maximum(highest[1], -lowest[1])
        seconds: Array = np.maximum(distances / highest[0], np.sqrt(2 * distances / fastest))
        return seconds.max(axis=-1, initial=0.0)

    def _steps(self, times: ArrayLike) -> np.ndarray:
        return np.maximum(self.errors.times.searchsorted(np.asarray(times), side="right") - 1, 0)
