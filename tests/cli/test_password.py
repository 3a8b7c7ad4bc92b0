"""Where the HTTP password comes from, and the warning when there is none."""

import pytest

from livemap.web.guard import basic
from livemap_cli.commands.serve import warn_beyond_loopback
from livemap_cli.main import main
from tests.support.processes import Process, fetch

SECRET = "open sesame"


def test_a_file_gives_it_and_the_environment_gives_it_to_a_client(tmp_path, monkeypatch, capsys):
    file = tmp_path / "password"
    file.write_text(f"{SECRET}\n")
    flags = ["--port", 0, "--limit", 100, "--log-level", "debug", "--http-password-file", file]
    demo = Process(tmp_path / "log", "demo", *flags)
    try:
        demo.wait_until_ready()
        assert demo.request("/api/map").status == 401
        assert fetch(f"{demo.url}/api/map", Authorization=basic(SECRET)).status == 200
        assert main(["cases", demo.url]) == 1
        assert "give --http-password" in capsys.readouterr().err
        monkeypatch.setenv("LIVEMAP_HTTP_PASSWORD", SECRET)
        assert main(["cases", demo.url]) == 0
    finally:
        demo.kill()
    assert (SECRET in demo.log, "anyone who can reach" in demo.log) == (False, False)


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "cannot read"), (b"", "one line"), (b"a\nhunter2", "one line"), (b"\xff", "not UTF-8")],
)
def test_a_file_that_holds_none_is_refused_unquoted(tmp_path, capsys, content, words):
    if content is not None:
        (tmp_path / "password").write_bytes(content)
    assert main(["demo", "--http-password-file", str(tmp_path / "password")]) != 0
    error = capsys.readouterr().err
    assert (words in error, "hunter2" in error) == (True, False)


@pytest.mark.parametrize(("host", "warns"), [("0.0.0.0", True), ("::", True), ("::1", False)])
def test_ids_beyond_loopback_are_warned_of(host, warns, caplog):
    warn_beyond_loopback(host, 8000)
    assert ("--http-password" in caplog.text) == warns
