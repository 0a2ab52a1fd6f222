"""Choosing how a scenario's commands become PX4's setpoints."""

from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.control.allocation import Allocation, ResponseAllocation
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.model.measured import TORQUE
from quad_reach_avoid.model.scenario import Scenario


def allocation_for(scenario: Scenario, command: str = TORQUE) -> Allocation | ResponseAllocation:
    """Raises BadInput for a vehicle that cannot fly on PX4 by this kind of command."""
    vehicle, response = scenario.vehicle, scenario.vehicle.px4_response
    if response is None or vehicle.px4 is not None:
        return Allocation(vehicle)
    if not route_for(scenario).controller.trims_thrust:
        raise BadInput(
            f"vehicle {vehicle.name} has only a `px4_response`, which needs the measured route. "
            "Give it a `measured` block, or `rotors` and `px4`."
        )
    if command == TORQUE and response.torque_scale is None:
        raise BadInput(
            f"vehicle {vehicle.name} has no px4_response.torque_scale, so it cannot fly by "
            "torque. Use body rates: command:=rates."
        )
    return ResponseAllocation(vehicle.weight, response)
