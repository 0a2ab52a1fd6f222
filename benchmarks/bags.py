"""Ten times the bag should cost about ten times the time, and no more memory.

Each command runs in a process of its own, on a flight that hovers at its target for as long as
asked. The time of a run on the shortest possible flight, which is mostly imports, is taken off.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

PERIOD = 0.01  # s, as PX4's odometry


def write_bag(folder: Path, seconds: float) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "test"))
    from quad_reach_avoid.formats.bags.flight_writer import write_flight
    from support.recordings import fly, short_plan

    write_flight(folder, fly(short_plan(), period=PERIOD, seconds=seconds))


def measure(*arguments: object) -> tuple[float, float]:
    """Return a command's CPU seconds, and its peak memory in MB."""
    command = [sys.executable, "-m", "quad_reach_avoid", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"{' '.join(command)} exited with {process.returncode}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="of the shorter flight")
    parser.add_argument("--write", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.write:
        write_bag(options.write, options.seconds)
        return

    lengths = (0, options.seconds, 10 * options.seconds)
    costs: dict[str, list[tuple[float, float]]] = {"replay": [], "report": []}
    print("flight, s   bag, MB   command   CPU, s   memory, MB   page, MB")
    with tempfile.TemporaryDirectory() as folder:
        for seconds in lengths:
            bag, page = Path(folder, f"bag_{seconds:.0f}"), Path(folder, "report.html")
            # In another process: a child's peak memory starts from its parent's.
            write = ["-m", "benchmarks.bags", "--seconds", str(seconds), "--write", str(bag)]
            subprocess.run([sys.executable, *write], check=True)
            size = sum(path.stat().st_size for path in bag.iterdir()) / 1e6
            for name, extra in (("replay", ()), ("report", ("-o", page))):
                cpu, memory = measure(name, bag, *extra)
                costs[name].append((cpu, memory))
                shown = f"{page.stat().st_size / 1e6:11.1f}" if extra else ""
                print(f"{seconds:9.0f}{size:10.1f}{name:>10}{cpu:9.1f}{memory:13.0f}{shown}")
    for name, (least, short, long) in costs.items():
        time = (long[0] - least[0]) / (short[0] - least[0])
        print(f"{name}: ten times the bag takes {time:.1f} times the time", end=" ")
        print(f"and {long[1] / short[1]:.2f} times the memory")


if __name__ == "__main__":
    main()
