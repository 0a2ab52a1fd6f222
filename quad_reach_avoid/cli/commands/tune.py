"""The tune command."""

from typing import Annotated

import typer

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import (
    JsonOption,
    Method,
    MethodOption,
    ScenarioArgument,
    print_json,
)
from quad_reach_avoid.cli.shell import to_plan

MARGIN_HELP = (
    "Seconds of extra delay that the loop must bear. "
    "By default 0.06 on the measured route; else half of its own delay and lag, and at least 0.01."
)


def tune(
    scenario: ScenarioArgument,
    method: MethodOption = Method.robust,
    delay_margin: Annotated[float | None, typer.Option(help=MARGIN_HELP)] = None,
    as_json: JsonOption = False,
) -> None:
    """Print the gains that give the narrowest tube."""
    from quad_reach_avoid.certify.certificate import bound_errors, resolve
    from quad_reach_avoid.certify.routes import route_for
    from quad_reach_avoid.cli.inputs import read_scenario
    from quad_reach_avoid.cli.plan_summary import gains_to_result
    from quad_reach_avoid.model.scenario import LyapunovSet

    task = read_scenario(scenario)
    task, margin, asked = route_for(task, method.value).tuner().retune(task, delay_margin)
    task = resolve(task, method.value)
    gains, errors = gains_to_result(task), bound_errors(task, method.value).errors
    if as_json:
        print_json(
            {
                "method": method.value,
                "gains": gains,
                "peak": errors.peak._asdict(),
                "settled": errors.settled._asdict(),
                "delay_margin": margin,
                "delay_margin_asked": asked,
            }
        )
        return
    if task.measured:
        print(f"measured: {{{', '.join(f'{name}: {row}' for name, row in gains.items())}}}")
    else:
        if method is Method.robust and not isinstance(task.initial_set, LyapunovSet):
            del gains["gamma1"], gains["gamma2"]
        print(f"gains: {{{', '.join(f'{name}: {gain:.6g}' for name, gain in gains.items())}}}")
    print(
        f"# position bound: {errors.peak.position:.3f} m at its peak, "
        f"{errors.settled.position:.3f} m settled; velocity bound: {errors.peak.velocity:.3f} m/s"
    )
    wanted = "" if asked is None else f" (asked for {asked * 1e3:.1f} ms)"
    print(f"# delay margin: {margin * 1e3:.1f} ms{wanted}")
    if isinstance(task.initial_set, LyapunovSet):
        print("# This initial_set shrinks as the gains grow. Give physical tolerances instead.")
    said = ["Put these gains in the scenario."]
    Answer(said=said, next=to_plan(scenario, *method.as_option)).show(stderr=True)
