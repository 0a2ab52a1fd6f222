"""The least that an rclpy node can do to answer odometry, on the controller's own executor."""

from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from quad_reach_avoid.ros import qos
from quad_reach_avoid.ros.runtime import run_node


class Echo(Node):
    def __init__(self) -> None:
        super().__init__("echo")
        self._commands = self.create_publisher(WrenchStamped, "echo/command", qos.NEWEST)
        self._command = WrenchStamped()
        self.create_subscription(Odometry, "echo/odometry", self._answer, qos.NEWEST)

    def _answer(self, odometry: Odometry) -> None:
        self._command.header = odometry.header
        self._commands.publish(self._command)


if __name__ == "__main__":
    run_node(Echo)
