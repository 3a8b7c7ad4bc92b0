"""Debian's Docker engine, unpacked into a folder and run in namespaces of its own."""

import json
import os
import socket
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from deploy.check_image import expect, soon

ISOLATED = ["unshare", "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
"""Its command has no route out, and whatever that starts ends with it."""

_PACKAGES = [
    *("docker.io", "containerd", "runc", "tini", "iptables", "libdevmapper1.02.1", "libseccomp2"),
    *("libip4tc2", "libip6tc2", "libxtables12", "libnetfilter-conntrack3", "libnfnetlink0"),
]
_CGROUP = "livemap-stack"


class Docker:
    """The engine's client."""

    def __init__(self, environment: dict[str, str]) -> None:
        self.environment = environment

    def __call__(self, *args: str | Path, stdin: str = "") -> str:
        command = ["docker", *map(str, args)]
        return subprocess.check_output(command, env=self.environment, input=stdin, text=True)

    def answers(self) -> bool:
        asked = subprocess.run(["docker", "info"], env=self.environment, capture_output=True)
        return asked.returncode == 0


def fetch(folder: Path) -> None:
    if (folder / "engine").exists():
        return
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        root = Path(scratch, "root")
        subprocess.run(["apt-get", "download", "-qq", *_PACKAGES], cwd=scratch, check=True)
        for package in Path(scratch).glob("*.deb"):
            subprocess.run(["dpkg", "-x", package, root], check=True)
        for name in ("iptables", "ip6tables"):
            (root / "usr/sbin" / name).symlink_to("xtables-legacy-multi")
        root.rename(folder / "engine")


@contextmanager
def running(folder: Path, scratch: Path) -> Iterator[Docker]:
    """Only for a process that `ISOLATED` has started."""
    expect(os.getpid() == 1, "the engine has namespaces of its own")
    _furnish(scratch)
    root = folder / "engine"
    (tables,) = root.glob("usr/lib/*/xtables")
    libraries = [tables.parent, root / "lib" / tables.parent.name]
    docker = Docker(
        {
            "PATH": f"{root}/usr/bin:{root}/usr/sbin:/usr/sbin:/usr/bin:/sbin:/bin",
            "LD_LIBRARY_PATH": ":".join(map(str, libraries)),
            "XTABLES_LIBDIR": str(tables),
            "HOME": str(scratch),
        }
    )
    config = {
        "data-root": str(scratch / "data"),
        "deprecated-key-path": str(scratch / "key.json"),
        # Relative, so that the limits on this process hold for the containers too.
        "cgroup-parent": _CGROUP,
        "exec-opts": ["native.cgroupdriver=cgroupfs"],
    }
    (scratch / "daemon.json").write_text(json.dumps(config))
    command = ["dockerd", "--config-file", str(scratch / "daemon.json")]
    with (
        (folder / "engine.log").open("wb") as sink,
        subprocess.Popen(command, env=docker.environment, stdout=sink, stderr=sink) as engine,
    ):
        try:
            soon(lambda: engine.poll() is not None or docker.answers())
            expect(docker.answers(), f"the engine answers; its log is {sink.name}")
            yield docker
        finally:
            engine.terminate()
            engine.wait()
            _remove_cgroups()


def _remove_cgroups() -> None:
    """The containers' parent, which the engine leaves behind in each hierarchy."""
    for line in Path("/proc/self/cgroup").read_text().splitlines():
        own = line.split(":", 2)[2]
        for folder in Path("/sys/fs/cgroup").glob(f"*{own.rstrip('/')}/{_CGROUP}"):
            with suppress(OSError):
                folder.rmdir()


def _furnish(scratch: Path) -> None:
    """Give the namespaces a loopback, a /run and a name server."""
    (scratch / "resolv.conf").write_text("nameserver 127.0.0.1\n")
    for command in (
        ["ip", "link", "set", "lo", "up"],
        ["mount", "--bind", str(scratch / "resolv.conf"), "/etc/resolv.conf"],
        ["mount", "-t", "tmpfs", "run", "/run"],
    ):
        subprocess.run(command, check=True)
    server = socket.socket(type=socket.SOCK_DGRAM)
    server.bind(("127.0.0.1", 53))
    threading.Thread(target=_know_no_name, args=[server], daemon=True).start()


def _know_no_name(server: socket.socket) -> None:
    no_such_name = b"\x81\x83"
    while True:
        question, client = server.recvfrom(4096)
        server.sendto(question[:2] + no_such_name + question[4:], client)
