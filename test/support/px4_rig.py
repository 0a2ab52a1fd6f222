"""The controller and the monitor flying the test autopilot, over real DDS.

    with Px4Rig(tmp_path, plan) as rig:        # or plan=None and rig.launch("planner", ...)
        rig.wait_for(lambda: rig.reached)

Simulated time moves one sample for each command, so a busy machine cannot change a flight.
"""

import math
import time

from support.px4_messages import provide_px4_msgs

provide_px4_msgs()

from geometry_msgs.msg import TwistStamped, WrenchStamped  # noqa: E402

from quad_reach_avoid.formats.scenario.vehicle_file import load_vehicle  # noqa: E402
from quad_reach_avoid.model.state import NANOSECONDS  # noqa: E402
from quad_reach_avoid.ros import qos  # noqa: E402
from support.px4_autopilot import Autopilot  # noqa: E402
from support.px4_autopilot_node import AutopilotNode  # noqa: E402
from support.px4_nodes import Px4Nodes  # noqa: E402

FREE_STEP = 0.01  # s of wall time for a sample that nobody answers
RESEND_AFTER = 0.3  # s
PATIENCE = 60.0  # s


class Px4Rig(Px4Nodes):
    """`px4` is the autopilot's model and `wire` its node. Other keywords are node parameters,
    and None leaves one at its default. With `airborne`, the pilot already hovers there.

    Set `lockstep` to False before a fault that leaves samples unanswered. `track` lists the true
    position as (stamp in ns, position).
    """

    def __init__(
        self, folder, plan, settings=None, namespace="", wire=None, airborne=None, **parameters
    ):
        super().__init__(folder, namespace)
        vehicle = (
            plan.scenario.vehicle if plan and plan.scenario.vehicle.px4 else load_vehicle("x500")
        )
        self.px4 = Autopilot(vehicle, settings)
        if airborne:
            self.px4.arm_by_hand(airborne, plan.scenario.start.yaw)
        self.wire = AutopilotNode(self.node, self.px4, **(wire or {}))
        self.lockstep, self.track = True, []
        self._answered = None
        # Made last, so that PX4's topics are served before the command that follows them.
        for kind, topic in (WrenchStamped, "command"), (TwistStamped, "rate_command"):
            self.node.create_subscription(kind, topic, self._hear_command, qos.RECENT)
        shared = {"link": "px4", "use_sim_time": True, "lockstep": True}
        defaults = {"arm": True, "autostart": True, "patience": PATIENCE}
        shared |= {"origin": list(self.px4.settings.ground)} | defaults | parameters
        given = {name: value for name, value in shared.items() if value is not None}
        self.launch("controller", **given)
        self.launch("monitor", **given)
        if plan:
            self.publish(plan)

    def advance(self):
        """Publish one sample, and hear the answers to it."""
        self.wire.step()
        stamp, began = self.wire.stamp * 1000, time.monotonic()
        self.track.append((stamp, self.px4.plant.state.position))
        resend = began + RESEND_AFTER
        while self._answered != stamp or self._awaits_ping(stamp):
            now = time.monotonic()
            if now > began + FREE_STEP and (self._answered is None or not self.lockstep):
                return
            assert now < began + PATIENCE, f"the controller does not answer: {self.status}"
            if now > resend:
                resend = now + RESEND_AFTER
                self.wire.publish_odometry()
            self.spin(FREE_STEP / 2)

    def fly_for(self, seconds):
        end = self.px4.time + seconds
        self.wait_for(lambda: self.px4.time >= end)

    def wait_frozen(self, condition):
        """Wait while simulated time stands still."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"timed out: {self.status}, {self.link}"
            self.spin(FREE_STEP)

    def when(self, event):
        """Return the time at which the autopilot first noted an event; infinity if never."""
        return next((at for at, what in self.px4.history if what == event), math.inf)

    def _awaits_ping(self, stamp):
        """The ping goes out before the command, but may be heard after it."""
        flying = self.lockstep and self.wire.pinged
        measured = self.status.force is not None
        pinging = self.stage == "waiting" if measured else self.stage != "released"
        return flying and self.wire.pinged != stamp and pinging

    def _hear_command(self, message):
        self._answered = message.header.stamp.sec * NANOSECONDS + message.header.stamp.nanosec
