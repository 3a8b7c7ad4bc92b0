"""A real Prometheus with the deployment's configuration, asked as Grafana asks it."""

import json
import re
import subprocess
import time
import urllib.request
from pathlib import Path
from urllib.parse import urlencode

import yaml

from livemap_cli.brokers.apache import free_port
from tests.deploy.grafana import ANNOTATION, MENUS, PANELS, expand, legend
from tests.support.needs import tool
from tests.support.processes import wait_for

_NO_PROXY = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class Prometheus:
    """It scrapes faster, and is told its targets by job: loopback has no Compose DNS."""

    def __init__(self, compose, grafana, jobs):
        self._grafana = grafana
        (*script, _), environment = compose.launch("prometheus", command=False)
        subprocess.run([*script, "true"], env=environment, check=True, timeout=60)
        flags = dict(flag.split("=") for flag in compose.services["prometheus"]["command"])
        copy = Path(script[-1], Path(flags["--config.file"]).name)
        config = yaml.safe_load(copy.read_text())
        config["global"] |= {"scrape_interval": "500ms", "evaluation_interval": "1s"}
        (scrape,) = (it for it in config["scrape_configs"] if it["job_name"] == "livemap")
        del scrape["dns_sd_configs"]
        config["scrape_configs"] = [
            scrape | {"job_name": job, "static_configs": [{"targets": targets}]}
            for job, targets in jobs.items()
        ]
        self._address = f"127.0.0.1:{free_port()}"
        flags["--config.file"] = copy
        flags["--storage.tsdb.path"] = compose.folder / "tsdb"
        flags["--web.listen-address"] = self._address
        flags["--config.file"].write_text(yaml.safe_dump(config))
        command = [tool("prometheus"), *(f"{flag}={value}" for flag, value in flags.items())]
        with (compose.folder / "prometheus.log").open("wb") as sink:
            self._process = subprocess.Popen(command, stdout=sink, stderr=sink)

    def kill(self):
        self._process.kill()
        self._process.wait(60)

    def wait_until(self, expression):
        def holds():
            assert self._process.poll() is None
            try:
                return self.instant(expression)
            except OSError:
                return False

        wait_for(holds, expression, pause=0.2)

    def instant(self, expression):
        result = self._ask("query", query=expression)
        return [(one["metric"], float(one["value"][1])) for one in result]

    def panel(self, title, **variables):
        """What a panel shows: a table's rows, a graph's parts, or else values by legend."""
        panel = PANELS[title]
        targets = panel["targets"]
        answers = [self._answer(target, variables) for target in targets]
        if panel["type"] == "table":
            return self._grafana.table(panel, answers)
        if panel["type"] == "nodeGraph":
            return self._grafana.node_graph(panel, answers)
        lines = [
            (legend(target, labels), value)
            for target, answer in zip(targets, answers, strict=True)
            for labels, value in answer
        ]
        assert len(dict(lines)) == len(lines), f"{title} shows something twice: {lines}"
        return dict(lines)

    def menu(self, name, **variables):
        """A variable's values."""
        query = expand({"expr": MENUS[name]["query"]}, **variables)
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
        url = f"http://{self._address}/api/v1/label/{label}/values"
        with _NO_PROXY.open(f"{url}?{urlencode({'match[]': selector})}", timeout=30) as response:
            found = json.load(response)["data"]
        return [each["value"] for each in MENUS[name].get("staticOptions", [])] + found

    def annotations(self):
        return self._grafana.annotations(self._answer(ANNOTATION["target"], {}))

    def _answer(self, target, variables):
        expression = expand(target, **variables)
        if target["instant"]:
            return self.instant(expression)
        step = variables.get("step", 5)
        # Grafana rounds a range down to its step. One that ends now has the latest values.
        end = int(time.time()) // step * step if "step" in variables else round(time.time(), 3)
        result = self._ask(
            "query_range", query=expression, start=end - 12 * step, end=end, step=step
        )
        return [(one["metric"], float(one["values"][-1][1])) for one in result]

    def _ask(self, what, **parameters):
        url = f"http://{self._address}/api/v1/{what}"
        with _NO_PROXY.open(url, urlencode(parameters).encode(), timeout=30) as response:
            return json.load(response)["data"]["result"]
