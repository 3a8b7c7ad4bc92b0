"""Build the Dockerfile with buildah, and run the image's own command against Apache Kafka.

Needs root, buildah, mmdebstrap, Java and Maven, but no Docker engine and no image registry:
a fresh Debian 12 with Debian's Python stands in for the base image.
"""

import argparse
import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from livemap_cli.brokers.apache import ApacheKafka, free_port

ROOT = Path(__file__).resolve().parent.parent
EVENTS = 20_000

_AUTHORITIES = Path("/etc/ssl/certs/ca-certificates.crt")
_LOG = "case,activity,timestamp\n1,Prüfen,2024-01-01\n1,Оплата 発送,2024-01-02\n"
# With no font, every letter is drawn as the same box.
_LETTERS_DIFFER_IN_WIDTH = """
import pygraphviz
def width(text):
    graph = pygraphviz.AGraph()
    graph.add_node(text, shape="box", fontname="Arial")
    return int.from_bytes(graph.draw(format="png", prog="dot")[16:20])
print(width("W" * 30) > 2 * width("i" * 30))
"""


class Buildah:
    """buildah with a store of its own."""

    def __init__(self, folder: Path) -> None:
        store = ["--root", str(folder / "store"), "--runroot", str(folder / "run")]
        self.command = ["buildah", "--storage-driver", "vfs", *store]

    def __call__(self, *args: str) -> str:
        return subprocess.check_output([*self.command, *args], text=True).strip()


class Container:
    """An image's files, user and environment. It shares the host's network."""

    def __init__(self, buildah: Buildah, image: str) -> None:
        self._buildah = buildah
        self._name = buildah("from", "--pull-never", image)
        self.config: dict[str, Any] = json.loads(buildah("inspect", image))["Docker"]["config"]
        self.environment: dict[str, str] = {}

    def command(self, *args: str) -> list[str]:
        variables = [f"--env={name}={value}" for name, value in self.environment.items()]
        run = ["run", "--isolation", "chroot", *variables, self._name, "--"]
        return [*self._buildah.command, *run, *args]

    def run(self, *args: str, stdin: str = "") -> bytes:
        return subprocess.check_output(self.command(*args), input=stdin.encode())

    def livemap(self, *args: str, stdin: str = "") -> bytes:
        return self.run(*self.config["Entrypoint"], *args, stdin=stdin)

    def healthy(self) -> bool:
        probe = self.command(*self.config["Healthcheck"]["Test"][1:])
        return subprocess.run(probe, input=b"", capture_output=True).returncode == 0


def make_base(archive: Path) -> Path:
    packages = "--include=ca-certificates,python3,python3-dev,python3-venv"
    subprocess.run(["mmdebstrap", "--variant=apt", packages, "bookworm", archive], check=True)
    return archive


def build(buildah: Buildah, folder: Path, base: Path | None, compiled: bool = True) -> str:
    base = base or make_base(folder / "base.tar")
    empty = buildah("from", "scratch")
    buildah("add", empty, str(base), "/")
    buildah("config", "--env", "PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", empty)
    buildah("commit", "--rm", empty, "base")
    # The host's authorities are lent to the build, for a network that inspects TLS.
    lent = ["--volume", f"{_AUTHORITIES}:/usr/local/share/authorities.crt:ro"]
    pip = folder / "pip.conf"
    pip.write_text("[global]\ncert = /usr/local/share/authorities.crt\n")
    lent += ["--volume", f"{pip}:/etc/pip.conf:ro"]
    options = ["--isolation", "chroot", "--format", "docker", "--pull-never", *lent]
    naming = ["--build-arg", "BASE=localhost/base", "--tag", "livemap"]
    naming += ["--build-arg", f"LIVEMAP_COMPILE={compiled:d}"]
    subprocess.run([*buildah.command, "bud", *options, *naming, ROOT], check=True)
    return "localhost/livemap"


def check_contents(container: Container, picture: Path | None) -> None:
    expect(container.run("id", "-u").strip() != b"0", "it runs as a user other than root")
    expect(b"(compiled)" in container.livemap("--version"), "the core is compiled")
    found = container.run("sh", "-c", "command -v gcc; test ! -e /src || echo /src")
    expect(not found, "the compiler and the source stayed in the build stage")
    png = container.livemap("map", "-", "--format", "png", stdin=_LOG)
    expect(png.startswith(b"\x89PNG"), "it reads a log and draws a PNG")
    expect(b"True" in container.run("python", "-c", _LETTERS_DIFFER_IN_WIDTH), "it has fonts")
    if picture:
        picture.write_bytes(png)


def check_service(container: Container, brokers: str) -> None:
    container.environment = {
        "LIVEMAP_BROKERS": brokers,
        "LIVEMAP_HOST": "127.0.0.1",
        "LIVEMAP_PORT": str(free_port()),
    }

    def mined() -> bool:
        latest = container.livemap("watch", "--latest", "--format", "json")
        return bool(json.loads(latest)["events"] == EVENTS)

    expect(not container.healthy(), "the health check fails with no service")
    with serving(container) as (service, pid):
        expect(soon(container.healthy), "the image's own command passes its health check")
        container.livemap("replay", "--limit", str(EVENTS))
        expect(soon(mined), f"the snapshot topic has all {EVENTS:,} events")
        os.kill(pid, signal.SIGTERM)
        expect(service.wait(20) == 0, "SIGTERM stops it in good order")


@contextmanager
def serving(container: Container) -> Iterator[tuple[subprocess.Popen[str], int]]:
    """buildah's process, and the id of the service within it."""
    own = [*container.config["Entrypoint"], *container.config["Cmd"]]
    command = container.command("sh", "-c", 'echo $$; exec "$@"', "sh", *own)
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    ) as service:
        assert service.stdout
        pid = int(service.stdout.readline())
        try:
            yield service, pid
        finally:
            if service.poll() is None:
                os.kill(pid, signal.SIGKILL)


def soon(condition: Callable[[], bool], seconds: float = 60) -> bool:
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(0.5)
    return met


def expect(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--base", type=Path, metavar="TAR", help="a root file system to build on")
    parser.add_argument("--picture", type=Path, metavar="PNG", help="keep what the image drew")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="livemap-image-") as scratch:
        folder = Path(scratch)
        buildah = Buildah(folder)
        container = Container(buildah, build(buildah, folder, args.base))
        check_contents(container, args.picture)
        with ApacheKafka(folder / "kafka") as kafka:
            check_service(container, kafka.address)


if __name__ == "__main__":
    main()
