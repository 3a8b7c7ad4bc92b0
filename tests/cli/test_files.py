"""A command never destroys its input, and never leaves half an output."""

import errno
import json
import os
import resource
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from livemap.errors import LivemapError
from livemap_cli.files import write_files
from livemap_cli.main import main
from tests.logs.samples import CSV
from tests.support.processes import LIVEMAP


@pytest.mark.parametrize("command", [["map"], ["evaluate"], ["demo", "--once"]])
@pytest.mark.parametrize("output", ["log.csv", "in/../log.csv", "soft", "hard", "here/log.csv"])
def test_the_log_is_refused_as_output_under_any_name(log, capfd, command, output):
    Path("in").mkdir()
    Path("soft").symlink_to(log)
    Path("hard").hardlink_to(log)
    Path("here").symlink_to(log.parent)
    assert main([*command, "log.csv", "-o", output]) == 2
    assert "same file as the input (log.csv)" in capfd.readouterr().err
    assert log.read_text() == CSV


@pytest.mark.parametrize("flags", [["-", "-o", "log.csv"], ["/dev/stdin", "-o", "log.csv"], ["-"]])
def test_redirections_count(log, flags):
    with log.open() as stdin, log.open("a") as stdout:
        result = subprocess.run(
            [*LIVEMAP, "map", *flags], stdin=stdin, stdout=stdout, stderr=subprocess.PIPE
        )
    assert b"same file as the input" in result.stderr
    assert (result.returncode, log.read_text()) == (2, CSV)


def test_a_plot_is_not_drawn_over_the_log(log):
    Path("time.png").symlink_to(log)
    assert main(["evaluate", "log.csv", "--plots", "."]) == 2
    assert log.read_text() == CSV


@pytest.mark.parametrize(
    "flags",
    [
        ["--kafka-config", "client.properties", "-o", "client.properties"],
        ["--kafka-config", "client.properties", "-o", "key.pem"],
        ["--tls-key", "key.pem", "-o", "key.pem"],
        ["-X", "ssl.ca.location=key.pem", "-o", "key.pem"],
    ],
)
def test_the_files_of_a_connection_are_inputs(log, capfd, flags):
    Path("client.properties").write_text("ssl.key.location=key.pem")
    Path("key.pem").write_text("key")
    assert main(["watch", "--brokers", "127.0.0.1:1", *flags]) == 2
    assert "same file as the input" in capfd.readouterr().err


@contextmanager
def files_limited_to(size):
    """As on a disk that fills."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize("name", ["map", "link", "descriptor", "new"])
def test_a_failed_write_changes_no_file_and_leaves_no_draft(tmp_path, name):
    earlier = tmp_path / "map"
    earlier.write_text("earlier")
    (tmp_path / "link").symlink_to("map")
    with earlier.open("r+") as held:
        (tmp_path / "descriptor").symlink_to(f"/dev/fd/{held.fileno()}")
        with pytest.raises(LivemapError, match="cannot write"), files_limited_to(100):
            write_files({tmp_path / name: b"x" * 200, tmp_path / "other": b"fits"})
    assert earlier.read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["descriptor", "link", "map"]


def test_no_file_is_replaced_unless_all_can_be(tmp_path):
    with pytest.raises(LivemapError, match="second"), files_limited_to(100):
        write_files({tmp_path / "first": b"fits", tmp_path / "second": b"x" * 200})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["map.json", "link.json"])
def test_an_output_keeps_its_links_and_permissions(log, name):
    output = Path("map.json")
    output.touch(0o640)
    Path("link.json").symlink_to(output)
    assert main(["map", "log.csv", "-o", name]) == 0
    assert json.loads(output.read_text())["events"] == 3
    assert (output.stat().st_mode & 0o777, Path("link.json").is_symlink()) == (0o640, True)


def test_a_file_that_is_mounted_by_itself_is_written_in_place(tmp_path, monkeypatch):
    def busy(*_):
        raise OSError(errno.EBUSY, os.strerror(errno.EBUSY))

    monkeypatch.setattr(Path, "replace", busy)
    (tmp_path / "map").write_text("earlier")
    write_files({tmp_path / "map": b"new"})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_standard_output_by_name(log, capfd):
    assert main(["map", "log.csv", "-o", "/dev/stdout", "--format", "json"]) == 0
    assert json.loads(capfd.readouterr().out)["events"] == 3
