import pytest

from tests.sweeps.helpers import Witness


@pytest.fixture
def witness(tmp_path, monkeypatch):
    (tmp_path / "witness").mkdir()
    monkeypatch.setenv("WITNESS", str(tmp_path / "witness"))
    return Witness(tmp_path / "witness")
