"""A simulated flight as it truly was, in the scenario's frame. Times are seconds on PX4's clock."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, RotationSpline

from quad_reach_avoid.geometry.arrays import Array

_OFFBOARD = 14  # as nav_state


@dataclass(frozen=True, eq=False)
class TrueFlight:
    """Velocities and rates come from the poses: Gazebo's own are late, and of Euler angles."""

    times: Array  # (n,), rising
    positions: Array  # (n, 3), of the body
    turn_times: Array  # (m,), rising
    attitudes: Rotation  # m of them
    commands: Array  # rows of when the motors got a command, and the time of its sample
    modes: Array  # rows of a time, and PX4's nav_state then
    dropouts: Array  # the times at which PX4's logger lost data

    @property
    def end(self) -> float:
        return float(min(self.times[-1], self.turn_times[-1]))

    def hand_over(self, start: float) -> float:
        """Return when PX4 first left offboard mode after `start`; inf if the log lacks that."""
        times, modes = self.modes.T
        return float(times[(times > start) & (modes != _OFFBOARD)].min(initial=np.inf))

    def position(self, times: Array) -> Array:
        return np.asarray(self._path(times))

    def velocity(self, times: Array) -> Array:
        return np.asarray(self._path(times, 1))

    def attitude(self, times: Array) -> Rotation:
        return self._turn(times)

    def rate(self, times: Array) -> Array:
        return np.asarray(self._turn(times, 1))

    @cached_property
    def _path(self) -> Any:
        return CubicSpline(self.times, self.positions)

    @cached_property
    def _turn(self) -> Any:
        return RotationSpline(self.turn_times, self.attitudes)
