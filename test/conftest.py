import fcntl
import json
import os
import signal
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

ROOT = Path(__file__).parent.parent
TEST_DOMAINS = range(60, 101)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# Processes that tests start run this checkout, and keep their ROS traffic on this machine.
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
# A shell's background job ignores SIGINT, and so would the processes that tests stop with it.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def ros_domain(monkeypatch):
    """A ROS domain id that no other test on this machine is using; also set in the environment."""
    for domain in TEST_DOMAINS:
        with open(
            Path(tempfile.gettempdir()) / f"quad-reach-avoid-test-{domain}.lock", "w"
        ) as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            monkeypatch.setenv("ROS_DOMAIN_ID", str(domain))
            yield domain
            return
    pytest.fail("every ROS domain id for tests is taken")


@pytest.fixture
def cli(capsys):
    """Run a command in this process. The result has code, out, err and json().

    `err` and `said`, which is both streams, have their wrapped lines joined. `lines` has not.
    """
    from quad_reach_avoid.cli.failures import INTERNAL
    from quad_reach_avoid.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        code = ending.value.code or 0
        assert INTERNAL not in err, "run it with --verbose for the traceback"
        return SimpleNamespace(
            code=code,
            out=out,
            err=err.replace("\n  ", " "),
            said=(out + err).replace("\n  ", " "),
            lines=(out + err).splitlines(),
            json=lambda: json.loads(out),
        )

    return run
