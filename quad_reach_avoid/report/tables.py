"""The tables that describe a scenario and its certificate."""

import numpy as np

from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.measured import RESIDUALS, Feedback, Measured, Split
from quad_reach_avoid.model.scenario import Limits, Norms, Scenario
from quad_reach_avoid.report.content import Table

_MOTION = {"speed": "m/s", "acceleration": "m/s²", "jerk": "m/s³"}


def scenario_facts(scenario: Scenario) -> dict[str, str]:
    vehicle = scenario.vehicle
    tilt = scenario.uncertainty.tilt
    return {
        **({"assumed tilt error": f"at most {tilt:g} rad"} if tilt else {}),
        "vehicle": f"{vehicle.name}, {vehicle.mass:.3g} kg",
        "radius": f"{vehicle.radius:g} m",
        "obstacles": f"{len(scenario.world.obstacles):,}",
    }


def bound_fact(certificate: Certificate | None) -> dict[str, str]:
    if certificate is None:
        return {}
    peak, settled = (
        f"{e.position:.3g} m" for e in (certificate.errors.peak, certificate.errors.settled)
    )
    return {"position bound": peak if peak == settled else f"{peak}, settling to {settled}"}


def measured_tables(measured: Measured) -> list[Table]:
    def split(title: str, units: dict[str, str]) -> Table:
        rows = [
            (f"{key}, {unit}", *(f"{size:.4g}" for size in getattr(measured, key)))
            for key, unit in units.items()
        ]
        return Table(title, ("", *Split._fields), rows)

    tables = [split("The budget", RESIDUALS), split("The motion that it holds for", _MOTION)]
    model = {f"{side} drag, 1/s": d for side, d in zip(Split._fields, measured.drag, strict=True)}
    model |= {"lag, s": measured.lag, "thrust_lag, s": measured.thrust_lag}
    tables.append(numbers(f"The model, for {' or '.join(measured.commands)}", "value", model))
    if measured.horizontal_gains and measured.vertical_gains:
        gains = zip(Feedback._fields, *measured.gains, strict=True)
        rows = [(name, f"{level:.4g}", f"{upright:.4g}") for name, level, upright in gains]
        tables.append(Table("Gains", ("", *Split._fields), rows))
    return tables


def norm_limits(norms: Norms | None) -> dict[str, float]:
    return {name: limit for name, _, limit in (norms or Norms()).readings(np.zeros(3))}


def norm_tables(limits: Limits) -> list[Table]:
    given = {"speed, m/s": limits.velocity_norms, "acceleration, m/s²": limits.acceleration_norms}
    values = {
        f"{name} {what}": limit
        for what, norms in given.items()
        for name, limit in norm_limits(norms).items()
    }
    return [numbers("Limits by norm", "at most", values)] if values else []


def numbers(title: str, heading: str, values: dict[str, float]) -> Table:
    return Table(title, ("", heading), [(name, f"{value:.5g}") for name, value in values.items()])
