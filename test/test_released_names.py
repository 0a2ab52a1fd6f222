"""What release 0.1 offered to programs. Add to these lists; never take from them."""

import subprocess
import sys
from importlib import import_module

import pytest

import quad_reach_avoid
from quad_reach_avoid.moved import MOVED

NODES = ["controller", "monitor", "planner", "player", "recorder", "simulator"]
RELEASED = {
    "": "BadInput NoPlan NotCertified Plan QuadReachAvoidError Scenario load_plan load_scenario "
    "plan save_plan simulate verify __version__",
    ".certify.verify": "verify",
    ".cli.main": "main",
    ".formats.plan_file": "load_plan save_plan",
    ".formats.scenario_file": "load_scenario",
    ".planning.planner": "plan",
    ".sim.simulation": "simulate",
    ".certify.initial_set": "start_conditions",
    ".certify.lyapunov": "cross_weight LyapunovBounds lyapunov_bounds enclosing_set",
    ".certify.published": "complete largest_specific_force bound_errors",
    ".certify.published_tuning": "published_objective tune_published",
    ".control.geometric": "Demand AttitudeErrors GeometricLaw attitude_errors multiply to_body",
    ".flight.messages": "Phase Status Verdict",
    ".flight.summary": "Summary",
    ".sim.rehearsal": "Rehearsal",
    ".model.certificate": "ROBUST PUBLISHED METHODS Condition Errors ErrorBounds ReferenceLimits "
    "Certificate",
    ".model.gains": "Gains",
    ".model.plan": "Segment Join Plan",
    ".model.px4_airframe": "Px4Airframe",
    ".model.scenario": "LARGEST World Start Target Limits LyapunovSet Tolerances Uncertainty "
    "Scenario",
    ".model.state": "ZERO LEVEL NANOSECONDS State Wrench Reference",
    ".model.trajectory": "Trajectory",
    ".model.vehicle": "GRAVITY Rotors Vehicle",
    **{f".ros.{node}": "main" for node in NODES},
}


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_path_has_its_names(path):
    module = import_module(f"quad_reach_avoid{path}")
    assert [name for name in RELEASED[path].split() if not hasattr(module, name)] == []


@pytest.mark.parametrize("old", MOVED)
def test_an_old_path_is_the_new_module(old):
    assert import_module(old) is import_module(MOVED[old])
    assert import_module(old).__name__ == MOVED[old]


def test_every_form_of_import_is_forwarded():
    from quad_reach_avoid.formats import plan_file
    from quad_reach_avoid.formats.scenario_file import load_scenario

    assert load_scenario is quad_reach_avoid.load_scenario
    assert plan_file.load_plan is quad_reach_avoid.load_plan
    with pytest.raises(ModuleNotFoundError):
        import_module("quad_reach_avoid.formats.never_was")


@pytest.mark.usefixtures("ros_domain")
def test_a_node_runs_by_its_old_path():
    command = [sys.executable, "-m", "quad_reach_avoid.ros.planner", "--ros-args"]
    ran = subprocess.run(
        [*command, "-p", "scenario:=no_such_scenario"], capture_output=True, text=True, timeout=300
    )
    assert ran.returncode == 2 and "no_such_scenario" in ran.stderr
    assert "Traceback" not in ran.stderr
