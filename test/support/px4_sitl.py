"""One flight of real PX4 SITL, from the ground, measured against the simulator's ground truth.

PX4 and the agent listen on every interface, so the flight runs in a network namespace that has
only loopback.
"""

import argparse
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyulog
from scipy.spatial.transform import Rotation

from quad_reach_avoid.formats.plan_file import load_plan
from quad_reach_avoid.geometry.frames import LocalFrame
from quad_reach_avoid.ros.px4.sitl import prepare_sitl

CONFIG = Path(__file__).parents[2] / "config"
LOOPBACK_ONLY = {"PX4_PARAM_UXRCE_DDS_PTCFG": "1"}  # for the agent's side of DDS
FAULT_AT = 2.0  # s into the plan
AFTERWARDS = 5.0  # s for which PX4 flies on
OFFBOARD = 14


def isolated(command):
    """Return the command, to be run with no network but loopback."""
    unshare = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]
    return [*unshare, "sh", "-c", 'ip link set lo up && exec "$@"', "sh", *map(str, command)]


def fly_isolated(build, plan_file, folder, *flags):
    command = [sys.executable, "-m", "support.px4_sitl", build, plan_file, folder, *flags]
    path = os.pathsep.join([str(Path(__file__).parents[1]), os.environ["PYTHONPATH"]])
    environment = os.environ | {"PYTHONPATH": path}
    flight = subprocess.run(isolated(command), env=environment, capture_output=True, text=True)
    assert flight.returncode == 0, flight.stdout + flight.stderr
    return json.loads((Path(folder) / "result.json").read_text())


def pause(nodes, seconds):
    end = time.monotonic() + seconds
    nodes.wait_for(lambda: time.monotonic() > end)


def cause_fault(nodes, fault, px4, instance):
    if fault == "kill":
        nodes.signal(signal.SIGKILL, "controller")
    elif fault == "stall":
        nodes.signal(signal.SIGSTOP, "controller", "monitor")
        pause(nodes, 1.0)
        nodes.signal(signal.SIGCONT, "controller", "monitor")
    else:
        switch = [f"{px4}-commander", "--instance", instance, "mode", "auto:land"]
        subprocess.run(switch, check=True)


def fly(arguments):
    from support.px4_nodes import Px4Nodes

    folder, plan = arguments.folder, load_plan(arguments.plan)
    given = {"px4": arguments.build, "plan": arguments.plan, "folder": str(folder)}
    given |= {"model": "sihsim_quadx", "instance": arguments.instance}
    given["px4_parameters"] = str(CONFIG / "px4_vision.params") if arguments.vision else ""
    sitl = prepare_sitl(CONFIG, given)
    with Px4Nodes(folder, sitl.namespace) as nodes:
        for name, process in sitl.processes.items():
            nodes.run(name, process.command, os.environ | process.environment | LOOPBACK_ONLY)
        if arguments.vision:
            nodes.run("vision", [sys.executable, "-m", "support.px4_vision", arguments.instance])
        if arguments.record:
            nodes.launch("recorder", bag=str(folder / "bag"), px4_namespace=f"/{sitl.namespace}")
        nodes.launch("monitor", link="px4")
        flags = {"arm": True, "autostart": True, "wait_for_recorder": arguments.record}
        nodes.launch("controller", link="px4", origin=list(sitl.origin), **flags)
        nodes.publish(plan)
        limit = 180 + plan.duration
        if arguments.fault:
            nodes.wait_for(lambda: nodes.status.time > FAULT_AT or nodes.stage == "released", limit)
            cause_fault(
                nodes, arguments.fault, sitl.processes["px4"].command[0], arguments.instance
            )
        else:
            nodes.wait_for(lambda: nodes.stage == "released", limit)
        pause(nodes, AFTERWARDS)
    result = {
        "reached": nodes.reached,
        "cause": nodes.link.get("cause"),
        "violation": nodes.summary.violation,
        "exceeded": [str(condition) for condition in nodes.summary.exceeded],
        "trim": nodes.link.get("trim"),
    }
    if nodes.status.start is not None:
        log = pyulog.ULog(str(max(folder.glob("log/*/*.ulg"))))
        result |= measure(log, plan, LocalFrame(sitl.origin), nodes.status.start / 1e9)
    (folder / "result.json").write_text(json.dumps(result, indent=1))


def measure(log, plan, frame, start):
    """Return the flight's figures from PX4's own log. Times in it are those of the stamps."""

    def read(topic, *fields, clock="timestamp"):
        data = log.get_dataset(topic).data
        return data[clock] / 1e6, np.array([data[field] for field in fields], dtype=float)

    def at(times, series):
        return np.array([np.interp(times, series[0], row) for row in series[1]])

    def attitudes(quaternions):
        return Rotation.from_quat(quaternions[[1, 2, 3, 0]].T)

    times, (modes,) = read("vehicle_status", "nav_state")
    end = times[(times > start) & (modes != OFFBOARD)][0]
    modes_after = sorted(set(modes[times >= end].astype(int).tolist()))
    motion, q = ("x", "y", "z", "vx", "vy", "vz"), [f"q[{index}]" for index in range(4)]
    truth = read("vehicle_local_position_groundtruth", *motion)
    true_attitude = read("vehicle_attitude_groundtruth", *q)

    times = truth[0][(truth[0] >= start) & (truth[0] <= end)]
    position = np.array(frame.position_from_ned(at(times, truth)[:3]))
    errors = np.linalg.norm(position - plan.trajectory.sample(times - start).position, axis=0)
    bounds = np.array([plan.segment_at(t).position_error for t in times - start])

    times, estimate = read("vehicle_local_position", *motion, clock="timestamp_sample")
    off = (estimate - at(times, truth))[:, (times >= start) & (times <= end)]
    times, attitude = read("vehicle_attitude", *q, clock="timestamp_sample")
    turned = (attitudes(at(times, true_attitude)).inv() * attitudes(attitude)).magnitude()
    turned = turned[(times >= start) & (times <= end)]

    times, (samples,) = read("actuator_motors", "timestamp_sample")
    ours = (samples / 1e6 >= start) & (times <= end - 0.02)
    delays, last_command = np.round(times - samples / 1e6, 6)[ours], times[ours][-1]
    after = np.arange(last_command, last_command + 3, 0.02)
    path, lean = at(after, truth)[:3], attitudes(at(after, true_attitude)).as_matrix()[:, 2, 2]
    return {
        "modes_after": modes_after,
        "flown": end - start,
        "in_target": plan.scenario.targets[-1].box.contains(position[:, -1]),
        "worst_error": errors.max(),
        "worst_share_of_tube": (errors / bounds).max(),
        "tube": bounds.max(),
        "position_estimate": np.linalg.norm(off[:3], axis=0).max(),
        "velocity_estimate": np.linalg.norm(off[3:], axis=0).max(),
        "attitude_estimate": turned.max(),
        "delay_mean": delays.mean(),
        "delay_p99": np.quantile(delays, 0.99),
        "delay_max": delays.max(),
        "period_max": np.diff(np.unique(samples[ours])).max() / 1e6,
        "uncommanded": end - last_command,
        "drift_after": np.linalg.norm(path - path[:, :1], axis=0).max(),
        "tilt_after": np.arccos(lean.min()),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("build")
    parser.add_argument("plan")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--instance", default="0")
    parser.add_argument("--vision", action="store_true")
    parser.add_argument("--record", action="store_true")
    parser.add_argument("--fault", choices=["kill", "stall", "take_over"])
    fly(parser.parse_args())
