"""The uncertainty of the flight in a bag or a ULog."""

from pathlib import Path

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bags.flight_bag import FlightBag
from quad_reach_avoid.formats.bundled import locate
from quad_reach_avoid.formats.scenario.vehicle_file import read_vehicle
from quad_reach_avoid.formats.ulog.stretches import FlightULog
from quad_reach_avoid.formats.ulog.topics import is_ulog
from quad_reach_avoid.formats.yaml_reader import read_yaml
from quad_reach_avoid.identify.uncertainty.budget import Identified, identify_budget
from quad_reach_avoid.identify.uncertainty.loop import LoopMeter
from quad_reach_avoid.identify.uncertainty.stretch import EventCutter
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.vehicle import Vehicle


def identify_log(
    path: Path, margin: float, vehicle_name: str | None = None, namespace: str | None = None
) -> tuple[Identified, list[str]]:
    """Return the budget, and remarks on the log. A bag's plan names the vehicle by default."""
    if not path.exists():
        raise BadInput(f"{path}: no such bag or ULog.")
    model = _load_vehicle(vehicle_name) if vehicle_name else None
    if is_ulog(path):
        if model is None:
            raise BadInput(
                f"{path}: a ULog does not describe its vehicle. Give --vehicle, "
                "or for a vehicle file give --mass, --radius and --position-error."
            )
        log = FlightULog(path, model[0])
        return identify_budget(log.stretches, *model, margin, lambda: log.loop), log.notes

    bag = FlightBag(path, namespace)
    if model is None:
        plan = next((event for event in bag.events() if isinstance(event, Plan)), None)
        if plan is None:
            raise BadInput(f"{path}: holds no plan to describe the vehicle. Give --vehicle.")
        if plan.scenario.measured:
            raise BadInput(
                f"{path}: was flown on the measured route. For a vehicle file, give the ULog of a "
                "flight in position mode before it, and --mass, --radius and --position-error."
            )
        model = plan.scenario.vehicle, plan.scenario.uncertainty
    meter = LoopMeter()
    found = identify_budget(
        lambda: EventCutter().stretches(meter.watching(bag.events())), *model, margin, meter.loop
    )
    return found, [f"The bag is not whole: {gap}" for gap in bag.gaps]


def _load_vehicle(name: str) -> tuple[Vehicle, Uncertainty]:
    path = locate("vehicle", name, Path())
    vehicle, defaults = read_vehicle(read_yaml(path), path.stem)
    # Even of a vehicle with a measured budget, this is what it offers the paper's law.
    return vehicle, Uncertainty(**{"drag": vehicle.drag, **defaults.given("uncertainty")})
