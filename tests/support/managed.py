"""Apache Kafka as a managed service has it: rules for topics, small messages, and ACLs."""

import subprocess
from contextlib import contextmanager
from pathlib import Path

from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    AclOperation,
    AclPermissionType,
    AdminClient,
    ResourcePatternType,
    ResourceType,
)

from livemap_cli.brokers.apache import free_port, kafka_jars
from tests.support.brokers import apache_kafka
from tests.support.needs import tool
from tests.support.processes import wait_for
from tests.support.proxy import Proxy

LARGEST_MESSAGE = 20_000
_USERS = [f"user{number}" for number in range(200)]
_PASSWORD = "s3cret-of-all"
_OPERATIONS = {operation.name.replace("_", ""): operation for operation in AclOperation}


class Managed:
    """At `address`, anyone may do anything. Users who log in come through `proxy`."""

    def __init__(self, address, proxy):
        self.address, self.proxy = address, proxy
        self._admin = AdminClient({"bootstrap.servers": address})
        self._unused = iter(_USERS)

    def login(self, rights):
        """The flags of a new user with just these ("Topic" or "Group", name, operation)."""
        user = next(self._unused)
        who = (ResourcePatternType.LITERAL, f"User:{user}", "*")
        allow = AclPermissionType.ALLOW
        acls = [
            AclBinding(ResourceType[kind.upper()], name, *who, _OPERATIONS[what.upper()], allow)
            for kind, name, what in rights
        ]
        for created in self._admin.create_acls(acls).values() if acls else []:
            created.result(30)
        theirs = AclBindingFilter(ResourceType.ANY, None, *who, AclOperation.ANY, allow)
        wait_for(lambda: len(self._admin.describe_acls(theirs).result(30)) == len(acls), "ACLs")
        login = ["--sasl-username", user, "--sasl-password", _PASSWORD]
        return ["-X", f"bootstrap.servers={self.proxy.address}", *login]


@contextmanager
def managed_kafka(folder):
    tool("mvn")
    rules = Path(__file__).with_name("TopicRules.java")
    javac = [tool("javac"), "-proc:none", "-cp", kafka_jars() / "*", "-d", folder, rules]
    subprocess.run(javac, check=True, timeout=120)
    plain, sasl = free_port(), free_port()
    users = " ".join(f'user_{user}="{_PASSWORD}"' for user in _USERS)
    with Proxy(sasl) as proxy:
        advertised = f"PLAINTEXT://127.0.0.1:{plain},SASL_PLAINTEXT://{proxy.address}"
        config = {
            "advertised.listeners": advertised,
            "sasl.enabled.mechanisms": "PLAIN",
            "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
                f"org.apache.kafka.common.security.plain.PlainLoginModule required {users};"
            ),
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS",
            "create.topic.policy.class.name": "TopicRules",
            "message.max.bytes": str(LARGEST_MESSAGE),
        }
        listeners = {"SASL_PLAINTEXT": sasl}
        broker = apache_kafka(folder, config, listeners, port=plain, classes=folder)
        broker.start()
        try:
            yield Managed(broker.address, proxy)
        finally:
            broker.stop(kill=True)
