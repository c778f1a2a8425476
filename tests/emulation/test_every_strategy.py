import pytest

from testbed.plugins import registered
from tests.emulation.support import assert_agrees_with_simulator

pytestmark = [pytest.mark.slow, pytest.mark.realtime]


@pytest.mark.parametrize("strategy", list(registered("strategy")))
def test_it_behaves_on_netns_as_in_the_simulator(strategy):
    assert_agrees_with_simulator(strategy)
