"""PX4's frames (north-east-down, forward-right-down) to and from ours.

Plain floats throughout, since the control loop calls these.
"""

import math
from collections.abc import Sequence

from quad_reach_avoid.geometry.rotation import Row, wrap_angle


def flip_body(vector: Sequence[float]) -> Row:
    """Turn a body vector from forward-right-down to forward-left-up, or back."""
    x, y, z = vector
    return x, -y, -z


class LocalFrame:
    """Where PX4's local north-east-down frame lies in the scenario's frame."""

    def __init__(self, origin: Sequence[float] = (0.0, 0.0, 0.0), yaw: float = 0.0) -> None:
        """`origin` is PX4's local origin, m. `yaw` turns the scenario's x axis onto east, rad."""
        x, y, z = origin
        self.origin, self.yaw = (float(x), float(y), float(z)), float(yaw)
        self._cos, self._sin = math.cos(yaw), math.sin(yaw)
        # Between the two frames lies half a turn about this level axis.
        self._axis = math.cos(math.pi / 4 + yaw / 2), math.sin(math.pi / 4 + yaw / 2)

    def vector_from_ned(self, vector: Sequence[float]) -> Row:
        north, east, down = vector
        return self._cos * east - self._sin * north, self._sin * east + self._cos * north, -down

    def vector_to_ned(self, vector: Sequence[float]) -> Row:
        return self.vector_from_ned(vector)  # half a turn is its own inverse

    def position_from_ned(self, position: Sequence[float]) -> Row:
        (x, y, z), (ox, oy, oz) = self.vector_from_ned(position), self.origin
        return x + ox, y + oy, z + oz

    def position_to_ned(self, position: Sequence[float]) -> Row:
        (x, y, z), (ox, oy, oz) = position, self.origin
        return self.vector_to_ned((x - ox, y - oy, z - oz))

    def quaternion_from_ned(self, quaternion: Sequence[float]) -> tuple[float, float, float, float]:
        """Turn PX4's attitude into ours. Both are (w, x, y, z), from the body to the world."""
        (w, x, y, z), (c, s) = quaternion, self._axis
        return c * w + s * z, c * x + s * y, s * x - c * y, s * w - c * z

    def yaw_to_ned(self, yaw: float) -> float:
        """Return the heading: clockwise from north."""
        return wrap_angle(math.pi / 2 + self.yaw - yaw)
