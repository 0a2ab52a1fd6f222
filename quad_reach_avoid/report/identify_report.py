"""What `identify` found: each residual of the logs against its budget."""

import numpy as np

from quad_reach_avoid.identify.vehicle import IdentifiedVehicle
from quad_reach_avoid.report.content import Report, Table
from quad_reach_avoid.report.residual_charts import SECTION, residual_charts
from quad_reach_avoid.report.tables import measured_tables

_PAUSE = 1.0  # s drawn between two pieces of flight


def identify_report(found: IdentifiedVehicle) -> Report:
    budget, times, pieces, end = found.budget, [], [], 0.0
    for name, trace in budget.traces:
        times.append(end + trace.times - trace.times[0])
        pieces.append((name, f"{trace.times[0]:.1f} to {trace.times[-1]:.1f} s", f"{end:.1f} s"))
        end = times[-1][-1] + _PAUSE
    residuals = np.concatenate([trace.residuals for _, trace in budget.traces]).transpose(1, 2, 0)
    marks = [(float(piece[0]), "next piece") for piece in times[1:]]
    return Report(
        subject=found.scenario.vehicle.name,
        verdict="Identified, with a provisional budget" if budget.provisional else "Identified",
        good=True,
        caveat=budget.provisional,
        reasons=[*found.notes, *budget.advice],
        facts={
            "settled tube": f"{found.tube:.3f} m",
            "flight": f"{found.seconds:.0f} s",
            "margin": f"{found.margin:.0%}",
        },
        charts={SECTION: residual_charts(budget.measured, np.concatenate(times), residuals, marks)},
        tables=[
            *measured_tables(budget.measured),
            Table("The pieces of flight", ("log", "on its own clock", "drawn from"), pieces),
        ],
        assumptions=found.certificate.assumptions,
    )
