"""RViz, if it is wanted and can be opened. The other launch files use it."""

import os
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

CONFIG = Path(__file__).parent.parent / "config"
ARGUMENTS = {
    "rviz": ("true", "Whether to open RViz."),
    "namespace": ("", "The nodes' namespace."),
    "rviz_clock": ("", "A clock topic for RViz to follow. By default it uses the wall clock."),
}


def start(context):
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        remedy = f"apt install ros-{os.environ.get('ROS_DISTRO', 'DISTRO')}-rviz2"
        return [LogInfo(msg=f"RViz is not installed (`{remedy}`). Going on without it.")]
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return [LogInfo(msg="There is no display for RViz. Going on without it.")]
    clock = context.launch_configurations["rviz_clock"]
    return [
        Node(
            package="rviz2",
            executable="rviz2",
            namespace=LaunchConfiguration("namespace"),
            arguments=["-d", str(CONFIG / "quad_reach_avoid.rviz")],
            parameters=[{"use_sim_time": bool(clock)}],
            remappings=[("/clock", clock)] if clock else [],
        )
    ]


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    wanted = IfCondition(LaunchConfiguration("rviz"))
    return LaunchDescription([*arguments, OpaqueFunction(function=start, condition=wanted)])
