"""The entry point of quad-reach-avoid. It imports little, so that it soon catches Ctrl-C."""

import sys
from contextvars import copy_context

from quad_reach_avoid.cli.streams import forgiving_streams

INTERRUPTED = 130


def main(arguments: list[str] | None = None) -> None:
    """Run one command. Always ends by raising SystemExit."""
    with forgiving_streams():
        try:
            from quad_reach_avoid.cli.app import run

            code = copy_context().run(run, sys.argv[1:] if arguments is None else arguments)
        except KeyboardInterrupt:
            code = INTERRUPTED
    sys.exit(code)
