"""On a companion computer: the serial agent and the nodes. It never arms unless told to.

Takes the arguments of px4.launch.py too.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, IncludeLaunchDescription
from launch.substitutions import LaunchConfiguration


def generate_launch_description():
    device, baud = LaunchConfiguration("device"), LaunchConfiguration("baud")
    return LaunchDescription(
        [
            DeclareLaunchArgument("device", description="The serial port, such as /dev/ttyAMA0."),
            DeclareLaunchArgument("baud", default_value="921600", description="As set in PX4."),
            DeclareLaunchArgument("origin", description="PX4's local origin, as [x, y, z] in m."),
            IncludeLaunchDescription(
                str(Path(__file__).with_name("px4.launch.py")),
                launch_arguments=[("origin", LaunchConfiguration("origin"))],
            ),
            ExecuteProcess(
                cmd=["MicroXRCEAgent", "serial", "--dev", device, "-b", baud],
                output="screen",
                respawn=True,
                respawn_delay=1.0,
            ),
        ]
    )
