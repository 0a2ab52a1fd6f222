"""A plan's headline figures, for people and for programs."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from quad_reach_avoid.certify.provisos import headline, provisos
from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.shell import Words
from quad_reach_avoid.flight.loop import command_objection
from quad_reach_avoid.formats.wording import counted, rounded_up
from quad_reach_avoid.model.measured import RATES, TORQUE, Measured, Split
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.scenario import Scenario

_WATCHED = "The monitor checks the start and the disturbances, but not the map or the estimate."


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


def describe_plan(plan: Plan) -> Answer:
    """For a plan that is certified."""
    scenario, certificate = plan.scenario, plan.certificate
    peak, last = certificate.errors.peak, plan.segments[-1]
    shares = sorted(certificate.shares.items(), key=lambda share: -share[1])
    costs = ", ".join(f"{term} {metres:.3f} m" for term, metres in shares if metres >= 5e-4)
    error = scenario.uncertainty.position
    estimate = f"a position estimate good to {error:g} m" if error else "an exact estimate"
    caveats = [proviso.meaning for proviso in provisos(scenario)]
    return Answer(
        # The first line names every proviso. The last of them is the one that a flight can break.
        said=[
            plan_headline(plan),
            *caveats[-1:],
            f"It rests on your map, the stated budgets, and {estimate}.",
        ],
        reasons=caveats[:-1],
        asides=[] if caveats else [_WATCHED],
        details=[
            f"Method: {certificate.method}, in {counted(len(plan.segments), 'segment')}.",
            f"Position error: at most {rounded_up(peak.position, 4)} m; "
            f"{rounded_up(last.position_error, 4)} m at the end.",
            f"Velocity error: at most {rounded_up(peak.velocity, 4)} m/s.",
            "Thrust: from {:.2f} to {:.2f} N.".format(*certificate.thrust),
            *([f"The tube's width comes from: {costs}."] if costs else []),
            *([_describe_budget(scenario.measured)] if scenario.measured else []),
            *(f"Assumed: {assumption}" for assumption in certificate.assumptions),
        ],
    )


def plan_headline(plan: Plan) -> str:
    goal = "the target" if len(plan.scenario.targets) == 1 else "the last target"
    if plan.join and plan.join.braking:
        goal = "a stop short of the targets"
    tube = rounded_up(plan.certificate.errors.peak.position)
    return (
        f"{headline(plan.scenario)}: {plan.duration:.1f} s to {goal}, within {tube} m of the path."
    )


def to_fly(source: str | Path, scenario: Scenario) -> Words:
    """A budget that was measured for body rates alone can be flown only by them."""
    return ["fly", source, *(["--command", RATES] if command_objection(scenario, TORQUE) else [])]


def _describe_budget(measured: Measured) -> str:
    speed, acceleration = measured.speed, measured.acceleration
    return (
        f"The budget holds for command:={' or '.join(measured.commands)}, up to "
        f"{speed.horizontal:.3g} m/s and {acceleration.horizontal:.3g} m/s² horizontally, and "
        f"{speed.vertical:.3g} m/s and {acceleration.vertical:.3g} m/s² vertically."
    )
