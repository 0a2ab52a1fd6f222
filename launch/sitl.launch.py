"""PX4 SITL with its built-in simulator: PX4, the agent and the nodes. It arms and flies at once.

Takes the arguments of px4.launch.py too, but for origin and namespace.
"""

import json
import subprocess
from pathlib import Path

from ament_index_python.packages import get_package_prefix
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    Shutdown,
)
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

PACKAGE = "quad_reach_avoid"
CONFIG = Path(__file__).parent.parent / "config"
ARGUMENTS = {
    "px4": (None, "The PX4-Autopilot folder, or a build folder in it."),
    "scenario": ("sih_field", "A scenario file, or a bundled name."),
    "plan": ("", "A plan file, to fly instead of planning the scenario."),
    "model": ("sihsim_quadx", "PX4's airframe. One that begins with gz flies in Gazebo."),
    "px4_parameters": ("", "A file of further PX4 parameters, as QGroundControl saves them."),
    "instance": ("0", "PX4's instance. From 1 on, the namespace is px4_N."),
    "folder": ("", "For PX4's logs, the world and the result; by default a new temporary folder."),
    "headless": ("false", "Whether to leave out Gazebo's window."),
    "wind": ("[0, 0, 0]", "The wind in Gazebo, as [x, y, z] in m/s."),
    "speed": ("1.0", "Gazebo's speed, over real time."),
    "arm": ("true", "Whether the controller may arm the vehicle."),
    "autostart": ("true", "Whether to fly with no call to the start service."),
    "exit_when_done": ("false", "Whether to exit after the verdict: 0 if the target is reached."),
    "require_covered": ("false", "Whether that 0 also needs the certificate to cover the flight."),
    "time_limit": ("180", "With exit_when_done: the seconds within which the plan must start."),
}


def prepare(arguments):
    """This Python may lack the package's libraries, so a program of the package does the work."""
    program = Path(get_package_prefix(PACKAGE), "lib", PACKAGE, "prepare_sitl")
    given = json.dumps(arguments, default=str)
    done = subprocess.run([program, CONFIG], input=given, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return json.loads(done.stdout)


def end_with_verdict(exited, _):
    """Only an exception gives `ros2 launch` an exit code other than 0."""
    if exited.returncode:
        raise RuntimeError("the flight did not pass. The referee says why, above.")
    return Shutdown(reason="the flight is over")


def start(context):
    sitl = prepare(context.launch_configurations)
    processes = [
        ExecuteProcess(
            cmd=process["command"],
            name=name,
            additional_env=process["environment"],
            output="screen",
            on_exit=None if name == "gazebo_window" else Shutdown(reason=f"{name} has ended"),
        )
        for name, process in sitl["processes"].items()
    ]
    referee = Node(
        package=PACKAGE,
        executable="referee",
        namespace=sitl["namespace"],
        parameters=[{k: ParameterValue(v, value_type=str) for k, v in sitl["referee"].items()}],
        output="screen",
        on_exit=end_with_verdict if sitl["referee"]["exit_when_done"] == "True" else None,
    )
    given = {"origin": str(sitl["origin"]), "namespace": sitl["namespace"], "await_truth": "true"}
    nodes = IncludeLaunchDescription(
        str(Path(__file__).with_name("px4.launch.py")), launch_arguments=given.items()
    )
    return [*(LogInfo(msg=note) for note in sitl["notes"]), nodes, referee, *processes]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
