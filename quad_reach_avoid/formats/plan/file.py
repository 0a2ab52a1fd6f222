"""Plans as JSON, complete in themselves.

Reading checks a plan's shape and opens no other file. It does not verify the plan.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.atomic import write_atomically
from quad_reach_avoid.formats.bundled import resolve_path
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.json_text import format_json, parse_json
from quad_reach_avoid.formats.near_misses import refuse_near_miss
from quad_reach_avoid.formats.plan.certificate_block import (
    CertificateSpec,
    build_certificate,
    certificate_to_dict,
)
from quad_reach_avoid.formats.scenario.file import read_scenario, scenario_to_dict
from quad_reach_avoid.formats.schema import (
    BoxSpec,
    Flag,
    NonNegative,
    Number,
    Positive,
    Spec,
    Text,
    Vector,
    box_to_dict,
    validate,
)
from quad_reach_avoid.formats.text import MEBIBYTE, check_size, read_text
from quad_reach_avoid.geometry.solids import Solids
from quad_reach_avoid.model.plan import Join, Plan, Segment
from quad_reach_avoid.model.scenario import Scenario

FORMAT = "quad-reach-avoid-plan"
VERSION = 2
MAX_PLAN_BYTES = 256 * MEBIBYTE
MAX_DEGREE = 40


class SegmentSpec(Spec):
    duration: Positive
    control_points: Annotated[list[Vector], Field(min_length=1, max_length=MAX_DEGREE + 1)]
    box: BoxSpec
    position_error: NonNegative
    velocity_error: NonNegative
    yaw: Annotated[list[Number], Field(min_length=1, max_length=MAX_DEGREE + 1)] | None = None
    planes: list[Annotated[list[Number], Field(min_length=4, max_length=4)]] = Field(default=[])


class JoinSpec(Spec):
    time: NonNegative
    parent: Text
    flight: Text = ""
    braking: Flag = False


class PlanSpec(Spec):
    format: Text
    version: Number
    scenario: dict[str, Any]
    certificate: CertificateSpec
    segments: Annotated[list[SegmentSpec], Field(min_length=1)]
    join: JoinSpec | None = None


def is_plan_file(path: str | Path) -> bool:
    """Tell a plan from a scenario, which may be JSON too, by the content and not the name."""
    file = resolve_path(path, Path())
    if os.path.isfile(file):
        refuse_near_miss(file, "a scenario or a certified plan")
    text = read_text(file, MAX_PLAN_BYTES) if os.path.isfile(file) else ""
    return bool(re.match(r"\s*\{", text) and re.search(r'"(format|segments)"\s*:', text))


def load_plan(path: str | Path) -> Plan:
    """Read a plan, without verifying it. Raises BadInput if it is malformed."""
    file = resolve_path(path, Path())
    refuse_near_miss(file, "a certified plan")
    return plan_from_json(read_text(file, MAX_PLAN_BYTES), str(path))


def save_plan(plan: Plan, path: str | Path) -> None:
    """Write a plan atomically."""
    write_atomically(path, plan_to_json(plan))


def plan_to_json(plan: Plan) -> str:
    """Return strict JSON. Numbers read back exactly, so the plan keeps its id."""
    data = {
        "format": FORMAT,
        "version": _least_version(plan),
        **({"join": asdict(plan.join)} if plan.join else {}),
        "scenario": scenario_to_dict(plan.scenario),
        "certificate": certificate_to_dict(plan.certificate),
        "segments": [_segment_to_dict(segment) for segment in plan.segments],
    }
    try:
        text = format_json(data) + "\n"
    except ValueError as error:
        raise BadInput("the plan holds a number that is not finite, so it has no JSON.") from error
    check_size(len(text), MAX_PLAN_BYTES, "the plan")
    return text


def _least_version(plan: Plan) -> int:
    """A plan that uses nothing new stays readable by release 0.1."""
    scenario = plan.scenario
    shaped = isinstance(scenario.world.obstacles, Solids)
    shaped = shaped or any(len(segment.planes) for segment in plan.segments)
    norms = scenario.limits.velocity_norms or scenario.limits.acceleration_norms
    return 2 if shaped or norms or scenario.measured or scenario.vehicle.px4_response else 1


def _segment_to_dict(segment: Segment) -> dict[str, Any]:
    return {
        "duration": float(segment.duration),
        "position_error": float(segment.position_error),
        "velocity_error": float(segment.velocity_error),
        "box": box_to_dict(segment.box),
        "control_points": segment.control_points.tolist(),
        "yaw": segment.yaw.tolist(),
        **({"planes": segment.planes.tolist()} if len(segment.planes) else {}),
    }


def plan_from_json(text: str, name: str = "plan") -> Plan:
    """Parse a plan, without verifying it. Errors begin with `name`."""
    check_size(len(text), MAX_PLAN_BYTES, name)
    if text.lstrip("\ufeff \t\r\n")[:1] not in ("{", ""):
        raise BadInput(f"{name}: not a plan, which is JSON. `quad-reach-avoid plan` makes one.")
    document = parse_json(text, name)
    _check_version(document)
    spec = validate(PlanSpec, document)
    scenario = _scenario(document.part("scenario"))
    plan = Plan(
        scenario,
        build_certificate(spec.certificate, document.part("certificate")),
        tuple(_segment(segment, scenario.start.yaw) for segment in spec.segments),
        Join(**dict(spec.join)) if spec.join else None,
    )
    _check_segments(plan, document)
    return plan


def _check_version(document: Document) -> None:
    if document.data.get("format") != FORMAT:
        raise document.error(("format",), f'this is not a plan, whose format is "{FORMAT}".')
    version = document.data.get("version")
    if type(version) not in (int, float) or version < 1 or version % 1 != 0:
        raise document.error(("version",), "must be a whole number, from 1.")
    if version > VERSION:
        raise document.error(
            ("version",),
            f"{version} is newer than this release reads ({VERSION}). Upgrade quad-reach-avoid.",
        )


def _scenario(document: Document) -> Scenario:
    for key in ("vehicle", "world"):
        if not isinstance(document.data.get(key), Mapping):
            raise document.error((key,), "must be written out: a plan is complete in itself.")
    scenario = read_scenario(document, None, in_plan=True)
    problem = "missing. A plan holds the gains that it was proved for."
    if scenario.measured:
        for key in ("horizontal_gains", "vertical_gains"):
            if getattr(scenario.measured, key) is None:
                raise document.error(("measured", key), problem)
    elif scenario.gains is None:
        raise document.error(("gains",), problem)
    return scenario


def _segment(spec: SegmentSpec, start_yaw: float) -> Segment:
    return Segment(
        duration=spec.duration,
        control_points=np.array(spec.control_points),
        box=spec.box.box(),
        position_error=spec.position_error,
        velocity_error=spec.velocity_error,
        yaw=np.array(spec.yaw or [start_yaw]),
        planes=np.reshape(spec.planes, (-1, 4)),
    )


def _check_segments(plan: Plan, document: Document) -> None:
    degree = len(plan.segments[0].control_points) - 1
    for index, segment in enumerate(plan.segments):
        if len(segment.control_points) - 1 != degree:
            raise document.error(
                ("segments", index, "control_points"),
                f"has degree {len(segment.control_points) - 1}, but the first segment has "
                f"degree {degree}. A plan has one degree.",
            )
        if plan.times[index + 1] <= plan.times[index]:
            raise document.error(
                ("segments", index, "duration"), "is too short to advance the plan's clock."
            )
