"""The compose file as Compose v2 reads it, and its livemap containers as local processes."""

import json
import os
import shlex
import subprocess
from pathlib import Path

from tests.deploy.toolbox import built
from tests.support.processes import LIVEMAP, Process

ROOT = Path(__file__).resolve().parents[2]


class Compose:
    """`settings` is the text of a .env file. The developer's own is never read."""

    def __init__(self, folder, settings=""):
        self.folder = folder
        folder.mkdir(exist_ok=True)
        (folder / "env").write_text(settings)
        done = subprocess.run(
            [built("compose"), ROOT / "docker-compose.yml", folder / "env"],
            env={"HOME": str(Path.home())},
            capture_output=True,
            text=True,
            timeout=60,
        )
        assert (done.returncode, done.stderr) == (0, "")
        self.config = json.loads(done.stdout)
        self.services = self.config["services"]
        for volume in self.config["volumes"]:
            (folder / volume).mkdir(exist_ok=True)

    def mounts(self, service):
        """The source of each target."""
        mounts = self.services[service]["volumes"]
        return {each["target"]: each["source"] for each in mounts if each["type"] != "tmpfs"}

    def on_host(self, service, path):
        """Where a container's path is in the checkout, or else in this stack's folder."""
        if path.startswith("/tmp/"):
            return str(self.folder / service / Path(path).name)
        for target, source in self.mounts(service).items():
            if Path(path).is_relative_to(target):
                return str(self.folder / source / Path(path).relative_to(target))
        return path

    def launch(self, service, command=True, **programs):
        """The service's command and environment, with shell scripts in place of these programs.

        Without `command`, it is only the entry point.
        """
        folder = self.folder / service
        folder.mkdir(exist_ok=True)
        for name, script in programs.items():
            # Not written in place, since another copy of the service may be reading it.
            (folder / "new").write_text(f"#!/bin/sh\n{script}\n")
            (folder / "new").chmod(0o755)
            (folder / "new").replace(folder / name)
        declared = self.services[service]
        words = [*declared["entrypoint"], *(declared.get("command") or [] if command else [])]
        given = {k: v for k, v in declared["environment"].items() if v is not None}
        path = {"PATH": f"{folder}:{os.environ['PATH']}", "TMPDIR": str(folder)}
        return [self.on_host(service, word) for word in words], given | path


class Container(Process):
    """A service of the compose file, with loopback for its network."""

    def __init__(self, compose, service, brokers, number=1):
        command, environment = compose.launch(
            service,
            livemap=f"""
            [ "$LIVEMAP_BROKERS" = kafka:19092 ] && export LIVEMAP_BROKERS={brokers}
            LIVEMAP_PORT=0 exec {shlex.join(LIVEMAP)} "$@"
            """,
            sleep="true",
        )
        if "PYTHONPATH" in os.environ:
            environment["PYTHONPATH"] = os.environ["PYTHONPATH"]
        self._output = compose.folder / f"{service}-{number}.log"
        with self._output.open("wb") as sink:
            self.popen = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=sink, stderr=sink
            )

    @property
    def address(self):
        return self.wait_for_log(r"the live map is at http://([\d.:]+)")[1]
