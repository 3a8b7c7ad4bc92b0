"""From settings to librdkafka's configuration."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from livemap.errors import LivemapError
from livemap.kafka.cluster import Cluster
from livemap.kafka.config import client_config
from livemap.kafka.ordered import OrderedProducer
from livemap.kafka.writer import Writer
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
        "socket.timeout.ms": "60000",
        "session.timeout.ms": "30000",
        "heartbeat.interval.ms": "3000",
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


@pytest.mark.parametrize("key", ["max.in.flight", "max.in.flight.requests.per.connection"])
@pytest.mark.parametrize("given_in", ["nowhere", "file", "option"])
def test_every_producer_has_one_request_in_flight(tmp_path, caplog, key, given_in):
    (tmp_path / "client.properties").write_text(f"{key}=5" if given_in == "file" else "acks=all")
    settings = KafkaSettings(
        brokers="127.0.0.1:1",
        kafka_config=tmp_path / "client.properties",
        kafka_option=[f"{key}=5"] if given_in == "option" else [],
    )
    producer = Mock()
    cluster = Cluster(settings, clients=SimpleNamespace(admin=dict, producer=producer))
    cluster.embedded = True  # so that nothing asks for the topic's settings
    Writer(cluster, "events")
    OrderedProducer(cluster, "events")
    OrderedProducer(cluster, "events", patience=30)
    cluster.producer({}, {"max.in.flight.requests.per.connection": 2})
    made = [call.args[0] for call in producer.call_args_list]
    assert [value for each in made for k, value in each.items() if "in.flight" in k] == [1] * 4
    assert caplog.text.count("connection=5 has no effect") == (given_in != "nowhere")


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


PLAIN = "sasl.jaas.config=org.apache.kafka.common.security.plain.PlainLoginModule required "


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r"client.id=a\:b\=c\#d\\e\qf", r"a:b=c#d\eqf"),
        (r"client.id=Pr\u00fcfer\t\uD83D\uDE00", "Prüfer\t😀"),
        ("  client.id   a b ", "a b"),
        (r"client\.id : =a", "=a"),
        ("client.id", ""),
        ("client.\\\r\n  id=a\\\r  #b\\\n\nacks=1", "a#b"),
        ("client.id=a\\\\\\\n b", "a\\b"),
        ("client.id=a\\\\\nacks=1", "a\\"),
        ("! not continued \\\nclient.id=a\\", "a"),
        ("client.id=a\u2028b\x0cc", "a\u2028b\x0cc"),
    ],
)
def test_javas_syntax(tmp_path, text, value):
    assert from_file(tmp_path, text)["client.id"] == value


@pytest.mark.parametrize(
    ("text", "warning"),
    [("# nothing", "holds no settings"), ('sasl.password="s3cret"', "value of sasl.password")],
)
def test_a_likely_mistake_in_the_file_is_reported(tmp_path, caplog, text, warning):
    from_file(tmp_path, text)
    assert warning in caplog.text
    assert "s3cret" not in caplog.text


def test_a_file_in_latin_1(tmp_path, caplog):
    (tmp_path / "client.properties").write_text("client.id=Prüfer", "latin-1")
    assert config(kafka_config=tmp_path / "client.properties")["client.id"] == "Prüfer"
    assert "read as Latin-1" in caplog.text


@pytest.mark.parametrize(
    ("options", "password"),
    [
        (r'username\="u" password\="a+/b\=\=";', "a+/b=="),
        (r'username="u" password="ab\\\\cd";', r"ab\cd"),
        (r'username="u" password="a\\"b\\101\\t";', 'a"bA\t'),
        (r"username='u' password='a\\'b//c';", "a'b//c"),
        ('username="u"; password="p"; # rotated', "p"),
        (r'username="u" password="a\"b";', 'a"b'),
        ('username = u /* password="old" */ password=new; // password="older"', "new"),
        ('\\  \n  username="u" \\ \n  password="username=x"', "username=x"),
    ],
)
def test_a_login_has_escapes_at_two_levels(tmp_path, options, password):
    got = from_file(tmp_path, PLAIN + options)
    assert (got["sasl.username"], got["sasl.password"]) == ("u", password)


def test_librdkafkas_own_file_keeps_its_backslashes(tmp_path):
    got = from_file(tmp_path, "sasl.username=corp\\ulla\nsasl.password=a\\\\b\\n")
    assert (got["sasl.username"], got["sasl.password"]) == (r"corp\ulla", r"a\\b\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PLAIN + 'username="u" password="s3cret;', "should look like"),
        (PLAIN + '\nusername="u"\npassword="s3cret";', "backslash at the end"),
        ("acks=1\nclient.id=\\us3cret", "line 2: .u needs four hex digits"),
        ("s3cret" * 200_000, "limit of 1,048,576 bytes"),
        ("security.protocol=SASL_SSL\nsasl.mechanism=OAUTHBEARER", "no source of tokens"),
    ],
    ids=["quote", "continuation", "escape", "size", "tokens"],
)
def test_a_login_that_cannot_work_is_explained(tmp_path, text, message):
    with pytest.raises(LivemapError, match=message) as raised:
        from_file(tmp_path, text)
    assert "s3cret" not in str(raised.value)


def test_a_jks_keystore_is_named(tmp_path):
    (tmp_path / "store").write_bytes(b"\xfe\xed\xfe\xed\0\0\0\2")
    with pytest.raises(LivemapError, match="JKS keystore"):
        from_file(tmp_path, f"ssl.keystore.location={tmp_path}/store")


def test_librdkafka_accepts_what_is_left_of_a_generated_file(tmp_path, caplog):
    lines = [
        r"bootstrap.servers=127.0.0.1\:1",
        "security.protocol=SASL_SSL",
        PLAIN + r'username\="$ConnectionString" password\="Endpoint\=sb\://ns/;Key\=a2V5";',
        "client.dns.lookup=use_all_dns_ips",
        "ssl.enabled.protocols=TLSv1.2",
        "fetch.max.wait.ms=100",
        "receive.buffer.bytes=65536",
        "metadata.max.idle.ms=180000",
        "sasl.login.refresh.buffer.seconds=300",
        "interceptor.classes=com.example.Monitor",
        "partition.assignment.strategy=org.apache.kafka.clients.consumer.RangeAssignor",
        "auto.register.schemas=false",
        "schema.registry.url=https://{{ ENDPOINT }}",
        "basic.auth.credentials.source=USER_INFO",
        "basic.auth.user.info={{ KEY }}:{{ SECRET }}",
    ]
    assert from_file(tmp_path, "\n".join(lines))["sasl.password"] == "Endpoint=sb://ns/;Key=a2V5"
    assert "placeholder seems to be left in schema.registry.url, basic.auth" in caplog.text
    cluster = Cluster(KafkaSettings(kafka_config=tmp_path / "client.properties"))
    cluster.consumer({}, {}).close()
    assert (cluster.address, cluster.registry) == ("127.0.0.1:1", None)


@pytest.mark.parametrize("password", ["{{ SECRET }}", "<password>", "${env:KEY}", "{YOUR.KEY}"])
def test_a_placeholder_is_reported_unless_a_flag_fills_it(tmp_path, caplog, password):
    text = f'{PLAIN} username="u" password="{password}";'
    from_file(tmp_path, text, sasl_password="real")
    assert not caplog.text
    from_file(tmp_path, text)
    assert caplog.messages == ["a placeholder seems to be left in sasl.password: fill it in"]


def test_a_login_by_oauth(tmp_path):
    text = (
        "sasl.mechanism=OAUTHBEARER\nsasl.oauthbearer.token.endpoint.url=https://127.0.0.1:1/t\n"
        "sasl.login.callback.handler.class=org.example.OAuthBearerLoginCallbackHandler\n"
        "sasl.jaas.config=org.example.OAuthBearerLoginModule required clientId='i' scope='s' "
        "clientSecret='oauth-secret' extension_logicalCluster='c' extension_identityPoolId='p';"
    )
    got = from_file(tmp_path, text, brokers="127.0.0.1:1")
    assert {key.removeprefix("sasl.oauthbearer."): value for key, value in got.items()} == {
        "bootstrap.servers": "127.0.0.1:1",
        "sasl.mechanism": "OAUTHBEARER",
        "method": "oidc",
        "token.endpoint.url": "https://127.0.0.1:1/t",
        "client.id": "i",
        "client.secret": "oauth-secret",
        "scope": "s",
        "extensions": "logicalCluster=c,identityPoolId=p",
    }
    assert redact("oauth-secret") == "***"


def test_certificates_in_the_file_get_their_lines_back(tmp_path):
    lines = ["-----BEGIN CERTIFICATE-----", "A" * 64, "Bb==", "-----END CERTIFICATE-----"]
    text = "ssl.truststore.type=PEM\nssl.truststore.certificates=" + "\\\n  ".join(lines)
    assert from_file(tmp_path, text)["ssl.ca.pem"].splitlines() == lines


def test_the_registrys_java_settings(tmp_path):
    text = (
        f"{PLAIN} username=u password=p;\nbasic.auth.credentials.source=SASL_INHERIT\n"
        "schema.registry.ssl.truststore.type=PEM\nschema.registry.ssl.truststore.location=ca.pem"
    )
    got = from_file(tmp_path, text)
    assert {key: got[key] for key in got if key.startswith(("basic", "schema"))} == {
        "basic.auth.user.info": "u:p",
        "schema.registry.ssl.ca.location": "ca.pem",
    }


@pytest.mark.parametrize(
    "entry",
    [
        "sasl.mechanism=AWS_MSK_IAM",
        "sasl.mechanisms=AWS_MSK_IAM",
        "sasl.jaas.config=software.amazon.msk.auth.iam.IAMLoginModule required;",
        "sasl.client.callback.handler.class=software.amazon.msk.auth.iam.IAMClientCallbackHandler",
        "sasl.login.callback.handler.class=a.iam.IAMOAuthBearerLoginCallbackHandler",
    ],
)
def test_msks_iam_login_is_refused_by_name(tmp_path, entry):
    text = f"ssl.truststore.location=store.jks\nsasl.mechanism=OAUTHBEARER\n{entry}"
    with pytest.raises(LivemapError, match=r"MSK's IAM login.*SCRAM-SHA-512"):
        from_file(tmp_path, text)
    with pytest.raises(LivemapError, match="MSK's IAM login"):
        config(kafka_option=[entry])
    overridden = from_file(tmp_path, entry, sasl_mechanism="SCRAM-SHA-512")
    assert overridden["sasl.mechanism"] == "SCRAM-SHA-512"


def test_iam_is_refused_by_name_as_a_flag():
    with pytest.raises(ValueError, match="MSK's IAM login"):
        KafkaSettings(sasl_mechanism="AWS_MSK_IAM")


@pytest.mark.parametrize(("scheme", "warnings"), [("tcp://", 1), ("SASL_SSL://", 0), ("", 0)])
def test_a_url_for_a_broker_is_reported(caplog, scheme, warnings):
    config(brokers=f"{scheme}127.0.0.1:1")
    assert caplog.text.count("host:port") == warnings


def test_a_shorter_session_on_event_hubs_gets_a_heartbeat_to_match():
    hub = "Endpoint=sb://ns.example/;SharedAccessKeyName=Root;SharedAccessKey=a2V5LTE="
    got = config(event_hubs=hub, kafka_option=["session.timeout.ms=6000"])
    assert got["heartbeat.interval.ms"] == "600"
