"""The broker's own TLS, SCRAM and ACLs, with the rights that docs/guides/security.md lists."""

import os
import re
import subprocess
from pathlib import Path

import pytest
from confluent_kafka.admin import (
    AclBinding,
    AclBindingFilter,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)
from redis import Redis

from support.cluster import Trial, waiting_for
from support.fronts import Authority
from support.kafka_server import Kafka
from support.servers import GRIDAHEAD, eventually

PASSWORD = "kafka-s3cret"
DOCS = (Path(__file__).parents[2] / "docs/guides/security.md").read_text()
ROW = r"^\| `(serve|feed|state rebuild)` \| (\w+) \| (topics?|group) ([^|]+) \|"


class Secured:
    """A trial whose commands log in as a user of its own, who starts with no rights."""

    def __init__(self, kafka, authority, redis, folder):
        self.trial, self._admin = Trial(kafka.url, redis, folder, "event"), kafka.admin()
        self.user = self.trial.prefix
        self.trial.flags = ("--broker", kafka.secure_url, "--prefix", self.trial.prefix)
        self.variables = authority.variables("GRIDAHEAD_KAFKA") | {
            "GRIDAHEAD_KAFKA_USERNAME": self.user,
            "GRIDAHEAD_KAFKA_PASSWORD": PASSWORD,
            "GRIDAHEAD_KAFKA_MECHANISM": "SCRAM-SHA-512",
        }
        method = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        login = UserScramCredentialUpsertion(self.user, method, PASSWORD.encode())
        self._admin.alter_user_scram_credentials([login])[self.user].result()

    def rights(self, command):
        """Each as the kind of resource, its name, and the operation."""
        listed = [
            (kind.removesuffix("s"), name.replace("PREFIX", self.trial.prefix), operation)
            for its, operation, kind, names in re.findall(ROW, DOCS, re.MULTILINE)
            for name in re.findall("`([^`]+)`", names)
            if its == command
        ]
        assert listed
        return listed

    def grant(self, rights):
        """These, and no others."""
        whose = f"User:{self.user}"
        theirs = AclBindingFilter("any", None, "any", whose, None, "any", "any")
        self._admin.delete_acls([theirs])[theirs].result()
        bindings = [
            AclBinding(kind, name, "literal", whose, "*", _constant(operation), "allow")
            for kind, name, operation in rights
        ]
        for made in self._admin.create_acls(bindings).values():
            made.result()
        eventually(lambda: set(self._admin.describe_acls(theirs).result()) == {*bindings}, "ACLs")


def _constant(operation):
    return re.sub("(?<=.)([A-Z])", r"_\1", operation)


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    authority = Authority(folder := tmp_path_factory.mktemp("secure"))
    authority.write_server(folder / "server.pem")
    settings = {
        "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
        "super.users": "User:ANONYMOUS",  # the tests themselves, on the plain listener
        "sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.secure.scram-sha-512.sasl.jaas.config": (
            "org.apache.kafka.common.security.scram.ScramLoginModule required;"
        ),
        "listener.name.secure.ssl.client.auth": "required",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": authority.ca,
    }
    with Kafka(folder, secure=settings) as kafka:
        yield kafka, authority


@pytest.fixture
def secured(servers, redis, tmp_path):
    return Secured(*servers, redis, tmp_path)


def test_the_listed_rights_are_enough_for_each_command(secured, monkeypatch):
    trial = secured.trial
    secured.grant(secured.rights("serve"))
    trial.send_hours(0, 26)
    with trial.worker(variables=secured.variables) as worker:
        trial.await_output(worker)
        assert worker.terminate() == 0
    assert "s3cret" not in worker.log

    Redis.from_url(trial.redis.url).flushall()
    for name, value in secured.variables.items():
        monkeypatch.setenv(name, value)
    secured.grant(secured.rights("state rebuild"))
    assert trial.rebuild() == ""

    (table := trial.folder / "load.csv").write_text("time,area,load\n2024-03-01T00:00Z,north,1\n")
    command = [*GRIDAHEAD, "feed", table, *trial.flags]
    refused = subprocess.run(command, env=os.environ, capture_output=True, text=True)
    assert (refused.returncode, "needs Read" in refused.stderr) == (1, True), refused.stderr
    secured.grant(secured.rights("feed"))
    subprocess.run(command, env=os.environ, check=True)
    assert b"north" in {record.key for record in trial.records("meter")}


def test_a_worker_names_each_right_that_it_lacks_and_goes_on_once_it_has_it(secured):
    trial, rights = secured.trial, secured.rights("serve")
    prefix = trial.prefix
    lacks = {
        prefix: f"GroupAuthorizationFailedError: {prefix}; the user needs Read on this group",
        f"{prefix}.weather": f"TopicAuthorizationFailedError: {prefix}.weather",
        f"{prefix}.forecasts.ham": f"TopicAuthorizationFailedError: {prefix}.forecasts.ham",
    }
    secured.grant([right for right in rights if right[0] != "group"])
    with trial.worker(variables=secured.variables, ready=False) as worker:
        for turn, (name, cause) in enumerate(lacks.items()):
            secured.grant([right for right in rights if right[1] != name])
            trial.send_hours(5 * turn, 5 * turn + 5)
            worker.until(lambda cause=cause: cause in str(waiting_for(worker)), cause)
            secured.grant(rights)
            trial.await_output(worker)
            worker.until(lambda: not waiting_for(worker), "readiness")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"GRIDAHEAD_KAFKA_PASSWORD": "another-s3cret"}, "invalid credentials"),
        ({"GRIDAHEAD_KAFKA_CA_FILE": ""}, "certificate verify failed"),
        ({"GRIDAHEAD_KAFKA_MECHANISM": "PLAIN"}, "UnsupportedSaslMechanism"),
    ],
)
def test_a_refused_login_is_named(secured, change, cause):
    with secured.trial.worker(variables=secured.variables | change, ready=False) as worker:
        worker.until(lambda: cause in worker.log, cause)
        assert worker.metric("gridahead_ready") == 0
    assert "s3cret" not in worker.log
