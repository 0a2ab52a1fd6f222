"""An x500 in Gazebo: the scenario's world, PX4 SITL, the agent, the nodes, RViz and a bag.

Takes the arguments of sitl.launch.py too.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration

ARGUMENTS = {
    "px4": (None, "The PX4-Autopilot folder, or a build folder in it."),
    "scenario": ("x500_field", "A scenario file, or a bundled name."),
    "model": ("gz", "PX4's airframe. gz is the x500 that suits the scenario's position budget."),
    "rviz": ("true", "Whether to open RViz."),
}


def generate_launch_description():
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    sitl = IncludeLaunchDescription(
        str(Path(__file__).with_name("sitl.launch.py")),
        launch_arguments=[("px4", LaunchConfiguration("px4"))],
    )
    return LaunchDescription([*arguments, sitl])
