"""The nodes, for a PX4 and an agent that are already running. The other PX4 launch files use it."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

CONFIG = Path(__file__).parent.parent / "config"
ARGUMENTS = {
    "scenario": ("", "A scenario file, or a bundled name."),
    "plan": ("", "A plan file, to fly instead of planning a scenario."),
    "origin": (None, "PX4's local origin in the scenario's frame, as [x, y, z] in metres."),
    "origin_yaw": ("0.0", "The angle from the scenario's x axis to PX4's east, rad."),
    "namespace": ("", "Of PX4's topics, and so of the nodes."),
    "system_id": ("0", "PX4's MAV_SYS_ID, as a check; 0 takes any."),
    "arm": ("false", "Whether the controller may arm the vehicle."),
    "autostart": ("false", "Whether to fly with no call to the start service."),
    "after": ("hold", "What follows the plan: hold, land, or hover for further goals."),
    "command": ("", "To PX4: torque, or rates. By default as in the parameters, or else torque."),
    "await_truth": ("false", "Whether the verdict waits for a simulator's ground truth."),
    "record": ("true", "Whether to record a bag."),
    "bag": ("", "The bag's folder. By default a new one in flights/."),
    "rviz": ("false", "Whether to open RViz."),
    "parameters": (str(CONFIG / "px4.yaml"), "A file of further node parameters."),
}


def node(name, parameters, **options):
    """Values go as text, which the nodes read, so that [0, 0.5, 1] is a list of numbers."""
    values = {
        parameter: ParameterValue(LaunchConfiguration(argument), value_type=str)
        for parameter, argument in parameters.items()
    }
    return Node(
        package="quad_reach_avoid",
        executable=name,
        namespace=LaunchConfiguration("namespace"),
        parameters=[LaunchConfiguration("parameters"), {"link": "px4", **values}],
        output="screen",
        **options,
    )


def same(*names):
    return {name: name for name in names}


def controller(context):
    link = same("origin", "origin_yaw", "system_id", "arm", "autostart", "after")
    if context.launch_configurations["command"]:  # a default would override the parameter file
        link |= same("command")
    return [node("controller", link | {"wait_for_recorder": "record"})]


def generate_launch_description():
    recording = {"bag": "bag", "px4_namespace": "namespace"}
    # A node that dies does not end the launch: the others are the ones that hand back.
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=default, description=description)
                for name, (default, description) in ARGUMENTS.items()
            ),
            node("planner", same("scenario", "plan")),
            OpaqueFunction(function=controller),
            node("monitor", same("system_id", "await_truth")),
            node("recorder", recording, condition=IfCondition(LaunchConfiguration("record"))),
            IncludeLaunchDescription(str(Path(__file__).with_name("rviz.launch.py"))),
        ]
    )
