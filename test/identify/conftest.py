import pytest

from support.piloted_flight import VEHICLE, piloted_topics
from support.ulog_writer import write_topics


@pytest.fixture(scope="session")
def piloted_log(tmp_path_factory):
    return write_topics(tmp_path_factory.mktemp("logs") / "first.ulg", piloted_topics(), {})


@pytest.fixture
def identify(cli):
    """Run the command on logs of the piloted vehicle."""
    given = "--mass", VEHICLE.mass, "--radius", VEHICLE.radius, "--position-error", 0.03
    return lambda *arguments: cli("identify", *given, *arguments)
