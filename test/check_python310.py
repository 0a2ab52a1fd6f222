"""The installed package under Humble's Python and NumPy. `make test-python310` runs this file."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import quad_reach_avoid
from quad_reach_avoid import load_plan

ROOT = Path(__file__).parent.parent
PACKAGE = Path(quad_reach_avoid.__file__).parent
SCENARIOS = sorted(path.stem for path in (ROOT / "quad_reach_avoid/data/scenarios").iterdir())
# The published method covers no uncertainty, and the other scenarios have some.
TASKS = [*((name, "robust") for name in SCENARIOS), ("paper", "published")]


def in_the_main_environment(*arguments):
    command = [ROOT / ".venv/bin/python", "-m", "quad_reach_avoid", *arguments]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_these_are_humbles_versions_and_the_installed_package():
    assert sys.version_info[:2] == (3, 10) and np.__version__.startswith("1.")
    assert PACKAGE.is_relative_to(sys.prefix)


def test_every_module_that_needs_no_ros_imports():
    modules = [path.relative_to(PACKAGE).with_suffix("").parts for path in PACKAGE.rglob("*.py")]
    free = [parts for parts in modules if parts[0] not in ("ros", "__main__")]
    assert ("certify", "verify") in free
    for parts in free:
        import_module(".".join([PACKAGE.name, *parts]).removesuffix(".__init__"))


@pytest.mark.parametrize("folder", [PACKAGE / "ros", ROOT / "launch"], ids=["nodes", "launch"])
def test_what_needs_ros_compiles(folder):
    assert [compile(path.read_bytes(), path, "exec") for path in folder.rglob("*.py")]


@pytest.mark.parametrize(("scenario", "method"), TASKS)
def test_a_plan_made_here_verifies_in_both_environments(cli, tmp_path, scenario, method):
    plan = tmp_path / "plan.json"
    assert cli("plan", scenario, "--method", method, "-o", plan).code == 0
    assert cli("verify", plan, "--json").json()["certified"]
    in_the_main_environment("verify", plan)


@pytest.mark.parametrize(("scenario", "method"), TASKS)
def test_a_plan_made_in_the_main_environment_verifies_here(cli, tmp_path, scenario, method):
    plan = tmp_path / "plan.json"
    in_the_main_environment("plan", scenario, "--method", method, "-o", plan)
    assert cli("verify", plan, "--json").json()["certified"]


@pytest.mark.parametrize("method", ["published", "robust"])
def test_a_plan_of_version_1_verifies(cli, method):
    plan = ROOT / f"test/formats/version1/{method}.json"
    assert load_plan(plan).certificate.method == method
    assert cli("verify", plan, "--json").json()["certified"]
