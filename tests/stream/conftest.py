import pytest

from tests.support.simulation import Simulation


@pytest.fixture
def sim():
    """Two partitions of events, in memory."""
    return Simulation()
