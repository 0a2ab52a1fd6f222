"""Measuring, in a hover, how far the rotors' real force is from the thrust curve's."""

from quad_reach_avoid.control.allocation import Allocation
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.model.vehicle import GRAVITY, Vehicle

# Early estimates stop a sag. The last one, over the whole hover, averages out the noise.
_UPDATES = (0.4, 1.0, 2.0, 3.5)  # s
_SPEED_NOISE = 0.2  # m/s: an early estimate refuses only what this much error cannot explain


def trim_refusal(vehicle: Vehicle, trim: float, limit: float) -> str:
    model = "mass, vehicle.px4.thrust_curve" if vehicle.px4 else "px4_response.hover_thrust"
    return (
        f"the rotors lift {trim:.0%} of what the model says, and the trim allows ±{limit:.0%}. "
        f"Check vehicle.{model} and the battery."
    )


class HoverTrim:
    """Sets `allocation.trim`, from the balance of vertical momentum since the hover began:

        m (g Δt + Δv_z) + drag Δz = trim ∫ (thrust by the curve) R₃₃ dt

    A heavier vehicle and weaker rotors look the same, and are trimmed the same. If it is the mass
    that is off, the torque is then off by the same fraction.
    """

    def __init__(self, vehicle: Vehicle, allocation: Allocation, limit: float) -> None:
        self._vehicle, self._allocation, self._limit = vehicle, allocation, limit
        self.done = False
        self.refusal: str | None = None
        self._updates = list(_UPDATES)
        self._first: tuple[int, State] | None = None
        self._stamp, self._lift, self._impulse = 0, 0.0, 0.0

    def add(self, stamp: int, state: State, thrust: float) -> None:
        """Take a sample and the thrust that is commanded in answer to it."""
        if self.done or self.refusal:
            return
        began, first = self._first = self._first or (stamp, state)
        self._impulse += self._lift * (stamp - self._stamp) / NANOSECONDS
        if (seconds := (stamp - began) / NANOSECONDS) >= self._updates[0]:
            del self._updates[0]
            self._update(seconds, first, state)
        self._stamp, self._lift = stamp, thrust / self._allocation.trim * state.rotation[2][2]

    def _update(self, seconds: float, first: State, last: State) -> None:
        vehicle = self._vehicle
        needed = vehicle.mass * (GRAVITY * seconds + last.velocity[2] - first.velocity[2])
        needed += vehicle.drag * (last.position[2] - first.position[2])
        trim = needed / self._impulse if self._impulse > 0 else 0.0
        doubt = _SPEED_NOISE / (GRAVITY * seconds) if self._updates else 0.0
        if not abs(trim - 1) <= self._limit + doubt:
            self.refusal = trim_refusal(vehicle, trim, self._limit)
            return
        self._allocation.trim = trim
        if not self._updates:
            self.refusal = self._range_lost()
            self.done = not self.refusal

    def _range_lost(self) -> str | None:
        """The proof that no rotor saturates needs the whole range that the plan counted on."""
        rotors, (least, most) = self._vehicle.rotors, self._allocation.force_range
        if rotors is None or (least <= rotors.min_thrust and rotors.max_thrust <= most):
            return None
        return (
            f"after a trim of {self._allocation.trim:.1%} a rotor gives {least:.3f} to {most:.3f} "
            f"N, but the plan counts on {rotors.min_thrust:g} to {rotors.max_thrust:g} N. Narrow "
            "vehicle.rotors.min_thrust and max_thrust, to leave room for the trim."
        )
