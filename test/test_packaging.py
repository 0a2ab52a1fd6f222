"""The package as users install it, away from the checkout."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path
from xml.etree import ElementTree

import pytest

import quad_reach_avoid

ROOT = Path(__file__).parent.parent
PARTS = ["quad_reach_avoid", "launch", "config", "resource"]
FILES = ["setup.py", "setup.cfg", "pyproject.toml", "package.xml", "README.md", "LICENSE"]
CACHES = shutil.ignore_patterns("__pycache__")


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "src" / "quad-reach-avoid"
    for part in PARTS:
        shutil.copytree(ROOT / part, copy / part, ignore=CACHES)
    for name in FILES:
        shutil.copy(ROOT / name, copy)
    return copy


def files(folder):
    return {p.relative_to(folder) for p in folder.rglob("*") if p.is_file() and p.suffix != ".pyc"}


def test_the_wheel_holds_everything_and_runs_elsewhere(source, tmp_path):
    site, expected = tmp_path / "site", files(source / "quad_reach_avoid")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index"]
    subprocess.run([*pip, "--no-build-isolation", "--target", site, source], check=True)
    assert files(site / "quad_reach_avoid") == expected
    assert files(site / "share" / "quad_reach_avoid" / "config") == files(source / "config")
    version = ElementTree.parse(source / "package.xml").findtext("version")
    assert (site / f"quad_reach_avoid-{version}.dist-info").is_dir()
    assert version == quad_reach_avoid.__version__
    command = [site / "bin" / "quad-reach-avoid", "plan", "paper", "-o", "plan.json"]
    subprocess.run(command, cwd=tmp_path, env=os.environ | {"PYTHONPATH": str(site)}, check=True)
    assert quad_reach_avoid.verify(quad_reach_avoid.load_plan(tmp_path / "plan.json")).certified


@pytest.mark.skipif(not find_spec("colcon_ros"), reason="needs colcon")
def test_colcon_builds_it(source, tmp_path):
    subprocess.run([sys.executable, "-m", "colcon", "build"], cwd=tmp_path, check=True)
    prefix = tmp_path / "install" / "quad_reach_avoid"
    for node in ("planner", "controller", "monitor", "simulator", "quad-reach-avoid"):
        assert os.access(prefix / "lib" / "quad_reach_avoid" / node, os.X_OK)
    assert files(prefix / "share" / "quad_reach_avoid" / "launch") == files(source / "launch")
    program = prefix / "lib" / "quad_reach_avoid" / "quad-reach-avoid"
    script = f". install/setup.sh && {program} plan paper -o plan.json --method published"
    away = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    subprocess.run(["sh", "-c", script], cwd=tmp_path, env=away, check=True)
