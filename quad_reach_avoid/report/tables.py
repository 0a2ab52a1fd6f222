"""The tables that describe a scenario and its certificate."""

from dataclasses import asdict

from quad_reach_avoid.certify.measured.start import start_sizes
from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.measured import RESIDUALS, Feedback, Measured, Split
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario, Tolerances
from quad_reach_avoid.report.content import Table

_MOTION = {"speed": "m/s", "acceleration": "m/s²", "jerk": "m/s³"}
_START_ERRORS = ("position", "velocity", "acceleration: g times attitude")


def scenario_facts(scenario: Scenario) -> dict[str, str]:
    vehicle = scenario.vehicle
    tilt = scenario.uncertainty.tilt
    return {
        **({"assumed tilt error": f"at most {tilt:g} rad"} if tilt else {}),
        "vehicle": f"{vehicle.name}, {vehicle.mass:.3g} kg",
        "radius": f"{vehicle.radius:g} m",
        "obstacles": f"{len(scenario.world.obstacles):,}",
    }


def method_fact(plan: Plan) -> dict[str, str]:
    return {"route": "measured"} if plan.scenario.measured else {"method": plan.certificate.method}


def bound_fact(certificate: Certificate | None) -> dict[str, str]:
    if certificate is None:
        return {}
    peak, settled = (
        f"{e.position:.3g} m" for e in (certificate.errors.peak, certificate.errors.settled)
    )
    return {"position bound": peak if peak == settled else f"{peak}, settling to {settled}"}


def scenario_tables(scenario: Scenario, certificate: Certificate | None) -> list[Table]:
    """The keys and units are those of a scenario file."""
    tables = []
    if certificate:
        shares = sorted(certificate.shares.items(), key=lambda share: -share[1])
        heading = "m" if scenario.measured else "m; they overlap"
        tables.append(_numbers("The tube's width that each term costs", heading, dict(shares)))
    if scenario.measured:
        tables += measured_tables(scenario.measured)
    if scenario.gains:
        tables.append(_numbers("Gains", "value", asdict(scenario.gains)))
    budget = {term: size for term, size in asdict(scenario.uncertainty).items() if size}
    tables.append(_numbers("Uncertainty", "bound, SI", budget))
    starts = asdict(scenario.initial_set)
    if scenario.measured and isinstance(scenario.initial_set, Tolerances):
        starts = dict(zip(_START_ERRORS, start_sizes(scenario.initial_set), strict=False))
    tables.append(_numbers("Initial set", "value, SI", starts))
    if certificate:
        tables.append(_numbers("The proof's constants", "value", dict(certificate.figures)))
    return tables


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
    tables.append(_numbers(f"The model, for {' or '.join(measured.commands)}", "value", model))
    if measured.horizontal_gains and measured.vertical_gains:
        gains = zip(Feedback._fields, *measured.gains, strict=True)
        rows = [(name, f"{level:.4g}", f"{upright:.4g}") for name, level, upright in gains]
        tables.append(Table("Gains", ("", *Split._fields), rows))
    return tables


def _numbers(title: str, heading: str, values: dict[str, float]) -> Table:
    return Table(title, ("", heading), [(name, f"{value:.5g}") for name, value in values.items()])
