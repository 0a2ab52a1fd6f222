"""The `measured` block: the residuals that were seen, widened, and the motion they hold for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from quad_reach_avoid.certify.measured.tuning import tune_measured
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.identify.flight import Flight
from quad_reach_avoid.identify.motion import MOTIONS, advice
from quad_reach_avoid.identify.own_flight import OwnFlight
from quad_reach_avoid.identify.response import Response
from quad_reach_avoid.identify.rounding import down, up
from quad_reach_avoid.identify.traces import Trace, trace_leg
from quad_reach_avoid.model.measured import COMMANDS, RATES, RESIDUALS, TORQUE, Measured, Split

SPARSE_WIDENING = 1.25  # for the peaks that fall between the samples of a log at default rates
TORQUE_ALLOWANCE = Split(2.0, 1.5)  # on the steering, until our own torque loop has flown on PX4
# What our law's own sampling leaves, even in a vehicle that matches the model.
_LEAST = np.array([[0.005, 0.005], [0.03, 0.03], [0.2, 0.2]])
_LEAST_MOTION = 0.01


class Budget(NamedTuple):
    measured: Measured
    seen: Array  # (3, 2): the peaks, as in a Trace
    traces: list[tuple[str, Trace]]  # by the name of the flight
    provisional: bool  # whether the steering holds TORQUE_ALLOWANCE
    notes: list[str]
    advice: list[str]


def find_budget(
    flights: Sequence[Flight],
    own: Sequence[OwnFlight],
    response: Response,
    motion: Array,
    command: str,
    margin: float,
) -> Budget:
    """`motion` is that of `flights`."""
    forces, unknown = response.forces, Split(np.inf, np.inf)
    model = Measured(
        **dict.fromkeys([*RESIDUALS, *MOTIONS], unknown),  # type: ignore[arg-type]
        drag=forces.drag,
        lag=response.lag,
        thrust_lag=forces.thrust_lag,
        commands=COMMANDS if command == TORQUE else (RATES,),
    )
    traces, peaks, notes = [], [_LEAST], []
    for flight in flights:
        for leg in flight.legs:
            traces.append((flight.name, trace_leg(leg, model, forces.commanded(leg))))
            widening = SPARSE_WIDENING if flight.sparse else 1.0
            peaks.append(widening * traces[-1][1].residuals.max(axis=0))
        if flight.sparse:
            notes.append(
                f"{flight.name}: its estimate was logged at a low rate, so its residuals were "
                f"widened by {SPARSE_WIDENING - 1:.0%}."
            )
    needed = np.max(peaks, axis=0)
    by_torque = [flight.motion for flight in own if flight.command == TORQUE and flight.on_px4]
    provisional = command == TORQUE and not by_torque
    notes += [
        f"{flight.name}: it is not of a flight on PX4, so it does not show our torque loop on this "
        "vehicle. It can only raise the budget."
        for flight in own
        if command == flight.command == TORQUE and not flight.on_px4
    ]
    tips = []
    if provisional:
        needed[-1] *= TORQUE_ALLOWANCE
        tips.append(
            "The steering budget is provisional, since PX4's flight does not show our torque loop. "
            "Fly one brisk plan with this file in open space, and record it. Then run this command "
            "again with its bag after the logs."
        )
    elif command == TORQUE:
        tilted = np.minimum(motion[:, 0], np.max(by_torque, axis=0)[:, 0])
        if (tilted < motion[:, 0]).any():
            notes.append("The horizontal motion is no more than our torque loop has flown.")
        motion = np.column_stack([tilted, motion[:, 1]])
    traces += [(flight.name, flight.trace) for flight in own]
    seen = np.max([trace.residuals.max(axis=0) for _, trace in traces], axis=0)

    bounds = np.vectorize(up)((1 + margin) * np.maximum(needed, seen))
    motion = np.vectorize(down)(np.maximum(motion, _LEAST_MOTION))
    rows = zip([*RESIDUALS, *MOTIONS], [*bounds.tolist(), *motion.tolist()], strict=True)
    model = replace(model, **{name: Split(*row) for name, row in rows})  # type: ignore[arg-type]
    return Budget(tune_measured(model), seen, traces, provisional, notes, tips + advice(motion))
