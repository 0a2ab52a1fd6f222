"""The controller node: it answers each odometry sample with thrust and torque."""

import gc
import json
import sys
import time
from dataclasses import asdict

from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import String
from std_srvs.srv import Trigger

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.odometry import TWIST_FRAMES, with_twist_in
from quad_reach_avoid.flight.pilot import Pilot, PilotSettings
from quad_reach_avoid.model.measured import COMMANDS, RATES, TORQUE
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.ros import parameters, qos
from quad_reach_avoid.ros.any_qos import subscribe_to_any
from quad_reach_avoid.ros.intake.plans import PlanIntake
from quad_reach_avoid.ros.links.generic import make_link
from quad_reach_avoid.ros.log import Log, flush
from quad_reach_avoid.ros.runtime import TICK, every, run_node
from quad_reach_avoid.ros.worker import Worker

PROGRESS_INTERVAL = NANOSECONDS // 20
LOG_INTERVAL = 2.0  # s
SAMPLES_PER_COLLECTION = 500
THREAD_SWITCH_INTERVAL = 2e-4  # s that the worker's courier thread may keep the interpreter


class Controller(Node):
    """In lockstep each command waits for the monitor's verdict, and so the simulator does too."""

    def __init__(self, worker: Worker) -> None:
        super().__init__("controller")
        self._worker, self._lines = worker, Log(self)
        self._pilot = pilot = Pilot(parameters.settings(self, PilotSettings))
        pilot.replaying = self.get_namespace().rpartition("/")[2] == qos.REPLAY_NAMESPACE
        pilot.command = parameters.text(self, "command", TORQUE, COMMANDS)
        self._resumed: Status | None = None  # in a replay: the recorded status before the start
        if pilot.replaying:
            self.create_subscription(String, "recorded_status", self._resume, qos.LATCHED)
        self._twist_frame = parameters.text(self, "twist_frame", "body", TWIST_FRAMES)
        if self._twist_frame != "body" and parameters.text(self, "link", "generic") != "generic":
            raise BadInput("parameter twist_frame: only the generic link takes it.")
        self._asked_to_start = parameters.flag(self, "autostart", False)
        self._lockstep = parameters.flag(self, "lockstep", False)
        self._patience = parameters.number(self, "patience", 10.0)
        self._recorded = not parameters.flag(self, "wait_for_recorder", False)
        self._status: Status | None = None  # of the last sample
        self._withheld_since: float | None = None  # when its command began to wait for a verdict
        self._reported: Status | None = None
        self._logged: tuple[float, tuple[str, ...]] = 0.0, ()
        self._handed_back = self._aborted = False

        self._statuses = self.create_publisher(String, "status", qos.STREAM)
        self._progress = self.create_publisher(String, "progress", qos.LATCHED)
        self._hand_back = self.create_publisher(String, "hand_back", qos.LATCHED)
        settings = self.create_publisher(String, "settings", qos.LATCHED)
        settings.publish(String(data=json.dumps({"pilot": asdict(pilot.settings)})))
        self._link = make_link(self, pilot, self._answer)
        PlanIntake(self, worker, pilot.plans, pilot.offer, block=self._lockstep)
        self.create_subscription(String, "verdict", self._hear, qos.NEWEST)
        subscribe_to_any(self, String, "hand_back", self._on_hand_back, depth=1)
        self.create_subscription(String, "recording", self._note_recorder, qos.LATCHED)
        self.create_service(Trigger, "start", self._start)
        self.create_service(Trigger, "abort", self._abort)
        every(self, TICK, self._tick)

    def destroy_node(self) -> None:
        self._link.close()
        flush()
        super().destroy_node()

    def _answer(self, stamp: int, state: State) -> None:
        if self._status is not None and stamp == self._status.stamp:
            self._repeat(self._status)
            return
        pilot, link = self._pilot, self._link
        state = with_twist_in(self._twist_frame, state)
        if pilot.is_late(stamp, state):
            return
        pilot.start_wanted = self._asked_to_start and self._recorded
        wrench = pilot.step(stamp, state)
        if self._resumed and self._resumed.stamp == stamp and wrench:
            pilot.restore(self._resumed)
        if self._lockstep and pilot.plan is not None:
            self._withheld_since = time.monotonic()
        else:
            link.send(stamp, wrench)

        status = pilot.status(link.latency(stamp), link.progress, link.doubt)
        status = status._replace(twist_frame=self._twist_frame)
        self._statuses.publish(String(data=status.to_json()))
        if pilot.plan is None:
            return
        self._status = status
        if self._reported is None or abs(stamp - self._reported.stamp) >= PROGRESS_INTERVAL:
            self._report(status)
        if status.samples % SAMPLES_PER_COLLECTION == 0:
            gc.collect()  # now, with a whole period to spare

    def _repeat(self, status: Status) -> None:
        """The simulator sends a sample again when a message was lost."""
        if self._withheld_since is not None:
            self._statuses.publish(String(data=status.to_json()))
        elif self._lockstep:
            self._link.send(status.stamp, status.wrench)

    def _hear(self, message: String) -> None:
        try:
            verdict = Verdict.from_json(message.data)
        except BadInput:
            return  # no sign of life, so the monitor's timeout deals with it
        self._pilot.hear(verdict)
        if self._status is not None and verdict.stamp == self._status.stamp and self._recorded:
            self._release()

    def _release(self) -> None:
        if self._withheld_since is not None and self._status is not None:
            self._withheld_since = None
            self._link.send(self._status.stamp, self._status.wrench)

    def _tick(self) -> None:
        pilot = self._pilot
        self._worker.poll()
        pilot.tick(self.get_clock().now().nanoseconds)
        self._link.tick()
        since, status = self._withheld_since, pilot.status(link=self._link.progress)
        # The first sample waits for ever, since the nodes may start in any order.
        if since is not None and status.samples > 1 and time.monotonic() - since > self._patience:
            self._lockstep = False
            self._release()
        if pilot.phase is Phase.LEFT and not self._handed_back:
            self._handed_back = True
            self._hand_back.publish(String(data=pilot.cause))
        if self._reported is None or _gist(status) != _gist(self._reported):
            self._report(status)
        if not pilot.phase.on_plan:
            self._log(status)

    def _report(self, status: Status) -> None:
        self._reported = status
        self._progress.publish(String(data=status.to_json()))

    def _log(self, status: Status) -> None:
        """Log each change, but a cause that alone changes only now and then: it holds figures."""
        now, (logged_at, last) = time.monotonic(), self._logged
        parts = status.phase.value, status.refused, status.link.rstrip("."), status.cause
        if parts[:3] != last[:3] or (parts != last and now - logged_at > LOG_INTERVAL):
            self._logged = now, parts
            self._lines.info(": ".join(filter(None, parts)))

    def _on_hand_back(self, data: bytes) -> None:
        cause = deserialize_message(data, String).data or "the hand-back was asked for"
        self._pilot.leave(cause, orderly=True)  # the monitor's verdict says if it is not

    def _resume(self, message: String) -> None:
        self._resumed = Status.from_json(message.data)
        self._pilot.command = RATES if self._resumed.rates else TORQUE

    def _note_recorder(self, _: String) -> None:
        self._recorded = True

    def _start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        pilot = self._pilot
        if pilot.phase.on_plan:
            refusal = "the flight has already started"
        elif pilot.phase is Phase.LEFT:
            refusal = f"the flight is over: {pilot.cause}"
        else:
            unrecorded = "" if self._recorded else "the recorder is not writing yet"
            refusal = self._link.start_refusal() or unrecorded
        self._asked_to_start |= not refusal
        response.success, response.message = not refusal, refusal or "starting"
        return response

    def _abort(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._pilot.leave("aborted on request", orderly=not self._aborted)
        self._aborted = True
        response.success, response.message = True, f"the plan is left: {self._pilot.cause}"
        return response


def _gist(status: Status) -> tuple[object, ...]:
    return status.phase, status.plan, status.cause, status.queued, status.refused, status.link


def main() -> None:
    def make_node() -> Controller:
        node = Controller(worker)
        gc.disable()  # collections then happen only where `_answer` asks
        sys.setswitchinterval(THREAD_SWITCH_INTERVAL)
        return node

    with Worker() as worker:
        run_node(make_node)


if __name__ == "__main__":
    main()
