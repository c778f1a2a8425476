import pytest

from tests.live.town import drive, make


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    return make(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="session")
def undisturbed(town, private_cache):
    return drive(town)
