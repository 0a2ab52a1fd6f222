"""A second process for slow work, so that a node's callbacks never wait for it."""

import multiprocessing
import os
import signal
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from multiprocessing.connection import Connection
from threading import Thread
from typing import Any

from quad_reach_avoid.errors import FlightFailed, QuadReachAvoidError

NICENESS = 5


class Worker:
    """Runs functions in order. It forks, so make it before rclpy starts its threads.

    The process ends when this one does, however that happens.
    """

    def __init__(self) -> None:
        context = multiprocessing.get_context("fork")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, self._pipe), daemon=True)
        self._process.start()
        far_end.close()
        self._courier = ThreadPoolExecutor(1)
        self._jobs: deque[tuple[Future[Any], Callable[[Any], None]]] = deque()

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.join()

    @property
    def busy(self) -> bool:
        return bool(self._jobs)

    def submit(self, done: Callable[[Any], None], function: Callable[..., Any], *args: Any) -> None:
        """`poll` will call `done` with the result, or with the QuadReachAvoidError raised."""
        self._jobs.append((self._courier.submit(self._call, function, args), done))

    def poll(self, block: bool = False) -> None:
        if block:
            wait([future for future, _ in self._jobs])
        while self._jobs and self._jobs[0][0].done():
            future, done = self._jobs.popleft()
            done(future.result())

    def _call(self, function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        try:
            self._pipe.send((function, args))
            return self._pipe.recv()
        except (EOFError, OSError):
            return FlightFailed("the node's worker process has died")
        except Exception as error:  # a job or a result that cannot be pickled
            return FlightFailed(f"internal error: {error!r}")


def _serve(pipe: Connection, parents_end: Connection) -> None:
    parents_end.close()
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.nice(NICENESS)
    Thread(target=_end_with_parent, daemon=True).start()
    try:
        while True:
            function, args = pipe.recv()
            pipe.send(_outcome(function, args))
    except (EOFError, OSError):
        return


def _outcome(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    try:
        return function(*args)
    except QuadReachAvoidError as error:
        return error
    except Exception as error:  # a fault here must not take a flying node down
        place = traceback.extract_tb(error.__traceback__)[-1]
        return FlightFailed(f"internal error: {error!r} at {place.filename}:{place.lineno}")


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)
