"""A real Apache Kafka on loopback, run by Java from jars that Maven fetches."""

import base64
import hashlib
import logging
import os
import shutil
import socket
import subprocess
import tempfile
import time
import uuid
from contextlib import suppress
from importlib import resources
from pathlib import Path
from typing import NamedTuple, Self

from confluent_kafka import KafkaException
from confluent_kafka.admin import AdminClient

from livemap.errors import LivemapError

log = logging.getLogger(__name__)

_ports_given: set[int] = set()

_START_SECONDS = 300  # Beside other busy clusters, a start can take two minutes.
_STOP_SECONDS = 30
_ONE_QUICK_NODE = {
    "process.roles": "broker,controller",
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": "1",
    "offsets.topic.num.partitions": "1",
    "transaction.state.log.replication.factor": "1",
    "transaction.state.log.min.isr": "1",
    "transaction.state.log.num.partitions": "1",
    "group.initial.rebalance.delay.ms": "0",
    "group.min.session.timeout.ms": "1000",
    # After a kill, the broker waits this long for its former self to expire.
    "broker.session.timeout.ms": "4000",
    "broker.heartbeat.interval.ms": "500",
    "log.cleaner.dedupe.buffer.size": str(16 * 2**20),
}


class Quorum(NamedTuple):
    """What the nodes of one cluster have in common."""

    cluster_id: str
    ports: list[int]
    """The controllers' ports, by node."""


def new_quorum(nodes: int) -> Quorum:
    cluster_id = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode()[:22]
    return Quorum(cluster_id, [free_port() for _ in range(nodes)])


class ApacheKafka:
    """A broker whose data is in `folder`. It can be stopped and started again.

    Args:
        port: of its plain listener; 0 picks a free one.
        config: further broker settings.
        listeners: the ports of further listeners, by security protocol.
        quorum: the cluster that it is a node of, if it is not alone.
        node: its id there, from 1.
        classes: a folder of Java classes that `config` names.
        java_options: for its virtual machine.
    """

    def __init__(
        self,
        folder: Path,
        port: int = 0,
        config: dict[str, str] | None = None,
        listeners: dict[str, int] | None = None,
        quorum: Quorum | None = None,
        node: int = 1,
        classes: Path | None = None,
        java_options: tuple[str, ...] = (),
    ) -> None:
        self._folder = folder
        self._port = port or free_port()
        self.address = f"127.0.0.1:{self._port}"
        self._process: subprocess.Popen[bytes] | None = None
        self._classes = classes
        self._java_options = java_options
        self._quorum = quorum or new_quorum(1)
        controller = self._quorum.ports[node - 1]
        voters = (f"{n}@127.0.0.1:{port}" for n, port in enumerate(self._quorum.ports, 1))
        ports = {"PLAINTEXT": self._port, **(listeners or {})}
        advertised = ",".join(f"{name}://127.0.0.1:{number}" for name, number in ports.items())
        protocols = ["CONTROLLER:PLAINTEXT", *(f"{name}:{name}" for name in ports)]
        self._config = {
            **_ONE_QUICK_NODE,
            "node.id": str(node),
            "controller.quorum.voters": ",".join(voters),
            "listeners": f"{advertised},CONTROLLER://127.0.0.1:{controller}",
            "advertised.listeners": advertised,
            "listener.security.protocol.map": ",".join(protocols),
            "log.dirs": (folder / "data").as_posix(),
            **(config or {}),
        }

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def start(self) -> None:
        """Start the broker, and return once it answers."""
        path = os.pathsep.join(str(part) for part in (kafka_jars() / "*", self._classes) if part)
        java = [_tool("java"), "-Xmx1g", "-XX:+UseSerialGC", *self._java_options, "-cp", path]
        if _listening(self._port):
            raise LivemapError(f"something already listens on {self.address}: try another --port")
        self._folder.mkdir(parents=True, exist_ok=True)
        properties = self._folder / "server.properties"
        properties.write_text("".join(f"{key}={value}\n" for key, value in self._config.items()))
        if not (self._folder / "data").exists():
            cluster_id = self._quorum.cluster_id
            tool = [*java, "-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool"]
            _run(
                [*tool, "format", "-t", cluster_id, "-c", str(properties)], "format Kafka's folder"
            )
        output = self._folder / "kafka.log"
        with output.open("ab") as sink:
            self._process = subprocess.Popen(
                [*java, "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn", "kafka.Kafka", properties],
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
            )
        deadline = time.monotonic() + _START_SECONDS
        while not (_listening(self._port) and self._answers()):
            if not self.running or time.monotonic() > deadline:
                self.stop(kill=True)
                raise LivemapError(f"Kafka did not start:\n{output.read_text()[-2000:]}")
            time.sleep(0.1)

    def send_signal(self, number: int) -> None:
        if self._process is not None:
            self._process.send_signal(number)

    def stop(self, kill: bool = False) -> None:
        if self._process is None:
            return
        if not kill:
            self._process.terminate()
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(_STOP_SECONDS)
        self._process.kill()
        self._process.wait()

    def _answers(self) -> bool:
        try:
            admin = AdminClient({"bootstrap.servers": self.address, "log_level": 0})
            return bool(admin.list_topics(timeout=2).brokers)
        except KafkaException:
            return False


def free_port() -> int:
    """A free port, never the same twice, since the one before may not be in use yet."""
    while True:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port: int = probe.getsockname()[1]
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def _listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def kafka_jars() -> Path:
    """The folder of Kafka's jars, fetched on first use."""
    return maven_jars(resources.files(__package__).joinpath("pom.xml").read_bytes(), "kafka")


def maven_jars(pom: bytes, name: str) -> Path:
    """A folder in the user's cache with all that this project file depends on."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "livemap")
    jars = cache / f"{name}-{hashlib.sha256(pom).hexdigest()[:12]}"
    if not jars.exists():
        maven = _tool("mvn")
        log.info("fetching %s with Maven, into %s", name.title(), jars)
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            Path(scratch, "pom.xml").write_bytes(pom)
            copy = [
                "dependency:copy-dependencies",
                "-DincludeScope=runtime",
                "-DoutputDirectory=jars",
            ]
            _run([maven, "-B", "-q", "-f", f"{scratch}/pom.xml", *copy], f"fetch {name.title()}")
            try:
                Path(scratch, "jars").rename(jars)
            except OSError:
                if not jars.exists():  # Otherwise another process was quicker.
                    raise
    return jars


def _tool(name: str) -> str:
    path = shutil.which(name)
    if path is None:
        raise LivemapError(f"a local Apache Kafka needs Java 17 and Maven, and {name} is missing")
    return path


def _run(command: list[str], doing: str) -> None:
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise LivemapError(f"cannot {doing}:\n{(result.stdout + result.stderr)[-2000:]}")
