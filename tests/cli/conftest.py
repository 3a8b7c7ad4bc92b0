"""A folder to run commands in."""

import shlex
from pathlib import Path

import pytest

from livemap.wire.snapshots import decode_snapshot
from livemap_cli.main import main
from tests.logs.samples import CSV


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "log.csv").write_text(CSV)
    return tmp_path / "log.csv"


@pytest.fixture
def mined(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def mine(content, flags="", format="json"):
        files = content if isinstance(content, dict) else {"log": content}
        for name, text in files.items():
            Path(name).write_text(text)
        assert main(["map", *files, *shlex.split(flags), "--format", format, "-o", "out"]) == 0
        written = Path("out").read_bytes()
        return decode_snapshot(written) if format == "json" else written.decode()

    return mine
