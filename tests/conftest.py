"""Settings and fixtures for every test."""

import logging
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from livemap_cli.brokers.embedded import embedded_broker
from tests.support import needs
from tests.support.brokers import apache_kafka
from tests.support.rig import Rig

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

logging.getLogger("librdkafka").setLevel(logging.CRITICAL)

# Under a shell's `&`, the processes that tests start would inherit ignoring Ctrl-C.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The user's own settings must not send a test to the user's own brokers.
for variable in list(os.environ):
    if variable.startswith("LIVEMAP_") and not variable.startswith("LIVEMAP_TEST_"):
        del os.environ[variable]

# Many images set this. Tests start livemap hundreds of times, and each start would take twice as
# long if it compiled the source to bytecode again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@pytest.fixture(scope="session")
def kafka(tmp_path_factory):
    """Apache Kafka on loopback."""
    with apache_kafka(tmp_path_factory.mktemp("kafka")) as broker:
        yield broker


@pytest.fixture
def rig(kafka, tmp_path):
    """Topics and processes of its own on Apache Kafka."""
    with Rig(kafka.address, tmp_path) as rig:
        yield rig


@pytest.fixture(params=["embedded", "apache"])
def any_rig(request, tmp_path):
    """The same on each kind of broker."""
    if request.param == "apache":
        yield request.getfixturevalue("rig")
        return
    with embedded_broker() as address, Rig(address, tmp_path) as rig:
        yield rig


@pytest.fixture(scope="session")
def drawing():
    needs.drawing()
