"""The test autopilot on DDS, speaking px4_msgs as PX4's uXRCE-DDS client does."""

import numpy as np
from px4_msgs import msg
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from scipy.spatial.transform import Rotation

from quad_reach_avoid.px4.protocol import layout_hash
from support.px4_autopilot import OFFBOARD

BOOT = 10_000_000  # µs on PX4's clock when the test begins
READING = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
WRITING = QoSProfile(
    depth=1,
    reliability=ReliabilityPolicy.BEST_EFFORT,
    durability=DurabilityPolicy.TRANSIENT_LOCAL,
)


def type_of(topic):
    return getattr(msg, topic.title().replace("_", ""))


class AutopilotNode:
    """`versions` overrides the number in a topic's name; `other_layouts` the hashes of topics.

    As release 1.15 it has no such numbers, and makes each publisher at its first message. That
    message is lost, since nobody has discovered the publisher yet.
    """

    def __init__(
        self, node, autopilot, prefix="", versions=None, other_layouts=(), clock=True, boot=BOOT
    ):
        self.autopilot, self.other_layouts, self.boot = autopilot, other_layouts, boot
        self.odometry_fault = None  # a function that spoils a message, or returns None to drop it
        self.echoes = True  # whether answers to pings get through
        self.pinged = None  # the stamp in the last ping
        self.last_heard = {}  # topic: the autopilot's time
        self.last_answered = 0  # the stamp of the newest sample that a torque answers
        old = autopilot.settings.release == "1.15"

        def name(direction, topic):
            own = 0 if old else getattr(type_of(topic), "MESSAGE_VERSION", 0)
            version = (versions or {}).get(topic, own)
            return f"{prefix}fmu/{direction}/{topic}" + (f"_v{version}" if version else "")

        def offer(topic):
            self._out[topic] = node.create_publisher(type_of(topic), name("out", topic), WRITING)

        def listen(topic, handle):
            def hear(message):
                # PX4 would take any other stamp for a time on its own clock.
                assert message.timestamp == 0
                self.last_heard[topic] = autopilot.time
                handle(message)

            node.create_subscription(type_of(topic), name("in", topic), hear, READING)

        reports = ["odometry", "status", "control_mode", "local_position", "command_ack"]
        self._out, self._offer = {}, offer
        if not old:
            for topic in [*(f"vehicle_{report}" for report in reports), "message_format_response"]:
                offer(topic)
        self._clock = node.create_publisher(Clock, "/clock", 10) if clock else None
        listen("message_format_request", self._tell_format)
        listen("vehicle_command", self._obey)
        listen("trajectory_setpoint", self._steer)
        listen("vehicle_thrust_setpoint", lambda m: autopilot.thrust_setpoint(m.xyz))
        listen("vehicle_torque_setpoint", self._turn)
        listen(
            "offboard_control_mode",
            lambda m: autopilot.heartbeat(m.position, m.body_rate, m.thrust_and_torque),
        )
        listen(
            "vehicle_rates_setpoint",
            lambda m: autopilot.rates_setpoint((m.roll, m.pitch, m.yaw), m.thrust_body),
        )
        self._steps = 0

    @property
    def stamp(self):
        """In microseconds."""
        return self.stamp_at(self.autopilot.time)

    def stamp_at(self, time):
        return self.boot + round(time * 1e6)

    def step(self):
        px4 = self.autopilot
        status_due = px4.step()
        self._steps += 1
        if self._clock:
            tick = Clock()
            tick.clock.sec, tick.clock.nanosec = divmod(self.stamp * 1000, 10**9)
            self._clock.publish(tick)
        if status_due:
            self._publish_status()
        if self._steps % 5 == 0:
            valid = dict.fromkeys(
                ["xy_valid", "z_valid", "v_xy_valid", "v_z_valid"], px4.estimate_valid
            )
            aiding = {"xy_global": px4.settings.has_gps, "dead_reckoning": px4.dead_reckoning}
            self._publish(
                "vehicle_local_position", heading_good_for_control=True, **valid, **aiding
            )
        self.publish_odometry()

    def publish_odometry(self):
        px4 = self.autopilot
        message = msg.VehicleOdometry(
            timestamp=self.stamp,
            timestamp_sample=self.stamp,
            pose_frame=1,
            velocity_frame=1,
            reset_counter=px4.reset_counter,
        )
        message.position[:], message.velocity[:] = px4.position, px4.velocity
        message.q[:] = Rotation.from_matrix(px4.rotation).as_quat()[[3, 0, 1, 2]]
        message.angular_velocity[:] = px4.rate
        if self.odometry_fault:
            message = self.odometry_fault(message)
        if message is not None:
            self._send("vehicle_odometry", message)

    def _publish_status(self):
        px4 = self.autopilot
        self._publish(
            "vehicle_control_mode",
            flag_armed=px4.armed,
            flag_control_offboard_enabled=px4.mode == OFFBOARD,
            flag_control_attitude_enabled=px4.outside is None,
            flag_control_rates_enabled=px4.outside != "wrench",
        )
        self._publish(
            "vehicle_status",
            arming_state=2 if px4.armed else 1,
            nav_state=px4.mode,
            failsafe=px4.failsafe,
            system_id=px4.settings.system_id,
            pre_flight_checks_pass=px4.can_arm,
        )

    def _publish(self, topic, **fields):
        self._send(topic, type_of(topic)(**{"timestamp": self.stamp, **fields}))

    def _send(self, topic, message):
        if topic in self._out:
            self._out[topic].publish(message)
        else:
            self._offer(topic)

    def _turn(self, message):
        self.last_answered = max(self.last_answered, message.timestamp_sample)
        self.autopilot.torque_setpoint(message.xyz)

    def _steer(self, message):
        # A zero here would be a demand to stand still, and would slow the climb.
        assert np.isnan([*message.velocity, *message.acceleration, message.yawspeed]).all()
        self.autopilot.trajectory_setpoint(message.position, message.yaw)

    def _obey(self, m):
        assert m.from_external and m.target_component == 1 and m.target_system != 0
        result = self.autopilot.command(m.command, m.param1, m.param2, m.param3, m.target_system)
        if result is not None:
            answer = {"command": m.command, "result": result}
            self._publish("vehicle_command_ack", target_component=m.source_component, **answer)

    def _tell_format(self, request):
        _, slash, topic = bytes(request.topic_name).rstrip(b"\0").decode().rpartition("/")
        if not slash:
            self._echo(request, int(topic.split()[-1]))
            return
        layout = layout_hash(type_of(topic).get_fields_and_field_types())
        self._publish(
            "message_format_response",
            protocol_version=1,
            topic_name=request.topic_name,
            success=request.protocol_version == 1,
            message_hash=layout ^ (topic in self.other_layouts),
        )

    def _echo(self, request, pinged):
        """A ping takes as long as a command does. PX4's limit on the rate loses some answers."""
        self.pinged = pinged
        if self.echoes and self._steps % 8 != 1:  # the next sample comes 8 ms later
            read_at = self.stamp + round(self.autopilot.plant.disturbances.latency * 1e6)
            answer = {"protocol_version": 1, "topic_name": request.topic_name}
            self._publish("message_format_response", timestamp=read_at, **answer)
