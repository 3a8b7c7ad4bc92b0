"""A folder with a log in it, to run commands in."""

import pytest

from tests.logs.samples import CSV


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(CSV)
    return tmp_path / "log.csv"
