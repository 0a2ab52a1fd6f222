"""Logging from a flight loop."""

import inspect
from concurrent.futures import ThreadPoolExecutor, wait

from rclpy.node import Node

_FLUSH_TIMEOUT = 2.0  # s
_writer = ThreadPoolExecutor(1)


class Log:
    """Lines are written by another thread, so a full pipe or a slow disk holds up no callback."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        # rclpy looks its caller up like this. The first look-up walks every module loaded, and
        # takes longer than the nodes wait for one another.
        _writer.submit(inspect.stack).result()

    # rclpy ties a severity to each place in the code, so these cannot share a line.
    def info(self, line: str) -> None:
        _writer.submit(lambda: self._logger.info(line))

    def warning(self, line: str) -> None:
        _writer.submit(lambda: self._logger.warning(line))

    def error(self, line: str) -> None:
        _writer.submit(lambda: self._logger.error(line))


def flush() -> None:
    wait([_writer.submit(lambda: None)], _FLUSH_TIMEOUT)
