"""A plan's headline figures, for people and for programs."""

from dataclasses import asdict
from typing import Any

from quad_reach_avoid.certify.provisos import headline, provisos
from quad_reach_avoid.model.measured import Measured, Split
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario


def plan_to_result(plan: Plan) -> dict[str, Any]:
    certificate = plan.certificate
    return {
        "method": certificate.method,
        "duration": plan.duration,
        "segments": len(plan.segments),
        "measured": plan.scenario.measured is not None,
        "gains": gains_to_result(plan.scenario),
        "peak_errors": certificate.errors.peak._asdict(),
        "settled_errors": certificate.errors.settled._asdict(),
        "thrust": certificate.thrust,
        "figures": dict(certificate.figures),
        "shares": dict(certificate.shares),
        "assumptions": certificate.assumptions,
        "provisos": [proviso.meaning for proviso in provisos(plan.scenario)],
    }


def gains_to_result(scenario: Scenario) -> dict[str, Any]:
    """The keys are those of a scenario file."""
    if scenario.measured is None:
        return asdict(scenario.given_gains)
    gains = zip(Split._fields, scenario.measured.gains, strict=True)
    return {f"{side}_gains": list(feedback) for side, feedback in gains}


def describe_plan(plan: Plan) -> str:
    certificate = plan.certificate
    peak, last = certificate.errors.peak, plan.segments[-1]
    shares = sorted(certificate.shares.items(), key=lambda share: -share[1])
    costs = ", ".join(f"{term} {metres:.3f} m" for term, metres in shares if metres >= 5e-4)
    what = "a stop short of the targets," if plan.join and plan.join.braking else "a flight"
    measured = plan.scenario.measured
    how = "on the measured route" if measured else f"by the {certificate.method} method"
    lines = [
        f"{headline(plan.scenario)}: {what} of {plan.duration:.2f} s in {len(plan.segments)} "
        f"segments, {how}.",
        f"Position error: at most {peak.position:.4f} m; {last.position_error:.4f} m at the end.",
        f"Velocity error: at most {peak.velocity:.4f} m/s.",
        "Thrust: from {:.2f} to {:.2f} N.".format(*certificate.thrust),
        *([f"The tube's width comes from: {costs}."] if costs else []),
        *([_describe_budget(measured)] if measured else []),
        *(f"Assumed: {assumption}" for assumption in certificate.assumptions),
    ]
    return "\n".join(lines)


def _describe_budget(measured: Measured) -> str:
    speed, acceleration = measured.speed, measured.acceleration
    return (
        f"The budget holds for command:={' or '.join(measured.commands)}, up to "
        f"{speed.horizontal:.3g} m/s and {acceleration.horizontal:.3g} m/s² horizontally, and "
        f"{speed.vertical:.3g} m/s and {acceleration.vertical:.3g} m/s² vertically."
    )
