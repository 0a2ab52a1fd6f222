"""The tables that describe a scenario and its certificate."""

from dataclasses import asdict

from quad_reach_avoid.model.certificate import Certificate
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.report.content import Table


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


def scenario_tables(scenario: Scenario, certificate: Certificate | None) -> list[Table]:
    """The keys and units are those of a scenario file."""
    tables = []
    if certificate:
        shares = sorted(certificate.shares.items(), key=lambda share: -share[1])
        tables.append(
            _numbers("The tube's width that each term costs", "m; they overlap", dict(shares))
        )
    if scenario.gains:
        tables.append(_numbers("Gains", "value", asdict(scenario.gains)))
    budget = {term: size for term, size in asdict(scenario.uncertainty).items() if size}
    tables.append(_numbers("Uncertainty", "bound, SI", budget))
    tables.append(_numbers("Initial set", "value, SI", asdict(scenario.initial_set)))
    if certificate:
        tables.append(_numbers("The proof's constants", "value", dict(certificate.figures)))
    return tables


def _numbers(title: str, heading: str, values: dict[str, float]) -> Table:
    return Table(title, ("", heading), [(name, f"{value:.5g}") for name, value in values.items()])
