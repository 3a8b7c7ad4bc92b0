"""The compose file as Compose reads it, and its livemap containers as local processes."""

import os
import shlex
import subprocess
from pathlib import Path

import yaml

from tests.support.needs import tool
from tests.support.processes import LIVEMAP, Process

ROOT = Path(__file__).resolve().parents[2]


class Compose:
    """`settings` is the text of a .env file. The developer's own is never read."""

    def __init__(self, folder, settings=""):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        (folder / "env").write_text(settings)
        files = ["--file", ROOT / "docker-compose.yml", "--env-file", folder / "env"]
        done = subprocess.run(
            [tool("docker-compose"), *files, "config"],
            env={"PATH": os.environ["PATH"], "HOME": str(Path.home())},
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert (done.returncode, done.stderr) == (0, "")
        self.config = yaml.safe_load(done.stdout.replace("$$", "$"))
        self.services = self.config["services"]

    def mounts(self, service):
        """The source of each target."""
        volumes = self.services[service]["volumes"]
        pairs = (
            v.split(":")[:2] if isinstance(v, str) else (v["source"], v["target"]) for v in volumes
        )
        return {target: source for source, target in pairs}

    def on_host(self, service, path):
        """Where a container's path is in the checkout."""
        for target, source in self.mounts(service).items():
            if Path(path).is_relative_to(target):
                return str(Path(source, Path(path).relative_to(target)))
        return path

    def launch(self, service, livemap):
        """The service's command and environment, with a shell script in place of `livemap`."""
        folder = self.folder / service
        if not folder.exists():
            folder.mkdir()
            (folder / "livemap").write_text(f"#!/bin/sh\n{livemap}\n")
            (folder / "livemap").chmod(0o755)
        declared = self.services[service]
        command = declared["command"]
        words = shlex.split(command) if isinstance(command, str) else command
        given = {k: v for k, v in declared["environment"].items() if v is not None}
        entrypoint = [self.on_host(service, word) for word in declared["entrypoint"]]
        return [*entrypoint, *words], given | {"PATH": f"{folder}:{os.environ['PATH']}"}


class Container(Process):
    """A service of the compose file, with loopback for its network."""

    def __init__(self, compose, service, brokers, number=1):
        log = shlex.quote(compose.on_host(service, "/log"))
        command, environment = compose.launch(
            service,
            f"""
            [ "$LIVEMAP_BROKERS" = kafka:19092 ] && export LIVEMAP_BROKERS={brokers}
            [ "${{2:-}}" = /log ] && shift 2 && set -- replay {log} "$@"
            LIVEMAP_PORT=0 exec {shlex.join(LIVEMAP)} "$@"
            """,
        )
        self._output = compose.folder / f"{service}-{number}.log"
        with self._output.open("wb") as sink:
            self.popen = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
            )

    @property
    def address(self):
        return self.wait_for_log(r"the live map is at http://([\d.:]+)")[1]
