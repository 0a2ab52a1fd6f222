"""Running a node as a process."""

import gc
import signal
import sys
from collections.abc import Callable

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import Executor, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from quad_reach_avoid.errors import QuadReachAvoidError

TICK = 0.02  # s
SPIN_TIMEOUT = 0.1  # s: how soon a signal is noticed


def run_node(make_node: Callable[[], Node]) -> None:
    """Spin until SIGINT or SIGTERM. An error of ours ends the process with its message and code."""
    stop: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: stop.append(received))
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = None
    try:
        node = make_node()
        executor = make_executor()
        executor.add_node(node)
        # A full collection would take tens of milliseconds. Later ones skip all that exists now.
        gc.collect()
        gc.freeze()
        while not stop:
            executor.spin_once(timeout_sec=SPIN_TIMEOUT)
    except QuadReachAvoidError as error:
        print(error, file=sys.stderr, flush=True)
        sys.exit(error.exit_code)
    finally:
        if node is not None:
            node.destroy_node()
        rclpy.try_shutdown()


def make_executor() -> Executor:
    """Prefer the events executor, which costs half as much. Humble does not have it."""
    try:
        from rclpy.experimental import EventsExecutor
    except ImportError:
        return SingleThreadedExecutor()
    executor: Executor = EventsExecutor()
    return executor


def every(node: Node, seconds: float, callback: Callable[[], None]) -> None:
    """Call back on the steady clock, which goes on when simulated time does not."""
    node.create_timer(seconds, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
