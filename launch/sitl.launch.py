"""PX4 SITL with its built-in simulator: PX4, the agent and the nodes. It arms and flies at once.

Takes the arguments of px4.launch.py too, but for origin and namespace.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)

from quad_reach_avoid.ros.px4.sitl import prepare_sitl

CONFIG = Path(__file__).parent.parent / "config"
ARGUMENTS = {
    "px4": (None, "The PX4-Autopilot folder, or a build folder in it."),
    "scenario": ("sih_field", "A scenario file, or a bundled name."),
    "plan": ("", "A plan file, to fly instead of planning the scenario."),
    "model": ("sihsim_quadx", "PX4's airframe. One that begins with gz_ flies in Gazebo."),
    "px4_parameters": ("", "A file of further PX4 parameters, as QGroundControl saves them."),
    "instance": ("0", "PX4's instance. From 1 on, the namespace is px4_N."),
    "folder": ("", "For PX4's logs and the world; by default a new temporary folder."),
    "headless": ("false", "Whether to leave out Gazebo's window."),
    "arm": ("true", "Whether the controller may arm the vehicle."),
    "autostart": ("true", "Whether to fly with no call to the start service."),
}


def start(context):
    sitl = prepare_sitl(CONFIG, context.launch_configurations)
    processes = [
        ExecuteProcess(
            cmd=process.command,
            name=name,
            additional_env=process.environment,
            output="screen",
            on_exit=None if name == "gazebo_window" else Shutdown(),
        )
        for name, process in sitl.processes.items()
    ]
    place = {"origin": str(list(sitl.origin)), "namespace": sitl.namespace}
    nodes = str(Path(__file__).with_name("px4.launch.py"))
    return [IncludeLaunchDescription(nodes, launch_arguments=place.items()), *processes]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])
