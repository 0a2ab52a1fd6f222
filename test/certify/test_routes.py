"""A third law with its certificate is one row of `ROUTES`, and nothing else."""

import math
import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from quad_reach_avoid import BadInput, NotCertified, plan, simulate, verify
from quad_reach_avoid.certify import routes
from quad_reach_avoid.certify.route import Budget, Hypotheses, Route, Timing
from quad_reach_avoid.certify.routes import route_for
from quad_reach_avoid.control.controller import Controller
from quad_reach_avoid.control.geometric import multiply, to_body
from quad_reach_avoid.flight.messages import Phase
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.model.certificate import (
    ROBUST,
    Certificate,
    Condition,
    ErrorBounds,
    Errors,
    ReferenceLimits,
)
from quad_reach_avoid.model.scenario import Uncertainty
from quad_reach_avoid.model.state import State, Wrench
from quad_reach_avoid.model.vehicle import GRAVITY
from quad_reach_avoid.sim.rehearsal import Rehearsal
from support.measured import measured_plan, measured_scenario
from support.plans import hop, published_hop, quick_hop, with_segment


@dataclass(frozen=True)
class ToyGains:
    """No other law could fly with these."""

    frequency: float = 2.0  # rad/s
    most_tilt: float = 0.3  # rad


class ToyController(Controller):
    """Critically damped position and tilt loops, with no feedforward but the acceleration."""

    def __init__(self, scenario):
        self._vehicle, self._frequency = scenario.vehicle, scenario.gains.frequency

    def command(self, stamp, state, reference):
        outer, inner = self._frequency, 10 * self._frequency
        off = np.subtract(state.position, reference.position)
        fast = np.subtract(state.velocity, reference.velocity)
        wanted = np.add(reference.acceleration, (0, 0, GRAVITY)) - outer**2 * off - 2 * outer * fast
        x, y, z = to_body(state.rotation, wanted.tolist())
        spin_up = inner**2 * np.array([-y / z, x / z, 0.0]) - 2 * inner * np.array(state.rate)
        torque = multiply(self._vehicle.inertia.tolist(), spin_up.tolist())
        return Wrench(float(self._vehicle.mass * z), torque)


class ToyTheory:
    """Its proof and its tuner. The bounds are only asserted: the monitor holds it to them."""

    def check(self, scenario):
        pass

    def complete(self, scenario):
        return scenario

    def bound_errors(self, scenario):
        one, weight = np.ones(3), scenario.vehicle.weight
        errors = ErrorBounds.constant(Errors(0.3 / scenario.gains.frequency, 0.4, 0.0))
        reference = ReferenceLimits(-one, one, jerk=2 * one)
        return Certificate(ROBUST, scenario.initial_set, errors, reference, (0.0, 2 * weight))


class ToyHypotheses(Hypotheses):
    def at_start(self, state, force):
        return [
            Condition(
                "toy start", math.dist(state.position, self.plan.scenario.start.position), 0.01
            )
        ]

    def in_flight(self, time, state, wrench):
        tilt = math.acos(min(state.rotation[2][2], 1.0))
        return [Condition("toy tilt", tilt, self.plan.scenario.gains.most_tilt)]


TOY = Route(
    name="toy",
    method=ROBUST,
    takes=lambda scenario: isinstance(scenario.gains, ToyGains),
    controller=ToyController,
    proof=ToyTheory,
    tuner=ToyTheory,
    hypotheses=ToyHypotheses,
    budget=Budget.CAUSES,
    timing=Timing.BOUNDED,
)


@pytest.fixture
def toy_plan(monkeypatch):
    monkeypatch.setattr(routes, "ROUTES", [TOY, *routes.ROUTES])
    budget = Uncertainty(period=0.01, latency=0.002, torque=0.1, force=0.5)
    return lambda **gains: plan(hop(gains=ToyGains(**gains), uncertainty=budget))


def test_a_third_law_is_planned_verified_and_flown(toy_plan):
    found = toy_plan()
    assert found.certificate.errors.peak.position == pytest.approx(0.15, abs=1e-4)
    assert verify(found).certified
    assert not verify(with_segment(found, 0, position_error=0.14)).certified

    flight, law = Rehearsal(found), ToyController(found.scenario)
    flight.run(found.duration / 2)
    seen = flight.vehicle.measure()
    assert flight.step(seen).wrench == law.command(0, seen, flight.pilot.reference)
    flight.run(found.duration / 2 + 1)
    assert flight.status.phase is Phase.ARRIVED and flight.verdict.reached
    assert not flight.monitor.exceeded and not flight.monitor.coverage.unjudged
    assert found.scenario.targets[0].box.depth(flight.vehicle.state.position) > 0


def test_a_third_law_is_held_to_its_own_hypotheses(toy_plan):
    found = toy_plan(most_tilt=0.01)
    off = Rehearsal(found, state=State(found.scenario.start.position + 0.02))
    assert "toy start" in off.run(0.2).cause and off.status.phase is Phase.HOLDING
    flight = Rehearsal(found)
    flight.run(1.5)
    assert list(flight.monitor.exceeded) == ["toy tilt"]


def test_no_other_laws_proof_or_simulation_stands_in_for_it(toy_plan):
    found = toy_plan()
    with pytest.raises(NotCertified, match="for the paper's law"):
        plan(found.scenario, "published")
    with pytest.raises(BadInput, match="toy route's law has no batch simulation"):
        simulate(found)


def test_the_scenario_fixes_the_law_and_the_method_its_proof():
    watched = hop(uncertainty=Uncertainty(tilt=0.1))
    chosen = [route_for(scenario).name for scenario in (hop(), watched, measured_scenario())]
    assert chosen == ["robust", "watched", "measured"]
    assert route_for(hop(), "published").name == "published"
    with pytest.raises(BadInput, match=r"'quick' is unknown\. Use robust or published"):
        route_for(hop(), "quick")


def test_verifying_loads_no_tuner_on_any_route():
    program = (
        "import sys; from quad_reach_avoid import verify;"
        "from quad_reach_avoid.formats.plan.file import plan_from_json;"
        "assert all(verify(plan_from_json(t)).certified for t in sys.stdin.read().split('\\0'));"
        "print([m for m in sys.modules if m.endswith('.tuning')])"
    )
    plans = "\0".join(plan_to_json(p()) for p in (published_hop, quick_hop, measured_plan))
    ran = subprocess.run(
        [sys.executable, "-c", program], input=plans, capture_output=True, text=True
    )
    assert ran.stdout.strip() == "[]", ran.stderr
