"""Quadrotor flights to a target through obstacles, with a proof of arrival and clearance.

    import quad_reach_avoid as qra

    flight = qra.plan(qra.load_scenario("paper"))
    assert qra.verify(flight).certified and qra.simulate(flight).held

None of this needs ROS.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from quad_reach_avoid.moved import Forwarder

if TYPE_CHECKING:
    from quad_reach_avoid.certify.verify import verify
    from quad_reach_avoid.errors import BadInput, NoPlan, NotCertified, QuadReachAvoidError
    from quad_reach_avoid.formats.plan.file import load_plan, save_plan
    from quad_reach_avoid.formats.scenario.file import load_scenario
    from quad_reach_avoid.model.plan import Plan
    from quad_reach_avoid.model.scenario import Scenario
    from quad_reach_avoid.planning.planner import plan
    from quad_reach_avoid.planning.refusals import GaveUp, NoPath
    from quad_reach_avoid.planning.replanner import brake, replan, sight_distance
    from quad_reach_avoid.sim.simulation import simulate

sys.meta_path.append(Forwarder())

__version__ = "0.2.0"
__all__ = [
    "BadInput",
    "GaveUp",
    "NoPath",
    "NoPlan",
    "NotCertified",
    "Plan",
    "QuadReachAvoidError",
    "Scenario",
    "brake",
    "load_plan",
    "load_scenario",
    "plan",
    "replan",
    "save_plan",
    "sight_distance",
    "simulate",
    "verify",
]

# Imported on first use, so that the controller and `verify` never load the planner.
_HOMES = {
    "certify.verify": ["verify"],
    "errors": ["BadInput", "NoPlan", "NotCertified", "QuadReachAvoidError"],
    "formats.plan.file": ["load_plan", "save_plan"],
    "formats.scenario.file": ["load_scenario"],
    "model.plan": ["Plan"],
    "model.scenario": ["Scenario"],
    "planning.planner": ["plan"],
    "planning.refusals": ["GaveUp", "NoPath"],
    "planning.replanner": ["brake", "replan", "sight_distance"],
    "sim.simulation": ["simulate"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
