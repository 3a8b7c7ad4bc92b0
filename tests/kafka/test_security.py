"""TLS and SASL, and the limits of Azure Event Hubs, on a local Apache Kafka."""

import json
import os
import subprocess
from types import SimpleNamespace

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from livemap.stream import map_topics
from livemap_cli.brokers.apache import free_port
from tests.support.brokers import apache_kafka
from tests.support.maps import counts, synthetic_events, true_counts
from tests.support.needs import tool
from tests.support.processes import Process, livemap, wait_for
from tests.support.rig import QUICK, Rig

pytestmark = pytest.mark.xdist_group("secure broker")

PASSWORD, HUB_KEY = "pa55-w0rd;x", "c2VjcmV0LWtleQ=="


@pytest.fixture(scope="module")
def secure(tmp_path_factory):
    """`admin` may do anything. `$ConnectionString` may only read and write, as on Event Hubs."""
    folder, port = tmp_path_factory.mktemp("secure"), free_port()
    key, certificate = folder / "key.pem", folder / "certificate.pem"
    subject = ["-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"]
    make = [tool("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject]
    make += ["-keyout", key, "-out", certificate]
    subprocess.run(make, check=True, capture_output=True, timeout=60)
    (folder / "both.pem").write_text(key.read_text() + certificate.read_text())
    hub = f"Endpoint=sb://127.0.0.1:{port}/;SharedAccessKeyName=Root;SharedAccessKey={HUB_KEY}"
    module = "org.apache.kafka.common.security.{}LoginModule required {};"
    users = f'user_admin="{PASSWORD}" user_$ConnectionString="{hub}"'
    config = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": str(folder / "both.pem"),
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": module.format("plain.Plain", users),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": module.format("scram.Scram", ""),
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS;User:admin",
        "message.max.bytes": "1000000",
    }
    with apache_kafka(folder, config, {"SASL_SSL": port}) as broker:
        admin = AdminClient({"bootstrap.servers": broker.address})
        rights = [(ResourceType.TOPIC, AclOperation.WRITE), (ResourceType.TOPIC, AclOperation.READ)]
        who = (ResourcePatternType.LITERAL, "User:$ConnectionString", "*")
        bindings = [
            AclBinding(kind, "*", *who, operation, AclPermissionType.ALLOW)
            for kind, operation in [*rights, (ResourceType.GROUP, AclOperation.READ)]
        ]
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        user = UserScramCredentialUpsertion("admin", scram, PASSWORD.encode())
        asked = admin.create_acls(bindings) | admin.alter_user_scram_credentials([user])
        for answer in asked.values():
            answer.result(30)
        yield SimpleNamespace(
            plain=broker.address,
            address=f"127.0.0.1:{port}",
            ca=certificate,
            hub=hub,
            folder=folder,
        )


def names(rig):
    s = rig.settings
    return ["--name", s.name, "--topic", s.topic, "--snapshot-topic", s.snapshot_topic]


def test_flags_the_environment_and_a_java_properties_file(secure, tmp_path):
    login = ["--brokers", secure.address, "--tls-ca", secure.ca, "--sasl-username", "admin"]
    properties = tmp_path / "client.properties"
    properties.write_text(
        f"bootstrap.servers={secure.address}\nsecurity.protocol=SASL_SSL\nsasl.mechanism=PLAIN\n"
        f"ssl.truststore.type=PEM\nssl.truststore.location={secure.ca}\n"
        "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required \\\n"
        f'    username="admin" password="{PASSWORD}";\n'
    )
    with Rig(secure.plain, tmp_path) as rig:
        livemap("replay", "--limit", 300, *names(rig), *login, "--sasl-password", PASSWORD)
        scram = {"LIVEMAP_SASL_PASSWORD": PASSWORD, "LIVEMAP_SASL_MECHANISM": "SCRAM-SHA-512"}
        debug = ["--log-level", "debug", "-X", "debug=conf,security"]
        service = rig.serve(*login, *debug, env=os.environ | scram)
        rig.wait_for_snapshot(events=300)
        watch = ["watch", "--latest", "--format", "json", "--kafka-config", properties]
        latest = json.loads(livemap(*watch, *names(rig)).stdout)
        assert counts(latest) == true_counts(synthetic_events(300))
        pages = [service.get(path)[1] for path in ("/", "/api/map", "/metrics", "/readyz")]
        assert "SCRAM" in service.log
        assert PASSWORD not in service.log + "".join(pages)


@pytest.mark.parametrize(
    ("password", "trusting", "message"),
    [("wrong-s3cret", True, "refused the login"), (PASSWORD, False, "could not agree on TLS")],
)
def test_a_refusal_is_not_waited_out(secure, password, trusting, message):
    login = ["--brokers", secure.address, "--sasl-username", "admin", "--sasl-password", password]
    tls = ["--tls-ca", secure.ca] if trusting else ["--tls"]
    result = livemap("serve", "--port", 0, "--connect-timeout", 0, *login, *tls, status=1)
    assert message in result.stderr
    assert password not in result.stderr


def test_a_connection_string_is_enough_within_the_limits_of_event_hubs(secure, tmp_path):
    environment = os.environ | {"LIVEMAP_EVENT_HUBS": secure.hub, "LIVEMAP_TLS_CA": str(secure.ca)}
    with Rig(secure.plain, tmp_path, partitions=1) as rig:
        s, serve = rig.settings, ["serve", "--port", 0, *QUICK, *names(rig)]
        refused = livemap(*serve, env=environment, status=1)
        assert f"the topic {s.topic} does not exist" in refused.stderr
        for name in (s.topic, s.dead_letter_topic):
            rig.create_topic(name)
        for name in (s.snapshot_topic, s.shard_topic, s.checkpoint_topic):
            rig.create_topic(name, config=map_topics.COMPACTED)

        # Enough open cases for a checkpoint of several messages.
        rig.send((os.urandom(400).hex(), "a", 0, False) for _ in range(5000))
        livemap("replay", "--limit", 300, *names(rig), env=environment)
        for run in ("first", "restored"):
            service = Process(tmp_path / run, *serve, env=environment)
            rig.processes.append(service)
            wait_for(lambda service=service: service.map()["events"] == 5300, "the map")
            service.wait_until_ready().stop()
            assert HUB_KEY not in service.log + refused.stderr
        assert "partition 0 at offset 5300" in service.log
        assert rig.snapshots()[-1].events == 5300
        assert sum(len(r.value() or b"") for r in rig.read(s.checkpoint_topic)) > 2_000_000

    segments = list(secure.folder.glob(f"data/{s.name}*/*.log"))
    assert len(segments) >= 5
    assert not any(codec for segment in segments for codec in _codecs(segment.read_bytes()))


def _codecs(segment):
    """The compression of each record batch in a broker's file; 0 is none."""
    start = 0
    while start < len(segment):
        yield segment[start + 22] & 0b111
        start += 12 + int.from_bytes(segment[start + 8 : start + 12], "big")
