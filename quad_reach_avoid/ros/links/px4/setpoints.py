"""Publishing setpoints to PX4. This is the control loop, so each message is made once and reused.

Every `timestamp` stays 0, which PX4 replaces with the time of arrival. A stamp of ours that
looked old to it would count as a lost heartbeat.
"""

import math

from quad_reach_avoid.control.allocation import Setpoint
from quad_reach_avoid.geometry.frames import flip_body
from quad_reach_avoid.geometry.rotation import Row
from quad_reach_avoid.model.state import Vector
from quad_reach_avoid.px4.sequence import Heartbeat
from quad_reach_avoid.ros.links.px4 import topics
from quad_reach_avoid.ros.links.px4.port import Port


class Setpoints:
    def __init__(self, port: Port, command: str) -> None:
        self._outputs = [
            (port.publisher(topic), topics.message_type(topic)())
            for topic in topics.SETPOINTS[command]
        ]
        self._positions = port.publisher(topics.POSITION_SETPOINT)
        self._heartbeats = port.publisher(topics.HEARTBEAT)
        self._position = position = topics.message_type(topics.POSITION_SETPOINT)()
        position.velocity[:] = position.acceleration[:] = position.jerk[:] = math.nan  # left free
        position.yawspeed = math.nan
        heartbeat = topics.message_type(topics.HEARTBEAT)
        self._heartbeat = {
            Heartbeat.POSITION: heartbeat(position=True),
            Heartbeat.WRENCH: heartbeat(thrust_and_torque=True),
            Heartbeat.RATES: heartbeat(body_rate=True),
        }

    def send_wrench(self, stamp: int, setpoint: Setpoint) -> None:
        """The sample's stamp goes along, so PX4's log shows the whole loop's delay."""
        (thrusts, thrust), (torques, torque) = self._outputs
        thrust.timestamp_sample = torque.timestamp_sample = stamp // 1000
        xyz = torque.xyz
        xyz[0], xyz[1], xyz[2], thrust.xyz[2] = setpoint
        # The torque goes last, since it is what runs the allocator.
        thrusts.publish(thrust)
        torques.publish(torque)

    def send_rates(self, rates: Vector, setpoint: Setpoint) -> None:
        """PX4's rate loop keeps its integral, which holds the vehicle's steady torques."""
        [(publisher, message)] = self._outputs
        message.roll, message.pitch, message.yaw = flip_body(rates)
        message.thrust_body[2] = setpoint.thrust_z
        publisher.publish(message)

    def send_position(self, position_ned: Row, yaw_ned: float) -> None:
        self._position.position[:], self._position.yaw = position_ned, yaw_ned
        self._positions.publish(self._position)

    def send_heartbeat(self, kind: Heartbeat) -> None:
        self._heartbeats.publish(self._heartbeat[kind])
