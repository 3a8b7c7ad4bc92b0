"""Mine a topic, publish snapshots, and serve the page, the API and metrics."""

import argparse
import gc
import logging
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from ipaddress import ip_address

from prometheus_client import CollectorRegistry

import livemap
from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings, MessageSettings, MiningSettings, ServiceSettings
from livemap.settings.http import HttpSettings
from livemap.stream.health import ServiceState
from livemap.stream.service import serve
from livemap.web.metrics import register_metrics
from livemap.web.server import WebServer
from livemap_cli.flags import add_flags, read_settings
from livemap_cli.signals import stop_on_signal

log = logging.getLogger(__name__)

EXAMPLES = {
    "mine what livemap replay sends; the page is at http://127.0.0.1:8000": "livemap serve",
    "mine your own JSON or Avro": (
        "livemap serve --brokers kafka:9092 --topic orders"
        " --case order.id --activity status --timestamp updated_at"
    ),
    "say where cases end, and check a deadline": (
        'livemap serve --end-activity Ship --deadline "Order -> Ship within 2d"'
    ),
}
MAIN_FLAGS = (
    "--brokers",
    "--topic",
    "--name",
    "--case",
    "--activity",
    "--timestamp",
    "--end-activity",
    "--deadline",
    "--host",
    "--port",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for model in (MiningSettings, ServiceSettings, HttpSettings, MessageSettings, KafkaSettings):
        add_flags(parser, model)


def run(args: argparse.Namespace) -> None:
    stop = stop_on_signal()
    mining, settings = read_settings(MiningSettings, args), read_settings(ServiceSettings, args)
    messages = read_settings(MessageSettings, args)
    cluster = Cluster(read_settings(KafkaSettings, args))
    password = read_settings(HttpSettings, args).password()
    run_service(cluster, mining, messages, settings, stop, password=password)
    log.info("stopped")


def release() -> str:
    return f"livemap {livemap.__version__} ({'compiled' if livemap.COMPILED else 'interpreted'})"


def run_service(
    cluster: Cluster,
    mining: MiningSettings,
    messages: MessageSettings,
    settings: ServiceSettings,
    stop: threading.Event,
    http: bool = True,
    password: str | None = None,
) -> ServiceState:
    """Run the service until `stop` is set, and return the state that it ended in."""
    with open_service(cluster, mining, settings, http, password) as state:
        serve(cluster, mining, messages, settings, state, stop)
    return state


@contextmanager
def open_service(
    cluster: Cluster,
    mining: MiningSettings,
    settings: ServiceSettings,
    http: bool,
    password: str | None = None,
) -> Iterator[ServiceState]:
    """The state for `serve` to fill. Its page is up while the block runs."""
    kafka = cluster.settings
    log.info(
        "%s mines %s at %s as %s, with %s and a budget of %s",
        release(),
        kafka.topic,
        cluster.address,
        kafka.name,
        mining.policy,
        f"{mining.budget:,}",
    )
    # By default, every batch of messages would set off several collections that find nothing.
    gc.freeze()
    gc.set_threshold(50_000)
    state = ServiceState(
        kafka.name, mining, settings.stuck_after, cluster.clock, settings.note or ""
    )
    with ExitStack() as stack:
        if http:
            registry = CollectorRegistry()
            register_metrics(registry, state, settings)
            web = stack.enter_context(
                WebServer(settings.host, settings.port, state, registry, password)
            )
            log.info("the live map is at %s", web.url)
            state.listening = web.listening
            if not (password or mining.hide_case_ids):
                warn_beyond_loopback(*web.listening)
        yield state


def warn_beyond_loopback(host: str, port: int) -> None:
    if not ip_address(host).is_loopback:
        log.warning(
            "anyone who can reach port %d can read cases' ids and histories: give "
            "--http-password, or --hide-case-ids",
            port,
        )
