"""From settings to librdkafka's configuration."""

import pytest

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.kafka.config import client_config
from livemap.settings import KafkaSettings
from livemap.settings.secrets import redact


def config(**settings):
    return client_config(KafkaSettings(**settings))


def from_file(tmp_path, text, **settings):
    (tmp_path / "client.properties").write_bytes(text.encode())
    return config(kafka_config=tmp_path / "client.properties", **settings)


def test_a_connection_string_gives_every_event_hubs_setting():
    hub = "Endpoint=sb://ns.example/;SharedAccessKeyName=Root;SharedAccessKey=a2V5LTE="
    assert config(event_hubs=hub) == {
        "bootstrap.servers": "ns.example:9093",
        "security.protocol": "SASL_SSL",
        "sasl.mechanism": "PLAIN",
        "sasl.username": "$ConnectionString",
        "sasl.password": hub,
        "socket.keepalive.enable": "true",
        "metadata.max.age.ms": "180000",
        "connections.max.idle.ms": "180000",
        "request.timeout.ms": "60000",
        "compression.type": "none",
        "message.max.bytes": "1000000",
    }
    assert redact(f"{hub} and a2V5LTE=") == "*** and ***"


@pytest.mark.parametrize(
    ("settings", "protocol"),
    [
        ({}, None),
        ({"tls": True}, "SSL"),
        ({"sasl_username": "u"}, "SASL_PLAINTEXT"),
        ({"sasl_username": "u", "tls": True}, "SASL_SSL"),
    ],
)
def test_the_protocol_follows_from_the_flags(settings, protocol):
    assert config(**settings).get("security.protocol") == protocol


def test_flags_beat_the_file_and_x_beats_both(tmp_path):
    text = "\ufeff# c\r\nbootstrap.servers = file:1\r\nsasl.mechanisms: SCRAM-SHA-256\r\nacks=1\r\n"
    assert from_file(tmp_path, text, brokers="flag:1", kafka_option=["acks=a=b"]) == {
        "bootstrap.servers": "flag:1",
        "sasl.mechanism": "SCRAM-SHA-256",
        "acks": "a=b",
    }


def test_a_mechanism_from_the_file_survives_a_password_from_the_environment(tmp_path):
    got = from_file(tmp_path, "sasl.mechanism=SCRAM-SHA-512", sasl_username="u", sasl_password="p")
    assert (got["sasl.mechanism"], got["security.protocol"]) == ("SCRAM-SHA-512", "SASL_PLAINTEXT")


def test_a_file_in_utf_16(tmp_path):
    (tmp_path / "client.properties").write_text("client.id=Prüfer", "utf-16")
    assert config(kafka_config=tmp_path / "client.properties")["client.id"] == "Prüfer"


def test_a_java_file(tmp_path):
    text = "key.serializer=x\nsasl.jaas.config=Module required username='u' \\\n password=\"p; w\";"
    got = from_file(tmp_path, text)
    assert (got["sasl.username"], got["sasl.password"]) == ("u", "p; w")
    assert "key.serializer" not in got


@pytest.mark.parametrize(
    ("text", "message"),
    [("acks=1\nmy s3cret", "line 2"), ("ssl.truststore.location=s3cret.jks", "keytool")],
)
def test_a_bad_file_is_explained_without_quoting_it(tmp_path, text, message):
    with pytest.raises(LivemapError, match=message) as raised:
        from_file(tmp_path, text)
    assert "s3cret" not in str(raised.value)


@pytest.mark.parametrize("option", ["no.such.setting=1", "session.timeout.ms=soon"])
def test_a_wrong_librdkafka_setting_is_named(option):
    with pytest.raises(LivemapError, match=option.partition("=")[0]):
        Cluster(KafkaSettings(brokers="127.0.0.1:1", kafka_option=[option]))
