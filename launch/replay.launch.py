"""Replay a bag into the live nodes: ros2 launch quad_reach_avoid replay.launch.py bag:=FOLDER

Nothing here can reach a vehicle. The nodes have a namespace and a clock of their own, the link is
always the generic one, and the controller's output is renamed.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue
from launch_ros.substitutions import FindPackageShare

PACKAGE = "quad_reach_avoid"
CONFIG = PathJoinSubstitution([FindPackageShare(PACKAGE), "config"])
NAMESPACE = "/replay"
REMAPPINGS = [("command", "replayed_command"), ("/clock", "clock"), ("/diagnostics", "diagnostics")]
FIXED = {"link": "generic", "use_sim_time": True, "lockstep": True, "autostart": True}
ARGUMENTS = {
    "bag": (None, "The bag to replay."),
    "bag_namespace": ("", "Which vehicle to replay, if the bag holds several."),
    "rate": ("1.0", "The speed, over real time. 0 is as fast as the nodes answer."),
    "parameters": (PathJoinSubstitution([CONFIG, "replay.yaml"]), "The nodes' parameter file."),
    "record": ("true", "Record what the live nodes do, in a new folder in flights/."),
    "rviz": ("false", "Open RViz."),
}


def node(name: str, parameters: dict[str, object], **options: object) -> Node:
    return Node(
        package=PACKAGE,
        executable=name,
        namespace=NAMESPACE,
        remappings=REMAPPINGS,
        parameters=[LaunchConfiguration("parameters"), parameters],
        output="screen",
        **options,
    )


def generate_launch_description() -> LaunchDescription:
    playing = {
        name: ParameterValue(LaunchConfiguration(name), value_type=str)
        for name in ("bag", "bag_namespace", "rate")
    }
    record = LaunchConfiguration("record")
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=meaning)
                for name, (default, meaning) in ARGUMENTS.items()
            ),
            node("player", playing, on_exit=Shutdown()),
            node("controller", FIXED | {"wait_for_recorder": record}),
            node("monitor", FIXED),
            node("recorder", {"bag": ""}, condition=IfCondition(record)),
            IncludeLaunchDescription(
                str(Path(__file__).with_name("rviz.launch.py")),
                launch_arguments=[("namespace", NAMESPACE), ("rviz_clock", "clock")],
            ),
        ]
    )
