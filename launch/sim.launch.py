"""Fly a scenario against the embedded simulator: ros2 launch quad_reach_avoid sim.launch.py"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.conditions import IfCondition
from launch.events.process import ProcessExited
from launch.substitutions import LaunchConfiguration, NotSubstitution, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

PACKAGE = "quad_reach_avoid"
CONFIG = PathJoinSubstitution([FindPackageShare(PACKAGE), "config"])
ARGUMENTS = {
    "scenario": ("paper", "A scenario file, or a bundled name."),
    "method": ("robust", "robust or published."),
    "namespace": ("", "The nodes' namespace."),
    "parameters": (PathJoinSubstitution([CONFIG, "sim.yaml"]), "The nodes' parameter file."),
    "realtime": ("false", "Run on the wall clock, and not in lockstep."),
    "autostart": ("true", "Start without a call to the start service."),
    "record": ("true", "Record a bag."),
    "bag": ("", "The bag's folder. By default a new one in flights/."),
    "rviz": ("false", "Open RViz."),
}


def text(argument: str) -> ParameterValue:
    return ParameterValue(LaunchConfiguration(argument), value_type=str)


def node(name: str, parameters: dict[str, object], **options: object) -> Node:
    return Node(
        package=PACKAGE,
        executable=name,
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("parameters"), parameters],
        output="screen",
        **options,
    )


def end_if_refused(exited: ProcessExited, _: object) -> Shutdown | None:
    return Shutdown(reason="there is no plan") if exited.returncode > 0 else None


def generate_launch_description() -> LaunchDescription:
    realtime, record = LaunchConfiguration("realtime"), LaunchConfiguration("record")
    lockstep = NotSubstitution(realtime)
    timing = {"use_sim_time": lockstep, "lockstep": lockstep}
    start = {"autostart": LaunchConfiguration("autostart"), "wait_for_recorder": record}
    task = {"scenario": text("scenario"), "method": text("method")}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=meaning)
                for name, (default, meaning) in ARGUMENTS.items()
            ),
            node("planner", task, on_exit=end_if_refused),
            node("controller", timing | start),
            node("monitor", timing),
            node("simulator", {"realtime": realtime}, on_exit=Shutdown()),
            node("recorder", {"bag": text("bag")}, condition=IfCondition(record)),
            IncludeLaunchDescription(str(Path(__file__).with_name("rviz.launch.py"))),
        ]
    )
