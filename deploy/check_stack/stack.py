"""One run of the compose file, as its user drives it and looks at it."""

import json
import os
import signal
import subprocess
import urllib.error
import urllib.request
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlencode

import yaml

from deploy.check_image import ROOT, expect, soon
from deploy.check_stack.engine import Docker
from livemap.web.guard import basic

PROJECT = "stack"
PASSWORD = r'pa$s "w#rd": \é&|/'
PAGE_PORT = 8123
PAGE = f"http://127.0.0.1:{PAGE_PORT}"
GRAFANA = "http://127.0.0.1:3000"
PROMETHEUS = "http://127.0.0.1:9090"

_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Stack:
    """It is taken down at the end, with its volumes. `folder` is for its .env and its files."""

    def __init__(self, docker: Docker, compose: str, folder: Path) -> None:
        self.folder, self._docker = folder, docker
        folder.mkdir()
        file, caps = ROOT / "docker-compose.yml", folder / "caps.yml"
        names = yaml.safe_load(file.read_text())["services"]
        caps.write_text(
            yaml.safe_dump({"services": {name: {"mem_limit": "1500m"} for name in names}})
        )
        self._command = [compose, "--project-name", PROJECT, "--env-file", str(folder / "env")]
        self._command += ["--file", str(file), "--file", str(caps)]
        self.configure(LIVEMAP_HTTP_PASSWORD=PASSWORD)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            print(self.compose("ps", "--all"), self.compose("logs", "--tail", "25"), flush=True)
        self.compose("down", "--volumes")

    def configure(self, **settings: object) -> None:
        lines = (
            f"{name}='{value}'\n" for name, value in (settings | {"PAGE_PORT": PAGE_PORT}).items()
        )
        (self.folder / "env").write_text("".join(lines))

    def run(self, *args: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run(
            [*self._command, *args],
            env=self._docker.environment,
            input="",
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=600,
        )

    def compose(self, *args: str) -> str:
        done = self.run(*args)
        if done.returncode:
            raise SystemExit(f"FAILED: compose {' '.join(args)}\n{done.stdout[-3000:]}")
        return done.stdout

    def up(self, *args: str, succeeds: bool = True) -> None:
        done = self.run("up", "--wait", "--pull", "never", "--no-build", *args)
        as_expected = (done.returncode == 0) == succeeds
        if not as_expected:
            print(done.stdout[-3000:])
        expect(as_expected, " ".join(["up --wait", *args, "succeeds" if succeeds else "fails"]))

    def says(self, service: str, words: str) -> None:
        eventually(lambda: words in self.compose("logs", service), f"{service} says: {words}")

    def containers(self, service: str) -> list[dict[str, Any]]:
        ids = self.compose("ps", "--all", "--quiet", service).split()
        return list(json.loads(self._docker("inspect", *ids)))

    def instances(self) -> list[str]:
        """The address of each copy of the service."""
        networks = (each["NetworkSettings"]["Networks"] for each in self.containers("livemap"))
        return [f"http://{one['IPAddress']}:8000" for each in networks for one in each.values()]

    def crash(self, container: dict[str, Any]) -> None:
        """Unlike after `docker kill`, the engine then applies the restart policy."""
        os.kill(container["State"]["Pid"], signal.SIGKILL)


def get(url: str, password: str | None = PASSWORD) -> tuple[int, str]:
    headers = {"Authorization": basic(password)} if password else {}
    try:
        response = _NO_PROXY.open(urllib.request.Request(url, headers=headers), timeout=30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return response.status, response.read().decode()


def ask(url: str, password: str | None = PASSWORD, **parameters: object) -> Any:
    """The JSON at this address. Raises OSError for any other status than 200."""
    status, body = get(f"{url}?{urlencode(parameters)}", password)
    if status != 200:
        raise OSError(f"{url} answers {status}: {body[:200]}")
    return json.loads(body)


def labels(expression: str, label: str) -> list[str]:
    """Of each series that Prometheus has for it now."""
    found = ask(f"{PROMETHEUS}/api/v1/query", None, query=expression)["data"]["result"]
    return sorted(each["metric"].get(label, "") for each in found)


def having(metric: str, label: str = "instance") -> list[str]:
    """Of its series above 0, without those that linger after a restart of Prometheus."""
    return labels(f"last_over_time({metric}[15s]) > 0", label)


def eventually(condition: Callable[[], object], claim: str, seconds: float = 180) -> None:
    def holds() -> bool:
        with suppress(OSError):
            return bool(condition())
        return False

    expect(soon(holds, seconds), claim)
