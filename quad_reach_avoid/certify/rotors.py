"""Whether a command is within the rotors' range. One route proves this, and another assumes it."""

from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.state import Wrench
from quad_reach_avoid.model.vehicle import Vehicle


def rotor_conditions(vehicle: Vehicle, wrench: Wrench) -> list[Condition]:
    rotors = vehicle.rotors
    if rotors is None:
        return []
    forces = rotors.mixer.dot((wrench.thrust, *wrench.torque)).tolist()
    return [
        Condition("rotor force", max(forces), rotors.max_thrust, "N"),
        Condition("least rotor force", min(forces), rotors.min_thrust, "N", at_least=True),
    ]
