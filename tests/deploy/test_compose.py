"""What the compose file promises, and what each setting makes its containers run."""

import argparse
import json
import os
import re
import shlex
import subprocess
from pathlib import Path

import pytest
import yaml

from livemap.kafka.config import client_config
from livemap.settings import KafkaSettings, MessageSettings, MiningSettings, ServiceSettings
from livemap.settings.http import HttpSettings
from livemap.web.guard import panel_token
from livemap_cli.commands.replay import ReplaySettings
from livemap_cli.flags import read_settings, variable_of
from livemap_cli.logs import LoggingSettings
from livemap_cli.main import build_parser
from livemap_producer.gather.settings import GatherSettings
from livemap_producer.story import BY, BY_NUMBER, DEADLINE, NOTE
from tests.deploy.compose import ROOT, Compose
from tests.deploy.grafana import DASHBOARDS, PANELS, QUERIED, defaults
from tests.support.needs import tool

# One worker builds the parser, once.
pytestmark = pytest.mark.xdist_group("compose")

EVENT_HUBS = "Endpoint=sb://hub.example/;SharedAccessKeyName=a;SharedAccessKey=b$c="


@pytest.fixture(scope="module")
def compose(tmp_path_factory):
    return Compose(tmp_path_factory.mktemp("compose"))


class Started:
    """What a container would have livemap do. Nothing connects to anything."""

    def __init__(self, compose, service, then="", **more):
        command, environment = compose.launch(
            service,
            livemap=rf"""printf '%s\0' "$@"; echo; env; {then}""",
            python="echo awaits the story >&2",
            sleep="echo idles >&2",
        )
        done = subprocess.run(
            command, env=environment | more, capture_output=True, text=True, timeout=60
        )
        self.status, self.said = done.returncode, done.stderr
        words, _, variables = done.stdout.partition("\0\n")
        self.args = build_parser().parse_args(words.split("\0")) if words else None
        self._environment = dict(line.partition("=")[::2] for line in variables.splitlines())

    def settings(self, model):
        return read_settings(model, self.args or argparse.Namespace(), self._environment)

    @property
    def idles(self):
        return self.status == 0 and self.said.endswith("idles\n")

    @property
    def log(self):
        return Path(self._environment["PWD"], self.args.log).resolve()

    @property
    def brokers(self):
        return client_config(self.settings(KafkaSettings))["bootstrap.servers"]


def variables(*models):
    return {variable_of(name) for model in models for name in model.model_fields}


def test_images_are_pinned_and_containers_are_checked_and_restarted(compose):
    dockerfile = (ROOT / "Dockerfile").read_text()
    images = [service["image"] for service in compose.services.values() if "build" not in service]
    for image in [*images, re.search("ARG BASE=(.*)", dockerfile)[1]]:
        assert re.search(r":v?\d+\.\d+\.\d+", image)
    for name in compose.services.keys() - {"welcome"}:
        service = compose.services[name]
        assert service["restart"] != "no"
        assert "healthcheck" in service or ("build" in service and "HEALTHCHECK" in dockerfile)


def test_ports_are_on_loopback_and_none_keeps_the_service_from_scaling(compose):
    ports = [port for service in compose.services.values() for port in service.get("ports", [])]
    assert len(ports) == 4
    assert all(port["host_ip"] == "127.0.0.1" for port in ports)
    assert not {"ports", "container_name", "hostname"} & compose.services["livemap"].keys()


def test_data_is_in_named_volumes_and_every_other_mount_exists(compose):
    data = {
        "kafka": compose.services["kafka"]["environment"]["KAFKA_LOG_DIRS"],
        "prometheus": "/prometheus",
        "grafana": "/var/lib/grafana",
    }
    volumes = compose.config["volumes"]
    assert volumes.keys() - data.keys() == {"failures"}
    assert volumes["failures"]["driver_opts"]["type"] == "tmpfs"
    for service in compose.services:
        for target, source in compose.mounts(service).items():
            named = target in (data.get(service), "/failures")
            assert source in volumes if named else Path(source).exists()
    assert all(compose.mounts(service)[target] == service for service, target in data.items())


def test_grafana_opens_on_the_map_and_has_no_admin(compose):
    def read(path):
        return yaml.safe_load(Path(compose.on_host("grafana", path)).read_text())

    environment = compose.services["grafana"]["environment"]
    assert environment["GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION"] == "true"
    assert environment["GF_AUTH_ANONYMOUS_ORG_ROLE"] == "Viewer"
    home = Path(environment["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])
    *_, source, copies, _ = compose.services["grafana"]["entrypoint"]
    assert str(home.parent) == copies
    assert read(f"{source}/{home.name}")["panels"][0] == PANELS["Map"]
    (provider,) = read("/etc/grafana/provisioning/dashboards/livemap.yml")["providers"]
    assert provider["options"]["path"] == str(home.parent)
    (source,) = read("/etc/grafana/provisioning/datasources/prometheus.yml")["datasources"]
    assert {PANELS[title]["datasource"]["uid"] for title in QUERIED} == {source["uid"]}
    scraping = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    assert source["jsonData"]["timeInterval"] == scraping["global"]["scrape_interval"]


def test_prometheus_and_the_proxy_look_for_every_copy_of_the_service(compose):
    port = re.search(r"LIVEMAP_PORT=(\d+)", (ROOT / "Dockerfile").read_text())[1]
    config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    (found,) = config["scrape_configs"][0]["dns_sd_configs"]
    assert (found["names"], found["type"], found["port"]) == (["livemap"], "A", int(port))
    proxy = compose.on_host("page", compose.services["page"]["command"][-1])
    assert f" livemap:{port} resolvers " in Path(proxy).read_text()
    subprocess.run([tool("haproxy"), "-c", "-f", proxy], check=True, timeout=60)


def test_every_setting_is_passed_on(compose):
    def passed(service):
        return compose.services[service]["environment"].keys()

    own = variables(MiningSettings, MessageSettings, ServiceSettings)
    shared = variables(KafkaSettings, LoggingSettings)
    shared |= {"LIVEMAP_LOG", "LIVEMAP_REPLAY_FLAGS", "LIVEMAP_SOURCES"}
    shared |= {"LIVEMAP_BY", "LIVEMAP_BY_NUMBER"}  # A log's topic is named after them too.
    fixed, password = {"LIVEMAP_HOST", "LIVEMAP_PORT"}, variables(HttpSettings)
    assert passed("gather") == shared | password | variables(GatherSettings) - fixed
    made_up = {"LIVEMAP_SYNTHETIC", "LIVEMAP_RATE", "LIVEMAP_SPEED"}
    assert passed("livemap") == shared | password | made_up | {"PAGE_PORT"} | own - fixed
    # LIVEMAP_CASE and its like name the fields of messages, and must not name a log's columns.
    assert passed("producer") == shared | made_up


def test_every_line_of_the_example_settings_takes_effect(tmp_path):
    lines = re.findall(r"^#([A-Z_]+=.*)", (ROOT / ".env.example").read_text(), re.MULTILINE)
    compose = Compose(tmp_path, "\n".join(lines))
    text = (ROOT / "docker-compose.yml").read_text()
    assert all(re.search(rf"{line.partition('=')[0]}:", text) for line in lines)
    service, producer = Started(compose, "livemap"), Started(compose, "producer")
    assert service.settings(MiningSettings).end_activity == ("Paid", "Cancelled")
    assert service.settings(MessageSettings).case == "order.id"
    assert service.settings(KafkaSettings).sasl_password.get_secret_value() == "your password"
    assert producer.args.case == "Order no"
    assert (producer.args.log, producer.log) == ("./orders.csv", ROOT / "orders.csv")
    assert service.settings(MiningSettings).attributes() == ["region", "channel", "amount"]
    assert compose.on_host("livemap", "/secrets/ca.pem") == str(ROOT / "secrets/ca.pem")


def test_by_default_the_story_plays_on_the_bundled_broker(compose):
    service, producer = Started(compose, "livemap"), Started(compose, "producer")
    advertised = compose.services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    assert f"PLAINTEXT://{service.brokers}" in advertised.split(",")
    usual = KafkaSettings(brokers=service.brokers, connect_timeout=0)
    assert dict(service.settings(KafkaSettings)) == dict(usual)
    assert dict(producer.settings(KafkaSettings)) == dict(usual)
    pace = producer.settings(ReplaySettings)
    assert (producer.args.log, pace.live, pace.if_empty) == (None, True, False)
    assert service.settings(ServiceSettings).note == NOTE
    mining = service.settings(MiningSettings)
    assert (mining.deadline, mining.by, mining.by_number) == ((DEADLINE,), BY, BY_NUMBER)
    assert service.settings(HttpSettings).password() is None
    assert service.said == "awaits the story\n"


@pytest.mark.parametrize(
    ("given", "rate", "speed"),
    [
        ({"LIVEMAP_RATE": "9"}, 9, None),
        ({"LIVEMAP_SPEED": "60"}, None, 60),
        ({"LIVEMAP_REPLAY_FLAGS": "--speed=60"}, None, 60),
        ({"LIVEMAP_REPLAY_FLAGS": "--seed 7"}, 50, None),
    ],
)
def test_at_another_pace_the_events_are_still_made_up_but_tell_no_story(
    compose, given, rate, speed
):
    pace = Started(compose, "producer", **given).settings(ReplaySettings)
    assert (pace.live, pace.rate, pace.speed) == (False, rate, speed)
    assert pace.seed != ReplaySettings().seed
    service = Started(compose, "livemap", **given)
    assert service.settings(ServiceSettings).note == "This data is made up."
    mining = service.settings(MiningSettings)
    assert (mining.deadline, mining.attributes(), service.said) == ((), [], "")


@pytest.mark.parametrize(
    ("given", "note", "deadlines"),
    [
        ({"LIVEMAP_DEADLINE": "A -> B within 1h"}, NOTE, ("A -> B within 1h",)),
        ({"LIVEMAP_NOTE": "Ours"}, "Ours", (DEADLINE,)),
        ({"LIVEMAP_NODES": "resource"}, "This data is made up.", ()),
        ({"LIVEMAP_LOG": "./a.csv"}, "", ()),
        ({"LIVEMAP_SYNTHETIC": "false"}, "", ()),
        ({"LIVEMAP_BROKERS": "own.example:9092"}, "", ()),
    ],
)
def test_the_note_and_the_deadline_are_only_for_the_story(compose, given, note, deadlines):
    service = Started(compose, "livemap", **given)
    assert (service.settings(ServiceSettings).note or "") == note
    assert service.settings(MiningSettings).deadline == deadlines


@pytest.mark.parametrize(
    ("given", "attributes"),
    [
        ({"LIVEMAP_BY": "region"}, ["region"]),
        ({"LIVEMAP_BY_NUMBER": "amount"}, ["amount"]),
        ({"LIVEMAP_LOG": "./a.csv"}, []),
        ({"LIVEMAP_BROKERS": "own.example:9092"}, []),
    ],
)
def test_the_storys_attributes_give_way_to_the_users(compose, given, attributes):
    assert Started(compose, "livemap", **given).settings(MiningSettings).attributes() == attributes


def prepared(compose, service):
    """Run the service's script up to its server. The result, and the folder that it fills."""
    (*script, _), environment = compose.launch(service, command=False)
    done = subprocess.run(
        [*script, "echo", "started"], env=environment, capture_output=True, text=True, timeout=60
    )
    return done, Path(script[-1])


@pytest.mark.parametrize("in_file", [False, True])
def test_one_line_gives_every_part_the_password_and_none_says_it(tmp_path, in_file):
    password, file = r"""-n a$b "c" \n #&|/%s `id`: é発""", tmp_path / "my password"
    file.write_text(f"\ufeff{password}\r\n")
    line = (
        f"LIVEMAP_HTTP_PASSWORD_FILE={file}" if in_file else f"LIVEMAP_HTTP_PASSWORD='{password}'"
    )
    compose = Compose(tmp_path, f"{line}\nLIVEMAP_SOURCES=./sources.toml\n")
    for started in (Started(compose, "livemap"), Started(compose, "gather")):
        assert started.settings(HttpSettings).password() == password
        assert "a$b" not in started.said
    (scraping, config), (showing, copies) = (
        prepared(compose, s) for s in ("prometheus", "grafana")
    )
    assert {done.stdout + done.stderr for done in (scraping, showing)} == {"started\n"}
    jobs = yaml.safe_load((config / "prometheus.yml").read_text())["scrape_configs"]
    assert {
        job["job_name"]: (config / job["basic_auth"]["password_file"]).read_text()
        for job in jobs
        if "basic_auth" in job
    } == {"livemap": password, "gather": password}
    board = json.loads((copies / "process.json").read_text())
    assert defaults(board)["token"] == panel_token(password)


def test_with_no_password_and_no_sources_prometheus_sends_none_and_seeks_no_gather(compose):
    config = yaml.safe_load((prepared(compose, "prometheus")[1] / "prometheus.yml").read_text())
    committed = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    assert committed["scrape_configs"].pop(1)["job_name"] == "gather"
    assert config == committed


def test_nothing_starts_unguarded_if_the_passwords_file_is_mistyped(tmp_path):
    (tmp_path / "pasword").mkdir()  # as Docker does
    compose = Compose(tmp_path, f"LIVEMAP_HTTP_PASSWORD_FILE={tmp_path}/pasword\n")
    service, complaint = Started(compose, "livemap"), "LIVEMAP_HTTP_PASSWORD_FILE: there is nothing"
    assert (service.status, service.args, complaint in service.said) == (2, None, True)
    for done, _ in (prepared(compose, "prometheus"), prepared(compose, "grafana")):
        assert (done.returncode, done.stdout, complaint in done.stderr) == (2, "", True)


def test_replay_flags_arrive_unmangled(tmp_path):
    flags = (
        r"""--case Order(no) --activity R&D --resource "Who's  `id` *" --timestamp a;b|c\ <d>#e"""
    )
    escaped = flags.replace("\\", "\\\\").replace('"', '\\"')
    compose = Compose(tmp_path, f'LIVEMAP_LOG=./a.csv\nLIVEMAP_REPLAY_FLAGS="{escaped}"\n')
    args = Started(compose, "producer").args
    assert (args.case, args.activity) == ("Order(no)", "R&D")
    assert (args.resource, args.timestamp) == ("Who's  `id` *", "a;b|c <d>#e")
    assert Started(compose, "producer", LIVEMAP_REPLAY_FLAGS="--case $HOME").args.case == "$HOME"
    unclosed = Started(compose, "producer", LIVEMAP_REPLAY_FLAGS="--case it's")
    assert (unclosed.status, unclosed.args) == (2, None)
    assert "LIVEMAP_REPLAY_FLAGS: no closing quotation in --case it's" in unclosed.said


def welcome(compose, wget="true"):
    command, environment = compose.launch("welcome", wget=wget, sleep='[ "$1" = 1 ] || kill $PPID')
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def test_up_says_where_to_look_even_if_a_service_is_not_ready(tmp_path):
    compose = Compose(tmp_path, "GRAFANA_PORT=3001\nPAGE_PORT=8001\n")
    done = welcome(compose)
    *_, marked = compose.services["welcome"]["healthcheck"]["test"]
    assert (Path(compose.on_host("welcome", marked)).exists(), done.stderr) == (True, "")
    assert "The live page is at http://127.0.0.1:8001" in Started(compose, "livemap").said
    assert re.findall(r"http://127.0.0.1:(.*)", done.stdout) == ["3001", "8001", "9090"]
    said = welcome(compose, wget='case "$*" in *page:8000/readyz) exit 1 ;; esac').stdout
    assert ":3001\n" in said
    assert ":8001  (not ready yet: see docker compose logs livemap)" in said


@pytest.mark.parametrize(
    ("variable", "service"),
    [("LIVEMAP_LOG", "producer"), ("LIVEMAP_SOURCES", "gather"), ("LIVEMAP_SECRETS", None)],
)
def test_a_mistyped_path_is_named(tmp_path, variable, service):
    path = tmp_path / "my ordrs"
    compose = Compose(tmp_path, f"{variable}={path}\n")
    path.mkdir()  # as Docker does
    complaint = f"{variable}: there is nothing at {path}."
    assert complaint in welcome(compose).stderr
    if service:
        started = Started(compose, service)
        # Docker would restart a gather that failed, without end.
        status = 0 if service == "gather" else 2
        assert (started.status, started.args, complaint in started.said) == (status, None, True)
    (path / "part-1.csv").touch()
    Started(compose, "producer")
    assert welcome(compose).stderr == ""


def test_a_log_that_cannot_be_played_is_named_with_what_to_set(tmp_path):
    compose = Compose(tmp_path, "LIVEMAP_LOG=./orders.csv\n")
    failed = Started(compose, "producer", then="exit 1")
    assert (failed.status, "go in LIVEMAP_REPLAY_FLAGS" in failed.said) == (1, True)
    done = welcome(compose)
    assert (done.returncode, "./orders.csv could not be played" in done.stderr) == (2, True)
    assert Started(compose, "producer").idles
    assert welcome(compose).stderr == ""


@pytest.mark.parametrize(
    ("setting", "address"),
    [
        ("", "http://127.0.0.1:8000"),
        ("PAGE_PORT=8123", "http://127.0.0.1:8123"),
        ("PAGE_URL=https://example.com/map/", "https://example.com/map"),
        ("PAGE_URL=http://[::1]:8000", "http://[::1]:8000"),
        ("PAGE_URL=example.com", None),
        ("PAGE_URL=http://example.com/?a&b", None),
    ],
)
def test_the_dashboards_are_told_where_the_page_is(tmp_path, setting, address):
    done, copies = prepared(Compose(tmp_path, setting), "grafana")
    if address is None:
        assert (done.returncode, done.stdout) == (2, "")
        assert "PAGE_URL: expected an address" in done.stderr
        return
    assert done.stdout == "started\n"
    for name in DASHBOARDS:
        copy = json.loads((copies / f"{name}.json").read_text())
        assert defaults(copy)["page"] == address


def test_compose_1_still_reads_the_file():
    files = ["--file", ROOT / "docker-compose.yml", "--env-file", ROOT / ".env.example"]
    command = [tool("docker-compose"), *files, "config", "--quiet"]
    subprocess.run(command, env={"PATH": os.environ["PATH"]}, check=True, timeout=60)


@pytest.mark.parametrize(
    ("setting", "brokers"),
    [
        ("LIVEMAP_BROKERS=own.example:9092", "own.example:9092"),
        (f"LIVEMAP_EVENT_HUBS={shlex.quote(EVENT_HUBS)}", "hub.example:9093"),
        ("LIVEMAP_KAFKA_CONFIG={folder}/client.properties", "file.example:9092"),
        ("LIVEMAP_KAFKA_OPTION=bootstrap.servers=option.example:9092", "option.example:9092"),
    ],
    ids=["brokers", "event hubs", "file", "option"],
)
def test_own_brokers_get_no_made_up_events_unless_asked(tmp_path, setting, brokers):
    (tmp_path / "client.properties").write_text("bootstrap.servers=file.example:9092\n")
    compose = Compose(tmp_path, setting.format(folder=tmp_path))
    assert Started(compose, "livemap").brokers == brokers
    idle = Started(compose, "producer")
    assert (idle.idles, idle.args) == (True, None)
    assert "LIVEMAP_SYNTHETIC=true" in idle.said
    asked = Started(compose, "producer", LIVEMAP_SYNTHETIC="true")
    assert (asked.args.command, asked.brokers) == ("replay", brokers)


def test_gather_runs_only_with_a_file_of_sources_and_then_nothing_is_made_up(compose, tmp_path):
    idle = Started(compose, "gather")
    assert (idle.idles, idle.args) == (True, None)
    given = Compose(tmp_path, "LIVEMAP_SOURCES=./sources.toml\nLIVEMAP_MERGE_WAIT=5s")
    gather, service = Started(given, "gather"), Started(given, "livemap")
    assert str(gather.args.file) == str(ROOT / "sources.toml")
    assert gather.settings(GatherSettings).merge_wait == 5
    assert gather.settings(KafkaSettings) == service.settings(KafkaSettings)
    assert service.settings(KafkaSettings).topic != KafkaSettings().topic
    assert Started(given, "producer").args is None


def test_a_mistyped_switch_is_named(compose):
    started = Started(compose, "producer", LIVEMAP_SYNTHETIC="maybe")
    assert (started.status, started.args) == (2, None)
    assert "LIVEMAP_SYNTHETIC: expected true or false" in started.said


def test_no_log_mixes_with_another_or_with_the_synthetic_process(compose):
    def where(**settings):
        service, producer = (
            Started(compose, name, **settings).settings(KafkaSettings)
            for name in ("livemap", "producer")
        )
        assert service.topic == producer.topic
        return service.name, service.topic

    places = [
        where(),
        where(LIVEMAP_LOG="./a.csv"),
        where(LIVEMAP_LOG="./it's $b.csv"),
        where(LIVEMAP_LOG="./a.csv", LIVEMAP_REPLAY_FLAGS="--lifecycle complete"),
        where(LIVEMAP_LOG="./a.csv", LIVEMAP_BY="region"),
        where(LIVEMAP_LOG="./a.csv", LIVEMAP_BY_NUMBER="region"),
    ]
    assert len({word for place in places for word in place}) == 2 * len(places)
    assert where(LIVEMAP_LOG="./a.csv") == places[1]
    assert where(LIVEMAP_LOG="./a.csv", LIVEMAP_NAME="n", LIVEMAP_TOPIC="t") == ("n", "t")
    assert where(LIVEMAP_NODES="resource") == ("livemap-handovers", "process-events")
    pace = Started(compose, "producer", LIVEMAP_LOG="./a.csv").settings(ReplaySettings)
    assert (pace.rate, pace.if_empty) == (None, True)
