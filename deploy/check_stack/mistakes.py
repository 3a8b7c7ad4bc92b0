"""A user's own files, each first given wrongly and then put right."""

from deploy.check_image import expect
from deploy.check_stack.stack import PAGE, PASSWORD, Stack, ask, eventually, get, having
from livemap.kafka import topics
from livemap.kafka.cluster import Cluster
from livemap.settings import KafkaSettings

_LOG = "a,b,c\n" + "".join(f"x{n % 7},y{n % 5},2024-01-01T00:00:{n:02}\n" for n in range(35))
_SOURCES = '[[source]]\ntopic = "orders"\ncase = "id"\nactivity = "step"\ntimestamp = "at"\n'


def check(stack: Stack) -> None:
    (stack.folder / "password").write_text(f"{PASSWORD}\n")
    guarded: dict[str, object] = {"LIVEMAP_HTTP_PASSWORD_FILE": stack.folder / "password"}
    _check_log(stack, guarded)
    _check_sources(stack, guarded)


def _check_log(stack: Stack, settings: dict[str, object]) -> None:
    log = stack.folder / "my orders.csv"
    stack.configure(**settings, LIVEMAP_LOG=log)
    stack.up(succeeds=False)
    stack.says("welcome", f"LIVEMAP_LOG: there is nothing at {log}")

    log.rmdir()
    log.touch(0o600)
    log.write_text(_LOG)
    stack.up(succeeds=False)
    stack.says("producer", f"user 10001, who may not read {log}")
    stack.says("welcome", f"{log} could not be played")

    log.chmod(0o644)
    stack.up(succeeds=False)
    stack.says("producer", f"error: ./{log.name}")
    stack.says("producer", "go in LIVEMAP_REPLAY_FLAGS")

    flags = "--case a --activity b --timestamp c"
    stack.configure(**settings, LIVEMAP_LOG=log, LIVEMAP_REPLAY_FLAGS=flags)
    for _ in range(2):
        stack.up()
        eventually(lambda: ask(f"{PAGE}/api/map")["events"] == 35, "the log is mined, once")
    expect(get(f"{PAGE}/api/map", None)[0] == 401, "the password's file guards the page")


def _check_sources(stack: Stack, settings: dict[str, object]) -> None:
    sources = stack.folder / "sources.toml"
    stack.configure(**settings, LIVEMAP_SOURCES=sources)
    stack.up(succeeds=False)
    stack.says("gather", f"LIVEMAP_SOURCES: there is nothing at {sources}")
    (gather,) = stack.containers("gather")
    expect((gather["State"]["Status"], gather["RestartCount"]) == ("exited", 0), "gather has ended")

    cluster = Cluster(KafkaSettings(brokers="127.0.0.1:9092"))
    cluster.connect()
    topics.ensure(cluster, "orders", 1)
    producer = cluster.producer({}, {})
    producer.produce("orders", b'{"id": "1", "step": "Pay", "at": "2024-01-01T00:00:00Z"}')
    producer.flush(30)
    sources.rmdir()
    sources.write_text(_SOURCES)
    stack.up()
    eventually(lambda: ask(f"{PAGE}/api/map")["events"] == 1, "gather feeds the map")
    eventually(
        lambda: having("up", "job") == ["gather", "livemap", "prometheus"],
        "Prometheus scrapes both with the password's file",
    )
