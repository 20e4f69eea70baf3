import pytest

from support.source_rig import rigged_services


@pytest.fixture
def rig(monkeypatch, tmp_path):
    with rigged_services(monkeypatch, tmp_path / "cache") as services:
        yield services
