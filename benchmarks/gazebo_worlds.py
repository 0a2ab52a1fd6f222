"""Run `init` and then `plan` on every Gazebo world and model below some folders.

python -m benchmarks.gazebo_worlds DIR... [--only TEXT...] [--worlds DIR...] [--seconds 60]

Each folder's models are on the search path of all. Where a refusal advises leaving models out,
that is tried too.

The run fails if a command crashes or runs out of time, or if `plan` refuses a scenario of which
`init` said nothing.
"""

import argparse
import io
import json
import os
import re
import signal
import sys
import tempfile
import time
from collections import Counter
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from quad_reach_avoid.cli.app import run
from quad_reach_avoid.cli.failures import INTERNAL
from quad_reach_avoid.formats.maps.sdf_resources import model_file

FAILURES = ("crashed", "out of time", "refused only by plan")


class OutOfTime(BaseException):
    """Not an Exception, which the commands would catch."""


def command(*arguments: str | Path) -> dict[str, Any]:
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()):
        run([*map(str, arguments), "--json"])
    return dict(json.loads(printed.getvalue()))


def outcome(path: Path, scratch: Path, *ignored: str) -> tuple[str, str]:
    scenario = scratch / "scenario.yaml"
    written = command("init", "--map", path, "-o", scenario, "--force", *ignored)
    if error := written.get("error"):
        missing = "not found:" in error or "Fuel cache:" in error
        kind = "crashed" if INTERNAL in error else "files missing" if missing else "refused"
        if not ignored and (advice := re.search(r'add "(.*)" to --ignore', error)):
            names = (f"--ignore={name}" for name in advice[1].split('", "'))
            then, why = outcome(path, scratch, *names)
            return then if then in FAILURES else f"{kind}, then {then}", why or error
        return kind, error
    if written["refusal"]:
        return "no plan, as init says", written["refusal"]
    if error := command("plan", scenario, "-o", scratch / "plan.json").get("error"):
        return "crashed" if INTERNAL in error else "refused only by plan", error
    return "planned", ""


def within(seconds: float, path: Path, scratch: Path) -> tuple[str, str]:
    def stop(*_: object) -> None:
        raise OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        return outcome(path, scratch)
    except OutOfTime:
        return "out of time", ""
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def maps_in(folder: Path, with_models: bool) -> list[Path]:
    worlds = sorted({*folder.rglob("*.world"), *folder.rglob("worlds/*.sdf")})
    configs = sorted(folder.rglob("model.config")) if with_models else []
    return worlds + [model_file(config.parent) for config in configs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--worlds", nargs="+", type=Path, default=[], help="without their models")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the paths to run")
    parser.add_argument("--seconds", type=float, default=60, help="of CPU time for each file")
    options = parser.parse_args()
    folders = [*options.folders, *options.worlds]
    shelves = {f: sorted({str(c.parents[1]) for c in f.rglob("model.config")}) for f in folders}
    counts: dict[Path, Counter[str]] = {folder: Counter() for folder in folders}
    with tempfile.TemporaryDirectory() as scratch:
        for folder in folders:
            others = [shelf for other in folders for shelf in shelves[other]]
            search = [*shelves[folder], str(folder), str(folder.parent), *others]
            os.environ["GZ_SIM_RESOURCE_PATH"] = os.pathsep.join(search)
            for path in maps_in(folder, folder in options.folders):
                if any(text in str(path) for text in options.only):
                    began = time.process_time()
                    kind, why = within(options.seconds, path, Path(scratch))
                    counts[folder][kind] += 1
                    seconds, why = time.process_time() - began, " ".join(why.split())
                    print(f"{kind}\t{seconds:.1f} s\t{path}\t{why}", flush=True)
    for folder, count in counts.items():
        print(f"{folder.name}: {', '.join(f'{n} {kind}' for kind, n in count.most_common())}")
    sys.exit(any(count[kind] for count in counts.values() for kind in FAILURES))


if __name__ == "__main__":
    main()
