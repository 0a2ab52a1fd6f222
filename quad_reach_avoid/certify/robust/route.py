"""The paper's law, proved in full or with its attitude loop assumed and watched."""

import math
from dataclasses import replace

from quad_reach_avoid.certify.published.route import GeometricHypotheses
from quad_reach_avoid.certify.rotors import rotor_conditions
from quad_reach_avoid.certify.route import Budget, Proof, Route, Timing, Tuner
from quad_reach_avoid.control.geometric import GeometricController
from quad_reach_avoid.model.certificate import ROBUST, Condition
from quad_reach_avoid.model.state import State, Wrench


class WatchedHypotheses(GeometricHypotheses):
    def in_flight(self, time: float, state: State, wrench: Wrench) -> list[Condition]:
        scenario = self.plan.scenario
        try:
            demand = self.law.demand(state, self.plan.trajectory.at(time))
            tilt = math.acos(max(min(demand.thrust / math.hypot(*demand.force), 1.0), -1.0))
        except ZeroDivisionError:
            tilt = math.pi
        assumed = Condition("tilt error", tilt, scenario.uncertainty.tilt, "rad")
        return [assumed, *rotor_conditions(scenario.vehicle, wrench)]


def _proof() -> Proof:
    from quad_reach_avoid.certify.robust import proof

    return proof


def _tuner() -> Tuner:
    from quad_reach_avoid.certify.robust import tuning

    return tuning


ROBUST_ROUTE = Route(
    name="robust",
    method=ROBUST,
    takes=lambda scenario: True,
    controller=GeometricController,
    proof=_proof,
    tuner=_tuner,
    hypotheses=GeometricHypotheses,
    budget=Budget.CAUSES,
    timing=Timing.BOUNDED,
    proves_rotors=True,
)
# Kept so that the files of release 0.1 work. The measured route has taken its place.
WATCHED_ROUTE = replace(
    ROBUST_ROUTE,
    name="watched",
    takes=lambda scenario: bool(scenario.uncertainty.tilt),
    hypotheses=WatchedHypotheses,
    proves_rotors=False,
)
