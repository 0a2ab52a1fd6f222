"""Modules that a release named, and that have moved since. Each old path still imports and runs."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

_NODES = ("controller", "monitor", "planner", "player", "recorder", "simulator")
MOVED = {
    f"quad_reach_avoid.{old}": f"quad_reach_avoid.{new}"
    for old, new in {
        "certify.initial_set": "certify.published.initial_set",
        "certify.lyapunov": "certify.published.lyapunov",
        "certify.published_tuning": "certify.published.tuning",
        "formats.plan_file": "formats.plan.file",
        "formats.scenario_file": "formats.scenario.file",
        **{f"ros.{node}": f"ros.nodes.{node}" for node in _NODES},
    }.items()
}


class Forwarder(MetaPathFinder, Loader):
    """Gives the new module itself, so that both paths share their classes and their state."""

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MOVED[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """Return what `python -m` runs."""
        run = f"import runpy; runpy.run_module({MOVED[name]!r}, None, '__main__', alter_sys=True)"
        return compile(run, name, "exec")
