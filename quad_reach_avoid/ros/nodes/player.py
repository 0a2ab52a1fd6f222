"""The player node: it feeds a recorded flight to a live controller and monitor, in lockstep.

It publishes only odometry, plans, pictures and a clock, and only in a namespace named `replay`,
so that no vehicle's controller can take a recording for its own odometry.
"""

import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import rclpy
from geometry_msgs.msg import TwistStamped, WrenchStamped
from nav_msgs.msg import Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.duration import Duration
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from quad_reach_avoid.errors import BadInput, FlightFailed, QuadReachAvoidError
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.formats.bags.replaying import BagReplay
from quad_reach_avoid.formats.plan.file import plan_to_json
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, State, Wrench
from quad_reach_avoid.replay.replay import distance
from quad_reach_avoid.ros import parameters, qos, visuals
from quad_reach_avoid.ros.wire import pack_odometry

NAMESPACE = qos.REPLAY_NAMESPACE
RESEND_AFTER, PATIENCE = 0.2, 60.0  # s
LEAD_IN = 1_000_000  # ns


class Player(Node):
    def __init__(self) -> None:
        super().__init__("player")
        if self.get_namespace().rpartition("/")[2] != NAMESPACE:
            raise BadInput(
                f"the player runs only in a namespace that ends in /{NAMESPACE}, away from any "
                f"vehicle, and not in {self.get_namespace()}. Use replay.launch.py."
            )
        if not (bag := parameters.text(self, "bag", "")):
            raise BadInput("parameter bag: missing. Name the bag to replay.")
        recorded_as = parameters.text(self, "bag_namespace", "") or None
        self._replay = BagReplay(Path(bag).expanduser(), namespace=recorded_as)
        self._rate = parameters.number(self, "rate", 1.0)
        self._status = self._progress = Status(-1, Phase.WAITING)
        self._verdict, self._commanded = Verdict(-1), -1
        self._sent: tuple[str, ...] = ()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self)

        self._ticks = self.create_publisher(Clock, "clock", qos.REQUESTS)
        self._odometry = self.create_publisher(Odometry, "odometry", qos.STREAM)
        self._plans = self.create_publisher(String, "plan", qos.PLANS)
        self._path = self.create_publisher(PathMessage, "path", qos.LATCHED)
        self._markers = self.create_publisher(MarkerArray, "markers", qos.LATCHED)
        self.create_subscription(String, "status", self._on_status, qos.RECENT)
        self.create_subscription(String, "progress", self._on_progress, qos.LATCHED)
        self.create_subscription(String, "verdict", self._on_verdict, qos.RECENT)
        self.create_subscription(WrenchStamped, "command", self._on_command, qos.RECENT)
        self.create_subscription(TwistStamped, "rate_command", self._on_command, qos.RECENT)
        self._recorded = self.create_publisher(String, "recorded_status", qos.LATCHED)

    def play(self) -> list[str]:
        """Play from the flight's start until the plan is left. Return what went wrong."""
        replay, began, count, differences = self._replay, None, 0, 0
        ticks = replay.ticks()
        held: tuple[State, Status] | None = None  # the last sample before the start
        for stamp, state, status, _ in ticks:
            if state is None or status is None:
                continue
            if status.start is None:
                held = (state, status) if status.memory else None
                continue
            if began is None and stamp != status.start:
                break
            if began is None and held:
                self._send_memory(held[1])
            self._send_plans(replay.pilot.plan, *replay.pilot.plans.waiting)
            if began is None:
                # The controller starts only after a verdict, so the monitor gets a sample early.
                self._exchange(*((held[1].stamp, held[0]) if held else (stamp - LEAD_IN, state)))
                began = time.monotonic()
            if self._rate:
                time.sleep(max(began + status.time / self._rate - time.monotonic(), 0.0))
            self._exchange(stamp, state)
            if status.phase is Phase.LEFT:
                break
            count += 1
            differences += distance(_sent(self._status), _sent(status)) > replay.tolerance
        for _ in ticks:  # the rest, to learn whether the bag is whole
            pass
        self.get_logger().info(f"{count - differences:,} of {count:,} live commands match the bag")
        live = [f"{differences:,} live commands differ."] if differences else []
        if self._verdict.violation:
            live.append(f"The live monitor found: {self._verdict.violation}.")
        return live + replay.outcome.failures

    def _send_memory(self, status: Status) -> None:
        """The law's trim comes from a hold that is not played."""
        self._await(lambda: self._recorded.get_subscription_count() > 0, "start")
        self._recorded.publish(String(data=status.to_json()))
        self._recorded.wait_for_all_acked(Duration(seconds=PATIENCE))

    def _send_plans(self, *plans: Plan | None) -> None:
        held = [plan for plan in plans if plan is not None]
        for plan in held:
            if plan.id not in self._sent:
                self._plans.publish(String(data=plan_to_json(plan)))
                self._path.publish(visuals.path(plan))
                self._markers.publish(visuals.markers(plan))
                self._await(partial(self._holds, plan), f"take plan {plan.id}")
                self._plans.wait_for_all_acked(Duration(seconds=PATIENCE))
        self._sent = tuple(plan.id for plan in held)

    def _holds(self, plan: Plan) -> bool:
        progress = self._progress
        return plan.id in (progress.plan, *progress.queued) or progress.phase is Phase.LEFT

    def _exchange(self, stamp: int, state: State) -> None:
        def send() -> None:
            self._ticks.publish(Clock(clock=Time(nanoseconds=stamp).to_msg()))
            self._odometry.publish(pack_odometry(stamp, state))

        def answered() -> bool:
            # In lockstep the command comes only once the monitor has judged the sample.
            silent = self._status.wrench is None
            return self._status.stamp == stamp and (silent or self._commanded == stamp)

        self._await(answered, f"answer the sample at {stamp / NANOSECONDS:.3f} s", send)

    def _await(
        self, done: Callable[[], bool], what: str, send: Callable[[], None] = lambda: None
    ) -> None:
        began = next_send = time.monotonic()
        while not done():
            now = time.monotonic()
            if now - began > PATIENCE:
                raise FlightFailed(f"the nodes did not {what}. {self._progress.refused}".strip())
            if now >= next_send:
                next_send = now + RESEND_AFTER
                send()
            self._executor.spin_once(timeout_sec=RESEND_AFTER)

    def _on_status(self, message: String) -> None:
        self._status = Status.from_json(message.data)

    def _on_progress(self, message: String) -> None:
        self._progress = Status.from_json(message.data)

    def _on_verdict(self, message: String) -> None:
        self._verdict = Verdict.from_json(message.data)

    def _on_command(self, message: WrenchStamped | TwistStamped) -> None:
        self._commanded = Time.from_msg(message.header.stamp).nanoseconds


def _sent(status: Status) -> Wrench | None:
    """Return the thrust, with the torque or the rates."""
    return status.wrench and Wrench(status.wrench.thrust, status.rates or status.wrench.torque)


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: sys.exit("the replay was stopped"))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        failures = Player().play()
    except QuadReachAvoidError as error:
        print(error, file=sys.stderr, flush=True)
        sys.exit(error.exit_code)
    finally:
        rclpy.try_shutdown()
    sys.exit("\n".join(failures) or 0)


if __name__ == "__main__":
    main()
