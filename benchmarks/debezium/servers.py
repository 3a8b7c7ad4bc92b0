"""PostgreSQL, and Kafka Connect with Debezium, on loopback."""

import json
import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from livemap_cli.brokers.apache import free_port, maven_jars
from tests.support.processes import Process, wait_for


class Database:
    def __init__(self, programs, port):
        self._psql = [programs / "psql", "-XqAt", "-v", "ON_ERROR_STOP=1", "-h", "127.0.0.1"]
        self._psql += ["-p", str(port), "-U", "postgres"]
        self.port = port

    def run(self, statements):
        """Each is a transaction of its own."""
        return subprocess.check_output(self._psql, input=statements, text=True)

    def rows(self, query):
        return json.loads(self.run(f"select coalesce(json_agg(it), '[]') from ({query}) it;"))


@contextmanager
def postgres():
    [*_, initdb] = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(*command):
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        port, control = free_port(), [initdb.with_name("pg_ctl"), "-D", "data", "-l", "log"]
        options = f"-p {port} -h 127.0.0.1 -k '' -c wal_level=logical -c track_commit_timestamp=on"
        run(initdb, "-D", "data", "-U", "postgres", "--auth=trust", "--no-locale", "-E", "UTF8")
        run(*control, "-o", options, "start")
        try:
            yield Database(initdb.parent, port)
        finally:
            run(*control, "-m", "immediate", "stop")


class Connect:
    """A standalone worker. It saves its offsets only when it is stopped."""

    def __init__(self, folder, brokers, database, connectors):
        self._folder, self._database = folder, database
        self._process, self._starts = None, 0
        worker = {
            "bootstrap.servers": brokers,
            "listeners": f"http://127.0.0.1:{free_port()}",
            "offset.storage.file.filename": folder / "offsets",
            "offset.flush.interval.ms": 3_600_000,
            "plugin.discovery": "service_load",
            **{f"{it}.converter": "org.apache.kafka.connect.json.JsonConverter" for it in _SIDES},
            **{f"{it}.converter.schemas.enable": "false" for it in _SIDES},
        }
        self._files = [self._write("worker", worker)]
        for name, settings in connectors.items():
            common = {
                "name": name,
                "connector.class": "io.debezium.connector.postgresql.PostgresConnector",
                "plugin.name": "pgoutput",
                "database.hostname": "127.0.0.1",
                "database.port": database.port,
                "database.user": "postgres",
                "database.dbname": "postgres",
                "slot.name": name,
                "publication.name": name,
                "topic.prefix": name,
                "table.include.list": "public.orders",
            }
            self._files.append(self._write(name, common | settings))

    def _write(self, name, settings):
        path = self._folder / f"{name}.properties"
        path.write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        return path

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self._process:
            self._process.kill()

    def start(self):
        jars = maven_jars(Path(__file__).with_name("pom.xml").read_bytes(), "debezium")
        java = ["java", "-Xmx1g", "-XX:TieredStopAtLevel=1", "-cp", str(jars / "*")]
        self._starts += 1
        self._process = Process(
            self._folder / f"connect-{self._starts}.log",
            *("org.apache.kafka.connect.cli.ConnectStandalone", *self._files),
            program=java,
        )
        wait_for(self._is_streaming, "every connector to stream", 180, pause=0.5)

    def _is_streaming(self):
        assert self._process.alive, self._process.log[-3000:]
        return self._process.log.count("Processing messages") == len(self._files) - 1

    def stop(self, how=signal.SIGTERM):
        self._process.popen.send_signal(how)
        self._process.popen.wait(120)
        busy = "select 1 from pg_replication_slots where active"
        wait_for(lambda: not self._database.rows(busy), "the slots to be free")


_SIDES = ("key", "value")
