"""Running livemap as a user does: in processes of its own."""

import json
import os
import re
import signal
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections import namedtuple
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

LIVEMAP = [sys.executable, "-m", "livemap_cli"]
_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))

Answer = namedtuple("Answer", "status media_type body")


def wait_for(condition, what, seconds=90, pause=0.05):
    """The first true result of `condition`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(pause)
    return result


def livemap(*args, status=0, **options):
    """Run a command to its end, and check its exit status."""
    if "input" not in options:
        options["stdin"] = subprocess.DEVNULL
    command = [*LIVEMAP, *map(str, args)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=200, **options)
    assert result.returncode == status, f"exit status {result.returncode}\n{result.stderr}"
    assert "Traceback" not in result.stderr
    return result


def fetch(url, **headers):
    try:
        response = _NO_PROXY.open(urllib.request.Request(url, headers=headers), timeout=30)
    except urllib.error.HTTPError as error:
        response = error
    with response:
        return Answer(response.status, response.headers.get_content_type(), response.read())


class Process:
    """A command in the background, with its output in a file."""

    def __init__(self, output, *args, env=None, program=LIVEMAP):
        self._output = output
        with output.open("wb") as sink:
            self.popen = subprocess.Popen(
                [*program, *map(str, args)],
                stdin=subprocess.DEVNULL,
                stdout=sink,
                stderr=sink,
                env=env,
            )

    @property
    def log(self):
        return self._output.read_text()

    @property
    def alive(self):
        return self.popen.poll() is None

    def processor_seconds(self):
        """Of all its threads so far, as Linux counts them."""
        counts = Path(f"/proc/{self.popen.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(counts[11]) + int(counts[12])) / os.sysconf("SC_CLK_TCK")

    def wait_for_log(self, pattern, pause=0.05):
        def found():
            alive, match = self.alive, re.search(pattern, self.log)
            assert match or alive, f"it ended without logging {pattern!r}:\n{self.log}"
            return match

        return wait_for(found, f"{pattern!r} in {self._output}", pause=pause)

    @property
    def url(self):
        return self.wait_for_log(r"(?:the live map is|metrics are) at (http://[\d.:]+)")[1]

    def request(self, path):
        return fetch(self.url + path)

    def get(self, path):
        """The HTTP status and body."""
        answer = self.request(path)
        return answer.status, answer.body.decode()

    def wait_until_ready(self):
        wait_for(lambda: self.get("/readyz")[0] == 200, f"readiness in {self._output}")
        return self

    def map(self):
        return json.loads(self.get("/api/map")[1])

    def metric(self, name, **labels):
        """The sum of the samples that match."""
        families = text_string_to_metric_families(self.get("/metrics")[1])
        samples = (sample for family in families for sample in family.samples)
        return sum(
            s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
        )

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        assert self.popen.wait(60) == 0, self.log
        assert "Traceback" not in self.log

    def kill(self):
        self.popen.kill()
        self.popen.wait(60)
