"""quad-reach-avoid identify"""

import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from quad_reach_avoid.cli.answer import Answer
from quad_reach_avoid.cli.common import JsonOption, expanded, is_stdout, print_json
from quad_reach_avoid.cli.shell import unused
from quad_reach_avoid.cli.streams import print_data
from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.wording import rounded_up
from quad_reach_avoid.model.measured import RESIDUALS, TORQUE

if TYPE_CHECKING:
    from quad_reach_avoid.identify.vehicle import Given

_RECORDINGS = ".ulg", ".mcap", ".db3"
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


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text)


def identify(
    logs: Annotated[list[Path], typer.Argument(metavar="ULOG|BAG...", help="Recorded flights.")],
    mass: Annotated[float | None, _option("In kg, with the battery.")] = None,
    radius: Annotated[float | None, _option("In m, to the furthest propeller tip.")] = None,
    position_error: Annotated[
        float | None, _option("In m: the most by which the estimate can be wrong.")
    ] = None,
    velocity_error: Annotated[
        float | None,
        _option("In m/s. By default, half the position error's figure, and at least 0.05."),
    ] = None,
    command: Annotated[
        str | None, _option("torque (the default), or rates: what the controller will send.")
    ] = None,
    lag: Annotated[float | None, _option("In s: a nominal lag in place of the fitted one.")] = None,
    output: Annotated[
        Path | None, _option("The vehicle file. By default it is printed.", "--output", "-o")
    ] = None,
    report: Annotated[Path | None, _option("An HTML page that plots the residuals.")] = None,
    vehicle: Annotated[
        str | None,
        typer.Option(help="For an uncertainty block: a vehicle file, or a bundled name."),
    ] = None,
    margin: Annotated[float, typer.Option(help="The fraction added to each figure.")] = 0.25,
    namespace: Annotated[
        str | None, typer.Option(help="Which vehicle, if a bag holds several.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Make a vehicle file from flight logs.

    That needs --mass, --radius and --position-error. With one log and none of a vehicle file's
    options, it prints the `uncertainty` block that covers the flight, for the paper's law.
    """
    paths = [expanded(log) for log in logs]
    options = mass, radius, position_error, velocity_error, command, lag, output, report
    if len(paths) == 1 and all(option is None for option in options):
        _print_uncertainty(paths[0], vehicle, margin, namespace, as_json)
        return
    if vehicle is not None:
        raise BadInput("--vehicle is for the uncertainty block of one log. Leave it out.")
    if mass is None or radius is None or position_error is None:
        raise BadInput("a vehicle file needs --mass, --radius and --position-error.")

    from quad_reach_avoid.identify.vehicle import Given

    command = TORQUE if command is None else command
    given = Given(mass, radius, position_error, velocity_error, command, margin, lag)
    _describe(paths, given, namespace, output, report, as_json)


def _describe(
    logs: list[Path],
    given: "Given",
    namespace: str | None,
    output: Path | None,
    report: Path | None,
    as_json: bool,
) -> None:
    from quad_reach_avoid.formats.atomic import write_atomically
    from quad_reach_avoid.formats.scenario import identified_vehicle as files

    _keep_apart(logs, [expanded(path) for path in (output, report) if path])
    found = files.identify_logs((output or logs[0]).stem, logs, given, namespace)
    budget, text = found.budget, files.identified_to_yaml(found)
    if output:
        write_atomically(output, text)
    if report:
        from quad_reach_avoid.report.identify_report import identify_report
        from quad_reach_avoid.report.page import render

        write_atomically(report, render(identify_report(found)))
    if as_json:
        print_json(
            {
                "vehicle": files.identified_to_dict(found),
                "tube": found.tube,
                "seen": dict(zip(RESIDUALS, budget.seen, strict=True)),
                "provisional": budget.provisional,
                "margin": found.margin,
                "flight_seconds": found.seconds,
                "notes": found.notes,
                "advice": budget.advice,
            }
        )
    elif output:
        measured, urgent = budget.measured, int(budget.provisional)  # that advice comes first
        # A doubt about the one figure that nothing checks in flight must find room.
        notes = sorted(found.notes, key=lambda note: "--position-error" not in note)
        Answer(
            said=[
                f"Wrote {output}, from {found.seconds:.0f} s of flight. The tube settles to "
                f"{rounded_up(found.tube, 3)} m, for up to {measured.speed.horizontal:g} m/s and "
                f"{measured.acceleration.horizontal:g} m/s² horizontally. It rests on your "
                f"--position-error of {given.position_error:g} m."
                + " The steering budget is provisional."
                * bool(urgent and notes)
            ],
            reasons=[*notes, *budget.advice[:urgent]],
            asides=budget.advice[urgent:],
            next=["init", "--vehicle", output, "-o", unused("scenario", ".yaml")],
        ).show(stderr=is_stdout(output))
    else:
        print_data(text)


def _keep_apart(logs: list[Path], outputs: list[Path]) -> None:
    for output in outputs:
        for log in logs:
            parts = [log, *log.rglob("*")] if log.is_dir() else [log]
            if output.exists() and any(part.exists() and part.samefile(output) for part in parts):
                raise BadInput(f"{output} is an input, or a part of one. Name another file.")
        # `-o first.ulg second.ulg` forgets the name of the output.
        if output.suffix.lower() in _RECORDINGS or output.name == "metadata.yaml":
            raise BadInput(f"{output} has the name of a recording. Name another file.")
    if len({os.path.realpath(output) for output in outputs}) < len(outputs):
        raise BadInput("--output and --report name the same file.")


def _print_uncertainty(
    log: Path, vehicle: str | None, margin: float, namespace: str | None, as_json: bool
) -> None:
    from quad_reach_avoid.formats.flight_log import identify_log

    found, notes = identify_log(log, margin, vehicle, namespace)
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
