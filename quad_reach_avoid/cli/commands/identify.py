"""quad-reach-avoid identify"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from quad_reach_avoid.cli.common import JsonOption, expanded, print_json

_UNITS = {
    "force": " N",
    "torque": " N m",
    "drag": " N/(m/s)",
    "mass": "",
    "thrust": "",
    "position": " m",
    "velocity": " m/s",
    "attitude": " rad",
    "rate": " rad/s",
    "period": " s",
    "latency": " s",
    "motor_lag": " s",
    "tilt": " rad",
}


def identify(
    log: Annotated[Path, typer.Argument(metavar="BAG|ULOG", help="A recorded flight.")],
    vehicle: Annotated[
        str | None,
        typer.Option(help="A vehicle file or a bundled name. By default, that of the bag's plan."),
    ] = None,
    margin: Annotated[float, typer.Option(help="The fraction added to each figure.")] = 0.25,
    namespace: Annotated[
        str | None, typer.Option(help="Which vehicle, if the bag holds several.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Print the uncertainty block that would have covered a recorded flight."""
    from quad_reach_avoid.formats.flight_log import identify_log

    found, notes = identify_log(expanded(log), margin, vehicle, namespace)
    if as_json:
        print_json(
            {
                "uncertainty": asdict(found.uncertainty),
                "margin": margin,
                "terms": {name: term._asdict() for name, term in found.terms.items()},
                "wind": found.wind,
                "delay": found.motors.delay if found.motors else None,
                "flight_seconds": found.seconds,
                "notes": notes,
            }
        )
        return
    wind = ", ".join(f"{part:.3f}" for part in found.wind)
    print(f"# From {found.seconds:.1f} s of flight, with a margin of {margin:.0%} on each figure.")
    print(f"# The mean unexplained force was [{wind}] N.")
    for note in notes:
        print("#", " ".join(note.split()))
    print("# A term marked NOT MEASURED is at least what the plan or the vehicle already had.")
    print("uncertainty:")
    for name, term in found.terms.items():
        seen = "" if term.seen is None else f"saw {term.seen:.3g}{_UNITS[name]}"
        remark = f"{seen}: {term.note}"
        if not term.measured:
            remark = f"NOT MEASURED: {term.note}" + (f" ({seen})" if seen else "")
        print(f"  {f'{name}: {term.budget!r}':<20}  # {remark}")
