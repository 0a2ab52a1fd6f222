"""Which of PX4's airframes flies a scenario, with which parameters, and how well it suits."""

import math
from pathlib import Path

from quad_reach_avoid.certify.route import Budget
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.formats import gazebo_world
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.sitl import installation
from quad_reach_avoid.sitl.gazebo_model import GazeboModel
from quad_reach_avoid.sitl.parameter_files import read_parameters

ANY_X500 = "gz"  # as the model: whichever x500 suits the scenario
_BEST_GPS = 0.5  # m: a smaller budget for the position estimate takes motion capture


def in_gazebo(model: str) -> bool:
    return model.startswith("gz_")


def choose_model(model: str, scenario: Scenario | None) -> str:
    if model != ANY_X500:
        return model
    return "gz_x500_vision" if scenario and _needs_vision(scenario) else "gz_x500"


def _needs_vision(scenario: Scenario) -> bool:
    return scenario.uncertainty.position < _BEST_GPS


def uses_vision(parameters: dict[str, str]) -> bool:
    return parameters.get("EKF2_EV_CTRL", "0") != "0"


def standing_place(scenario: Scenario, model: str) -> tuple[float, ...]:
    x, y, z = gazebo_world.standing_place(scenario)
    return x, y, z if in_gazebo(model) else gazebo_world.ground_height(scenario)


def px4_parameters(
    config: Path, build: Path, model: str, body: GazeboModel | None, given: dict[str, str]
) -> tuple[dict[str, str], list[str]]:
    """Return PX4's parameters, and notes. Our files hold names of several releases."""
    names = ["px4", "px4_sitl"] + ["px4_sih"] * model.startswith("sihsim")
    ours = read_parameters(config / f"{name}.params" for name in names)
    if body and body.vision:
        ours |= read_parameters([config / "px4_vision.params"])
        ours["EKF2_EV_POS_Z"] = f"{body.body_height:g}"  # the pose is that of the model's frame
    known = installation.known_parameters(build) or {*ours, *given}
    unknown = ", ".join(sorted(set(given) - known))
    notes = [f"px4_parameters: this PX4 has no {unknown}."] if unknown else []
    return {name: value for name, value in (ours | given).items() if name in known}, notes


def estimate_notes(
    scenario: Scenario, model: str, body: GazeboModel | None, parameters: dict[str, str]
) -> list[str]:
    """Only a warning: the referee measures the estimate's error itself."""
    # SIH has no vision of its own, but another program may give it a pose.
    if not _needs_vision(scenario) or (uses_vision(parameters) and (not body or body.vision)):
        return []
    remedy = " Leave out model:=, or give gz_x500_vision." if body else ""
    return [
        f"{model} flies on GPS, but uncertainty.position is {scenario.uncertainty.position:g} m, "
        f"which takes motion capture. The certificate will not cover this flight.{remedy}"
    ]


def broken_budgets(
    scenario: Scenario,
    model: str,
    body: GazeboModel | None,
    parameters: dict[str, str],
    staging: gazebo_world.Staging,
) -> list[str]:
    """Name each assumption that the simulation plainly breaks, which a flight may not show."""
    if route_for(scenario).budget is not Budget.CAUSES:  # only that assumes a mass and a wind
        return []
    vehicle, budget, broken = scenario.vehicle, scenario.uncertainty, []
    mass = body.mass if body else float(parameters.get("SIH_MASS", 1))
    if abs(mass / vehicle.mass - 1) > max(budget.mass, 0.05):
        broken.append(
            f"{model} weighs {mass:.2f} kg, and the scenario's vehicle {vehicle.mass:.2f} kg"
        )
    if (push := vehicle.drag * math.hypot(*staging.wind)) > budget.force:
        broken.append(
            f"the wind pushes with {push:.2f} N, and uncertainty.force is {budget.force:g} N"
        )
    return broken
